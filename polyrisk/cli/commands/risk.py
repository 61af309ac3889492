"""`polyrisk risk`."""

from functools import partial

from polyrisk.cli.flags.delivery import OutputFlags, Views
from polyrisk.cli.flags.options import DataFlags, Weights, paths_in
from polyrisk.cli.flags.review import Value, reviewed
from polyrisk.cli.flags.rules import RuleFlags
from polyrisk.cli.flags.shortfall import ModelFlags
from polyrisk.cli.flags.sources import load_data, read_source
from polyrisk.cli.flags.views import ViewFlags
from polyrisk.documents.review import review_fields
from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.report.review import evaluation_page
from polyrisk.report.sheets import contributions_table


def risk(
    *,
    weights: Weights = None,
    value: Value = None,
    files: DataFlags,
    beliefs: ViewFlags,
    choice: ModelFlags,
    rules: RuleFlags,
    out: OutputFlags,
) -> None:
    """Measure the risk of the portfolio given by --weights, and check it against any rules."""
    measure, settings = choice.choose()
    out.check(*files.paths, *beliefs.paths, *choice.paths, *rules.paths, *paths_in(weights))
    data = beliefs.applied(load_data(rules.assets_of(read_source(files)), files))
    criterion = rules.criterion(choice.with_models(measure, data.scenarios.rows.names))
    result, given, used = reviewed(weights, value, data, criterion, rules)
    page = partial(evaluation_page, constraints=given)
    fields = partial(review_fields, constraints=given)
    views = Views[Evaluation]("risk", page, fields, contributions_table)
    out.deliver(result, views, settings | used | data.settings)
