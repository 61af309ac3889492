"""Kelley's cutting planes, for long histories of drawdowns.

The textbook LP has three rows for each date. This one has a variable for each risk, held above
the risk's tangents at the points tried so far. There are finitely many tangents, so the method
ends at the exact optimum, and the tangents' duals mix their witnesses into the proof.
"""

from contextlib import suppress

import numpy as np
import scipy

from polyrisk.errors import SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.highs.model import LinearProgram
from polyrisk.lp.measures.drawdown import Drawdown
from polyrisk.lp.methods.textbook import Textbook
from polyrisk.lp.program import Program, Solution

_GAP = 2e-10  # above HiGHS's tolerance, so that each cut moves the point
_ROUNDS = 1000
_PACE = 0.1


def suits_cuts(program: Program) -> bool:
    """Short histories need no help."""
    drawdown = any(isinstance(term, Drawdown) for term in program.terms)
    return drawdown and program.outcomes.p.size > 300


class Cuts:
    """It keeps its tangents while only the linear cost changes."""

    stale = False

    def __init__(self, program: Program) -> None:
        region, risks = program.region, program.risks
        limits = np.zeros((region.row_lower.size, len(risks)))
        for k, risk in enumerate(risks):
            if risk.row is not None:
                limits[risk.row, k] = 1
        free = np.full(len(risks), np.inf)
        self.program = program
        self._textbook: Textbook | None = None
        self._cuts: list[tuple[int, Floats]] = []  # the risk, and the point of its tangent
        self._model = LinearProgram(
            np.append(program.cost, [risk.row is None for risk in risks]),
            np.append(region.lower, -free),
            np.append(region.upper, free),
            scipy.sparse.hstack([region.matrix, scipy.sparse.csr_array(limits)], format="csc"),
            region.row_lower,
            region.row_upper,
        ).model()
        start = np.clip(0.0, region.lower, region.upper)
        self._cut(start, start, -free)
        self._centre: Floats | None = None

    def solve(self, cost: Floats) -> Solution:
        """The whole LP takes over if the tangents leave the region open, or close in slowly."""
        if self._textbook is None:
            with suppress(UnboundedError, SolverError):
                return self._by_tangents(cost)
            self._textbook = Textbook(self.program)
        return self._textbook.solve(cost)

    def _by_tangents(self, cost: Floats) -> Solution:
        self._model.set_costs(cost)
        for _ in range(_ROUNDS):
            _, point, duals = self._model.solve()
            v, heights = np.split(point, [cost.size])
            # The LP's points leap about, so a tangent at their moving average is worth more.
            last = v if self._centre is None else self._centre
            self._centre = last + _PACE * (v - last)
            if not self._cut(self._centre, v, heights) and not self._cut(v, v, heights):
                self._centre = v
                multipliers, shares = np.split(duals, [self.program.region.row_lower.size])
                mixed = tuple(self._mixed(k, shares, v) for k in range(heights.size))
                return Solution(v, multipliers, mixed)
        raise SolverError(f"{_ROUNDS} rounds of cuts did not reach the optimum")

    def _witnesses(self, k: int, v: Floats) -> tuple[Floats, ...]:
        outcomes = self.program.outcomes
        return self.program.risks[k].witnesses(outcomes(v), outcomes.p)

    def _cut(self, at: Floats, v: Floats, heights: Floats) -> bool:
        """Add each risk's tangent `at` a point, if it exceeds the height at v. Say if one did."""
        outcomes, before = self.program.outcomes, len(self._cuts)
        for k, risk in enumerate(self.program.risks):
            q, level = risk.minorant(self._witnesses(k, at), outcomes.p)
            slope = outcomes.slope(q)
            if level - slope @ v > heights[k] + _GAP:
                row = np.append(slope, np.arange(heights.size) == k)
                self._model.add_rows(np.array([level]), np.array([np.inf]), row[None])
                self._cuts.append((k, at))
        return len(self._cuts) > before

    def _mixed(self, k: int, shares: Floats, v: Floats) -> tuple[Floats, ...]:
        """The witnesses of a risk. A slack limit has no dual, so those at v stand in."""
        used = [i for i in np.flatnonzero(shares > 0) if self._cuts[i][0] == k]
        if not used:
            return self._witnesses(k, v)
        by_term = zip(*(self._witnesses(k, self._cuts[i][1]) for i in used), strict=True)
        return tuple(np.average(ys, axis=0, weights=shares[used]) for ys in by_term)
