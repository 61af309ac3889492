"""A frontier, the portfolios picked from it, and their JSON fields."""

import math
from dataclasses import dataclass

import pandas as pd

from polyrisk.documents.fields import Fields, by_label, portfolio_fields
from polyrisk.errors import InfeasibleError, UnboundedError
from polyrisk.portfolio.frontier.curve import Frontier
from polyrisk.portfolio.results import Portfolio


@dataclass(frozen=True, eq=False)
class FrontierSummary:
    """A frontier and what was asked of it. Where there is no `best` ratio, `why_none` says why.
    `points` is an evenly spaced table, if one was asked for."""

    frontier: Frontier
    points: pd.DataFrame | None
    chosen: Portfolio | None
    risk_free: float
    best: Portfolio | None
    why_none: str | None

    @classmethod
    def of(
        cls, frontier: Frontier, points: int | None, chosen: Portfolio | None, risk_free: float
    ) -> "FrontierSummary":
        even = None if points is None else frontier.table(points, up_to=last_return_shown(frontier))
        try:
            best = frontier.best_ratio(risk_free=risk_free)
        except (InfeasibleError, UnboundedError) as reason:
            return cls(frontier, even, chosen, risk_free, None, str(reason))
        return cls(frontier, even, chosen, risk_free, best, None)


def last_return_shown(frontier: Frontier) -> float:
    """The expected return at which to stop showing a frontier. An endless one stops some way along
    its ray, or sooner: free short sales can put the last corner at a leverage of hundreds."""
    first, last = frontier.corners["expected_return"].iloc[[0, -1]]
    if frontier.ray is None:
        return float(last)
    size = frontier.assets["expected_return"].abs().max()
    return float(min(last + max(last - first, size) / 2, first + 4 * size))


def frontier_fields(summary: FrontierSummary) -> Fields:
    frontier, points, ray = summary.frontier, summary.points, summary.frontier.ray
    return {
        "measure": repr(frontier.measure),
        "error": frontier.error,
        "joined": frontier.joined,
        "per_year": (year := frontier.per_year),
        "corners": _weighted(frontier.corners, frontier.weights, year),
        "ray": ray and {"risk": ray.risk, "error": ray.error, "weights": by_label(ray.weights)},
        "points": None
        if points is None
        else _weighted(points.iloc[:, :2], points.iloc[:, 2:], year),
        "best_ratio": summary.best and portfolio_fields(summary.best),
        "no_best_ratio": summary.why_none,
        "chosen": summary.chosen and portfolio_fields(summary.chosen),
    }


def _weighted(figures: pd.DataFrame, weights: pd.DataFrame, per_year: float | None) -> list[Fields]:
    figures = figures.assign(yearly_return=figures["expected_return"] * (per_year or math.nan))
    pairs = zip(figures.iterrows(), weights.iterrows(), strict=True)
    return [by_label(row) | {"weights": by_label(held)} for (_, row), (_, held) in pairs]
