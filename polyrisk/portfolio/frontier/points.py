"""The frontier with few holdings: a set of solved points.

A mixture of two portfolios holds the assets of both, so nothing lies between the points. The
frontier is not convex either, so each point is solved for a target, not for a trade-off.
"""

import time
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from polyrisk.data.units import Rate
from polyrisk.inputs import Floats, Progress, count
from polyrisk.lp.checks.certificate import Proof
from polyrisk.lp.precision import CONIC_TOLERANCE, TOLERANCE
from polyrisk.portfolio.diagnosis.explain import solved
from polyrisk.portfolio.frontier.columns import corner_table
from polyrisk.portfolio.frontier.corners import Curve, Support
from polyrisk.portfolio.frontier.curve import Frontier, Vertex
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.results import Portfolio, portfolio
from polyrisk.portfolio.rules.constraints import Criterion


@dataclass(frozen=True, eq=False, repr=False)
class SolvedPoints(Frontier):
    """Its `corners` are the solved points, and every look-up picks one of them. Each one's risk
    is at most `error` above the least at its expected return."""

    joined: ClassVar[bool] = False
    _solved: tuple[Portfolio, ...] = field(kw_only=True)

    def table(self, points: int = 20, *, up_to: Rate | None = None) -> pd.DataFrame:
        """The solved points `up_to` an expected return, thinned evenly to so many."""
        table = pd.concat([self.corners[["expected_return", "risk"]], self.weights], axis=1)
        means = self.corners["expected_return"]
        last = max(int((means <= self._end(up_to)).sum()) - 1, 0)
        rows = np.unique(np.linspace(0, last, count(points, "points")).round().astype(int))
        return table.iloc[rows].reset_index(drop=True)

    def _corner(self, k: int) -> Portfolio:
        return self._solved[k]

    def _at(self, axis: str, value: float) -> Portfolio:
        known = self._reaching(axis, value)
        if axis == "risk":
            return self._solved[int(np.flatnonzero(known - value <= self._rounding)[-1])]
        return self._solved[int(np.flatnonzero(value - known <= self._rounding)[0])]


def solve_points(
    problem: Problem, risk: Criterion, points: int, progress: Progress | None
) -> SolvedPoints:
    """The least risk at evenly spaced targets, less the answers that another one dominates."""
    objective, gain = problem.risk(risk), problem.means / problem.mean_scale
    found: list[tuple[Support[Vertex], Portfolio]] = []

    def solve(posed: Problem, searches: int, start: Floats | None = None) -> Proof:
        posed = _sharing_time(posed, searches)
        proof = solved(posed, posed.program(objective), start)
        v, gap = proof.solution.point, abs(proof.certificate.gap)
        vertex = Vertex(v, proof.solution.multipliers, proof.reduced_costs)
        support = Support(float(gain @ v), proof.values[0], 0.0, gap, vertex)
        found.append((support, portfolio(posed, risk, proof, "risk", problem.unit)))
        if progress:
            progress(len(found) / points, f"{len(found):,} points")
        return proof

    least = solve(problem, points + 1)
    if points > 1:
        posed = _sharing_time(problem, points)
        start = solved(posed, posed.program(cost=-gain), least.solution.point).solution.point
        # Convex rules leave no room at the very top, and an interior point method needs some.
        low, high = float(gain @ least.solution.point), float(gain @ start)
        high -= CONIC_TOLERANCE * bool(problem.rules.convex)
        # Downhill, each answer meets the next target, so a search cut short still has a portfolio.
        for k in range(points - 1, 0, -1) if high > low + TOLERANCE else ():
            target = (low + (high - low) * k / (points - 1)) * problem.mean_scale
            start = solve(problem.at_least(target * problem.rules.size), k, start).solution.point
    supports, portfolios = zip(*_undominated(found), strict=True)
    curve = Curve(supports, (), max(support.gap for support in supports))
    weights = pd.DataFrame([one.weights.to_numpy() for one in portfolios])
    return SolvedPoints(
        risk,
        corner_table(problem, objective, supports),
        weights.set_axis(problem.rules.assets, axis=1).rename_axis("corner"),
        curve.error * problem.unit,
        None,
        _problem=problem.owned(),
        _curve=curve,
        _solved=portfolios,
    )


def _sharing_time(problem: Problem, searches: int) -> Problem:
    """With an equal share of the time that is left. What a search does not use passes on."""
    now = time.monotonic()
    return replace(problem, deadline=now + (problem.deadline - now) / searches)


def _undominated(
    found: list[tuple[Support[Vertex], Portfolio]],
) -> list[tuple[Support[Vertex], Portfolio]]:
    kept: list[tuple[Support[Vertex], Portfolio]] = []
    for point, result in sorted(found, key=lambda pair: pair[0].mean):
        while kept and point.risk <= kept[-1][0].risk + TOLERANCE:
            kept.pop()
        if not kept or point.mean > kept[-1][0].mean + TOLERANCE:
            kept.append((point, result))
    return kept
