"""`polyrisk tree-frontier`."""

from typing import Annotated

import numpy as np

from polyrisk.cli import output
from polyrisk.cli.flags.delivery import OutputFlags, Views
from polyrisk.cli.flags.measures import MeasureFlags
from polyrisk.cli.flags.money import MoneyFlags
from polyrisk.cli.flags.options import FileFlags, Tolerance, flag
from polyrisk.cli.flags.rules import BoundFlags
from polyrisk.cli.flags.seeds import Answer, SeedFlags, with_seeds
from polyrisk.cli.flags.sources import read_source
from polyrisk.cli.flags.trees import TreeFlags, note_narrow_tail, redrawn
from polyrisk.cli.flags.workers import WorkerFlags
from polyrisk.documents.plan_frontier import PlanFrontierSummary
from polyrisk.inputs import count, number
from polyrisk.portfolio.plans.frontier import PlanFrontier, plan_frontier
from polyrisk.records.plans import plan_frontier_record
from polyrisk.report.plan_frontier import plan_frontier_page
from polyrisk.report.tree_files import plan_frontier_table

_VIEWS = Views[PlanFrontierSummary](
    "frontier", plan_frontier_page, plan_frontier_record, plan_frontier_table
)


Points = Annotated[
    int | None, flag("--points", "N", "Frontier", "Find N time-consistent plans. Default: 11.")
]
AtWealth = Annotated[
    float | None,
    flag("--at-wealth", "X", "Frontier", "Choose the plan with this expected final wealth."),
]


def tree_frontier(
    *,
    tolerance: Tolerance = 1e-4,
    points: Points = None,
    at_wealth: AtWealth = None,
    choice: MeasureFlags,
    rules: BoundFlags,
    files: FileFlags,
    shape: TreeFlags,
    repeat: SeedFlags,
    money: MoneyFlags,
    workers: WorkerFlags,
    out: OutputFlags,
) -> None:
    """Trace the least risk at every expected final wealth, beside the time-consistent plans."""
    measure, settings = choice.choose()
    tolerance = number(tolerance, "--tolerance", 0, 1)
    points = count(11 if points is None else points, "--points", 2)
    out.check(*files.paths, *rules.paths, *money.paths, tree=shape.save_tree)
    source = read_source(files, money.per_year)
    repeat.check(source)
    tree, origin = shape.load(source, files)
    keywords, money_settings = money.keywords(tree, rules, measure, source, origin)
    settings |= money_settings | origin
    note_narrow_tail(tree, measure)
    with workers.executor() as executor, output.working("Tracing") as progress:
        curves = plan_frontier(
            tree,
            measure,
            tolerance=tolerance,
            weights=points,
            executor=executor,
            progress=progress,
            **keywords,
        )
    held = None if at_wealth is None else curves.holdings(expected_wealth=at_wealth)

    def solve(seed: int) -> Answer:
        other = redrawn(source, origin, seed)
        found = plan_frontier(other, measure, tolerance=tolerance, weights=2, **keywords)
        return _chosen(found, at_wealth)

    spread = repeat.spread(lambda: _chosen(curves, at_wealth), solve, origin)
    used = {"tolerance": tolerance, "points": points, "at_wealth": at_wealth}
    out.deliver(
        PlanFrontierSummary(curves, at_wealth, held), with_seeds(_VIEWS, spread), settings | used
    )


def _chosen(curves: PlanFrontier, wealth: float | None) -> Answer:
    """The efficient plan with this expected wealth, or else the one of least risk."""
    means, risks = curves.efficient["expected_wealth"], curves.efficient["risk"]
    wealth = means.iloc[0] if wealth is None else wealth
    first = curves.holdings(expected_wealth=wealth).iloc[0]
    return Answer(first, float(np.interp(wealth, means, risks)))
