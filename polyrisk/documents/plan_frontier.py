"""A tree's frontiers, what was asked of them, and their JSON fields."""

from dataclasses import dataclass

import pandas as pd

from polyrisk.documents.fields import Fields, by_row
from polyrisk.portfolio.plans.frontier import PlanFrontier


@dataclass(frozen=True, eq=False)
class PlanFrontierSummary:
    """The frontiers, and the `holdings` of the efficient plan for the `wealth` asked for."""

    frontier: PlanFrontier
    wealth: float | None = None
    holdings: pd.DataFrame | None = None


def plan_frontier_fields(summary: PlanFrontierSummary) -> Fields:
    return {
        "measure": repr(summary.frontier.measure),
        "error": summary.frontier.error,
        "efficient": summary.frontier.efficient.to_dict("records"),
        "consistent": summary.frontier.consistent.to_dict("records"),
        "holdings": None if summary.holdings is None else by_row(summary.holdings),
    }
