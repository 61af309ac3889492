"""`polyrisk frontier` on a tree."""

from typing import Any

from polyrisk.cli import output
from polyrisk.cli.flags.delivery import OutputFlags, Views
from polyrisk.cli.flags.trees import note_narrow_tail
from polyrisk.cli.flags.workers import WorkerFlags
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.plans.frontier import plan_frontier
from polyrisk.report.plan_frontier import PlanSurvey, plan_frontier_page
from polyrisk.report.tree_files import plan_frontier_fields, plan_frontier_table

_VIEWS = Views[PlanSurvey](
    "frontier", plan_frontier_page, plan_frontier_fields, plan_frontier_table
)


def tree_frontier(
    tree: ScenarioTree,
    measure: Measure,
    terms: dict[str, Any],
    out: OutputFlags,
    settings: dict[str, Any],
    *,
    tolerance: float,
    points: int,
    at_wealth: float | None,
    workers: WorkerFlags,
) -> None:
    note_narrow_tail(tree, measure)
    with workers.executor() as executor, output.working("Tracing") as progress:
        curves = plan_frontier(
            tree,
            measure,
            tolerance=tolerance,
            weights=points,
            executor=executor,
            progress=progress,
            **terms,
        )
    held = None if at_wealth is None else curves.holdings(expected_wealth=at_wealth)
    used = {"tolerance": tolerance, "points": points, "at_wealth": at_wealth}
    out.deliver(PlanSurvey(curves, at_wealth, held), _VIEWS, settings | used)
