"""`polyrisk risk`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from polyrisk.cli.commands.streams import IncomeFlags, Spread, income_risk, solvency_risk
from polyrisk.cli.commands.tree_risk import TreeRiskFlags, tree_risk
from polyrisk.cli.flags.delivery import OutputFlags, Views
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.measures import risk_flag
from polyrisk.cli.flags.options import DataFlags, Weights
from polyrisk.cli.flags.shortfall import SHORTFALL, ShortfallFlags
from polyrisk.cli.flags.sources import load_data, read_source, weights_or_equal
from polyrisk.cli.flags.trees import NO_TREE, TreeFlags
from polyrisk.portfolio.evaluation import Evaluation, evaluate
from polyrisk.report.documents import evaluation_fields
from polyrisk.report.portfolio import evaluation_page
from polyrisk.report.sheets import contributions_table

_VIEWS = Views[Evaluation]("risk", evaluation_page, evaluation_fields, contributions_table)
_STREAMS = "income", "solvency"


@dataclass(frozen=True)
class AnyMeasureFlags(ShortfallFlags):
    risk: Annotated[str | None, risk_flag(SHORTFALL, *_STREAMS)] = None

    others = (SHORTFALL, *_STREAMS)


def risk(
    *,
    weights: Weights = None,
    files: DataFlags,
    measure: AnyMeasureFlags,
    over_time: TreeRiskFlags,
    income: IncomeFlags,
    spread: Spread = None,
    shape: TreeFlags,
    out: OutputFlags,
) -> None:
    """Measure the risk of the portfolio given by --weights, or of payments on a tree."""
    if measure.name != "income":
        refuse("it is for --risk income", **vars(income))
    if measure.name != "solvency":
        refuse("it is for --risk solvency", spread=spread)
    inputs = *files.paths, *measure.paths, *([Path(weights)] if weights else [])
    if measure.name in _STREAMS:
        measure.only("tail", "confidence")
        unused = vars(shape) | {"weights": weights, "dynamic": over_time.dynamic, "plot": out.plot}
        refuse(f"it is not for --risk {measure.name}", **unused)
        out.check(*inputs)
        if measure.name == "income":
            return income_risk(files, measure, income, over_time, out)
        return solvency_risk(files, measure, spread, over_time, out)
    chosen, settings = measure.choose()
    out.check(*inputs, tree=shape.save_tree)
    source = read_source(files)
    if shape.wanted(source):
        chosen = measure.with_models(chosen, None)
        tree, origin = shape.load(source, files)
        return tree_risk(tree, chosen, weights, over_time, out, settings | origin)
    refuse(NO_TREE, **vars(over_time))
    data = load_data(source, files)
    held = weights_or_equal(weights, data.returns.columns)
    chosen = measure.with_models(chosen, data.returns.index)
    result = evaluate(data.returns, chosen, held, **data.keywords)
    return out.deliver(result, _VIEWS, settings | {"weights": weights} | data.settings)
