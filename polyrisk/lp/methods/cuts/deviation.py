"""The least standard deviation plus a linear cost, from the covariance alone.

With the held weights fixed, the optimum lies on Markowitz's critical line `a + t b`, which has the
least `variance / 2 + t · cost`. It is the point of the line whose deviation is t. So an active set
needs no Newton steps, and it is kept from one cost to the next.
"""

import math
from dataclasses import replace

import numpy as np

from polyrisk.inputs import Floats, Ints
from polyrisk.lp.checks.certificate import prove
from polyrisk.lp.measures.norms import AroundMean
from polyrisk.lp.measures.terms import Mean
from polyrisk.lp.methods.cuts.active import ActiveSet, Quadratic
from polyrisk.lp.methods.cuts.cuts import Cuts
from polyrisk.lp.methods.cuts.direct import first_weights, multipliers_of, suits_active_set
from polyrisk.lp.methods.cuts.hessian import Curver
from polyrisk.lp.methods.cuts.rules import dense_rules
from polyrisk.lp.program import Program, Solution

_LEAST, _MOST = 1e-6, 1e6  # of t
_HEDGED = 1e-4  # a variance below this share of its parts has lost digits


def suits_deviation(program: Program) -> bool:
    """A wide table with many free weights has a deviation of 0, where the line has no direction."""
    curved = [term for term in program.terms if not isinstance(term, Mean)]
    return (
        [risk.row for risk in program.risks] == [None]
        and [(type(term), getattr(term, "order", 0)) for term in curved] == [(AroundMean, 2)]
        and curved[0].weight > 0
        and isinstance(program.outcomes.returns, np.ndarray)
        and suits_active_set(program)
        and program.likely_freedom < program.outcomes.p.size
    )


class Deviation:
    """A cost at which the set does not settle, or the deviation is 0, is left to the cuts."""

    stale = False

    def __init__(self, program: Program, start: Floats | None = None) -> None:
        self.program, self._last = program, start
        outcomes, region, (risk,) = program.outcomes, program.region, program.risks
        self._rules = dense_rules(region, outcomes.means.size)
        self._weight = sum(term.weight for term in risk.terms if not isinstance(term, Mean))
        self._drift = outcomes.mean * sum(t.weight for t in risk.terms if isinstance(t, Mean))
        covariance, named = Curver(outcomes).second_moments(), self._rules.named
        self._variances = covariance.diagonal()
        self._problem = Quadratic(
            replace(covariance, ridge=1e-13 * (self._variances + 0.1)),
            0 * program.cost,
            np.vstack([program.cost, self._rules.matrix]),
            np.append(region.lower, region.row_lower[named]),
            np.append(region.upper, region.row_upper[named]),
            self._rules.distances,
        )
        self._offset = 0 * outcomes.means, 0.0
        if risk.offset is not None:
            centred = risk.offset - outcomes.p @ risk.offset
            moments = outcomes.slope(outcomes.p * centred)[: outcomes.means.size]
            self._offset = moments, float(outcomes.p @ centred**2)
        self._set: _CriticalLine | None = None

    def solve(self, cost: Floats) -> Solution:
        if (found := self._on_the_line(cost)) is None:
            self._set, found = None, Cuts(self.program, self._last).solve(cost)
        self._last = found.point
        return found

    def _on_the_line(self, cost: Floats) -> Solution | None:
        program, problem = self.program, self._problem
        problem.lines[0] = (cost - self._drift) / self._weight
        if self._set is None:
            start = first_weights(problem, program.middle() if self._last is None else self._last)
            self._set = _CriticalLine(problem, start, *self._offset)
        if (found := self._set.optimum()) is None or not _LEAST < self._set.t < _MOST:
            return None
        v = program.cleaned(found[0])
        multipliers = multipliers_of(program.region, self._rules, self._set, v, found[1])
        if multipliers is None:
            return None
        solution = Solution(v, self._weight * multipliers, program.witnesses(v))
        parts = self._variances @ v[: self._variances.size] ** 2 + self._offset[1]
        if self._set.t**2 > _HEDGED * parts and np.abs(v).max() < 10:
            return solution
        return solution if prove(replace(program, cost=cost), solution).certificate.ok else None


class _CriticalLine(ActiveSet):
    """The variance is `x @ hessian @ x + 2 · moments @ x + constant`."""

    def __init__(self, problem: Quadratic, start: Floats, moments: Floats, constant: float) -> None:
        super().__init__(problem, start, np.zeros(len(problem.lines) - 1, bool))
        self._moments, self._constant = moments, constant

    def pull(self, v: Floats) -> Floats:
        return self.problem.hessian @ v + self._moments

    def _solved(self, system: Floats, sides: Floats, v: Floats, weights: Ints) -> Floats:
        (b, a), k = np.linalg.solve(system, sides.T).T, weights.size
        x, rate = v[: self._n].copy(), b[:k] @ system[:k, :k] @ b[:k]
        x[weights] += a[:k]
        least = max(x @ (self.pull(x) + self._moments) + self._constant, 0)
        # If the cost falls faster than the deviation rises, only a bound can end the move.
        self.t = max(math.sqrt(least / (1 - rate)), _LEAST) if rate < 1 else _MOST
        return np.asarray(a + self.t * b)
