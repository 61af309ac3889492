"""`polyrisk risk`."""

from pathlib import Path

from polyrisk.cli.delivery import OutputFlags, Views
from polyrisk.cli.flags import refuse
from polyrisk.cli.measures import MeasureFlags
from polyrisk.cli.options import DataFlags, Weights
from polyrisk.cli.sources import load_data, load_weights, read_source
from polyrisk.cli.tree_risk import TreeRiskFlags, tree_risk
from polyrisk.cli.trees import NO_TREE, TreeFlags
from polyrisk.errors import InputError
from polyrisk.portfolio.evaluation import Evaluation, evaluate
from polyrisk.report.documents import evaluation_fields
from polyrisk.report.portfolio import evaluation_page
from polyrisk.report.sheets import contributions_table

_VIEWS = Views[Evaluation]("risk", evaluation_page, evaluation_fields, contributions_table)


def risk(
    *,
    weights: Weights = None,
    files: DataFlags,
    measure: MeasureFlags,
    over_time: TreeRiskFlags,
    shape: TreeFlags,
    out: OutputFlags,
) -> None:
    """Measure the risk of the portfolio given by --weights, or of payments on a tree."""
    chosen, settings = measure.choose()
    out.check(*files.paths, *([Path(weights)] if weights else []), tree=shape.save_tree)
    source = read_source(files)
    if shape.wanted(source):
        tree, origin = shape.load(source, files)
        return tree_risk(tree, chosen, weights, over_time, out, settings | origin)
    refuse(NO_TREE, **vars(over_time))
    data = load_data(source, files)
    if weights is None:
        example = f"{data.returns.columns[0]}=1,*=0"
        raise InputError(f"give the portfolio with --weights: a file, or a list like {example!r}")
    held = load_weights(weights, data.returns.columns)
    result = evaluate(data.returns, chosen, held, **data.keywords)
    return out.deliver(result, _VIEWS, settings | {"weights": weights} | data.settings)
