"""`polyrisk risk`."""

from polyrisk.cli.flags.delivery import OutputFlags, Views
from polyrisk.cli.flags.holdings import weights_or_equal
from polyrisk.cli.flags.options import DataFlags, Weights, paths_in
from polyrisk.cli.flags.shortfall import ModelFlags
from polyrisk.cli.flags.sources import load_data, read_source
from polyrisk.documents.fields import evaluation_fields
from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.portfolio.review import evaluate
from polyrisk.report.portfolio import evaluation_page
from polyrisk.report.sheets import contributions_table

_VIEWS = Views[Evaluation]("risk", evaluation_page, evaluation_fields, contributions_table)


def risk(
    *, weights: Weights = None, files: DataFlags, choice: ModelFlags, out: OutputFlags
) -> None:
    """Measure the risk of the portfolio given by --weights."""
    measure, settings = choice.choose()
    out.check(*files.paths, *choice.paths, *paths_in(weights))
    data = load_data(read_source(files), files)
    held = weights_or_equal(weights, data.returns)
    measure = choice.with_models(measure, data.returns.index)
    result = evaluate(data.returns, measure, held, **data.keywords)
    out.deliver(result, _VIEWS, settings | {"weights": weights} | data.settings)
