"""Second-order stochastic dominance over a benchmark, as a convex measure."""

from dataclasses import dataclass
from typing import Any, ClassVar, NoReturn

import numpy as np

from polyrisk.errors import InputError
from polyrisk.inputs import Floats
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.terms import Tail, sharing
from polyrisk.lp.precision import CONIC_TOLERANCE


@dataclass(frozen=True)
class Dominance(Measure):
    """The greatest `AVaR(Z) - AVaR(benchmark)` over all tails, for the benchmark in the
    `Constraints`. It is at most 0 exactly when every risk-averse investor likes Z as much.

    >>> from polyrisk import Constraints, evaluate
    >>> returns, rules = [[0.5, -0.25], [-0.25, 0.5]], Constraints(benchmark=[1, 0])
    >>> evaluate(returns, Dominance(), [0.5, 0.5], rules).risk
    0.0
    """

    @property
    def coherent(self) -> bool:
        return False

    @property
    def comparative(self) -> bool:
        return True

    def posed(self, benchmark: Floats | None, p: Floats) -> Measure:
        if benchmark is None:
            self._refuse()
        order = np.flatnonzero(p > 0)[np.argsort(benchmark[p > 0])]
        levels, sums = (np.append(0, np.cumsum(x[order])) for x in (p, p * benchmark))
        return Dominating(levels, sums)

    def _refuse(self, *_: object) -> NoReturn:
        raise InputError(
            "Dominance() compares a portfolio with a benchmark, so it needs a benchmark or "
            "benchmark_returns in the constraints. To measure given weights, use evaluate"
        )

    value = density = terms_in = bound = polyhedral = _refuse  # type: ignore[assignment]


@dataclass(frozen=True, eq=False, repr=False)
class Dominating(Measure):
    """Dominance over a known distribution. Its worst `levels` of probability hold the `sums` of
    probability times outcome."""

    levels: Floats
    sums: Floats

    def __repr__(self) -> str:
        return "Dominance()"

    @property
    def coherent(self) -> bool:
        return False

    def _excesses(self, z: Floats, p: Floats) -> tuple[Any, Floats, Floats]:
        """The possible scenarios from the worst, their cumulative probabilities, and the excess
        of AVaR at each. Between these tails the excess has no greater value."""
        order = np.flatnonzero(p > 0)[np.argsort(z[p > 0])]
        tails, sums = np.cumsum(p[order]), np.cumsum((p * z)[order])
        return order, tails, (np.interp(tails, self.levels, self.sums) - sums) / tails

    def value(self, z: Floats, p: Floats) -> Floats:
        return np.asarray(self._excesses(z, p)[2].max())

    def density(self, z: Floats, p: Floats) -> Floats:
        order, tails, excesses = self._excesses(z, p)
        last, q = excesses.argmax(), np.zeros(p.size)
        q[order[: last + 1]] = p[order[: last + 1]] / tails[last]
        return q

    def penalties(self, q: Floats, p: Floats) -> Floats:
        """The benchmark's expected loss when its worst outcomes meet the greatest q / p."""
        ratio, mass = q[p > 0] / p[p > 0], p[p > 0]
        order = np.argsort(-ratio)
        slices = np.diff(np.interp(np.cumsum(mass[order]), self.levels, self.sums), prepend=0)
        return np.asarray(-ratio[order] @ slices)

    def allocation(self, z: Floats, p: Floats) -> Floats:
        return sharing(float(self.value(z, p)), self.density(z, p), z)

    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]:
        return (Excess(1, Dominating(self.levels, self.sums / unit)),)

    def bound(self, outcomes: Any, p: Floats) -> Any:
        """The least cash that brings the expected shortfall below each of the benchmark's outcomes
        down to the benchmark's own. Its size is the square of the scenarios."""
        import cvxpy as cp

        steps = np.diff(self.sums) / np.diff(self.levels)
        allowed, m = steps * self.levels[1:] - self.sums[1:], cp.Variable(value=0.0)
        below = cp.pos(steps[:, None] - (outcomes + m)[None, :])
        return m + cp.transforms.indicator([below @ p <= np.maximum(allowed, 0)])


@dataclass(frozen=True)
class Excess(ConvexTerm):
    """`weight` times a dominance measure. Any probabilities on the possible scenarios are a
    witness, since they are a mixture of tails."""

    measure: Dominating
    precision: ClassVar[float] = CONIC_TOLERANCE

    def value(self, z: Floats, p: Floats) -> Floats:
        return self.weight * self.measure.value(z, p)

    def witness(self, z: Floats, p: Floats) -> Floats:
        return self.measure.density(z, p)

    def density(self, y: Floats, p: Floats) -> Floats:
        return self.weight * y

    def violation(self, y: Floats, p: Floats) -> float:
        return float(np.max([-y.min(), abs(y.sum() - 1), np.abs(y[p == 0]).sum()]))

    def penalty(self, y: Floats, p: Floats) -> float:
        return self.weight * float(self.measure.penalties(y, p))

    def allocation(self, y: Floats, z: Floats, p: Floats) -> Floats:
        return sharing(float(self.value(z, p)), self.weight * y, z)

    def bound(self, outcomes: Any, p: Floats) -> Any:
        return self.weight * self.measure.bound(outcomes, p)

    def recession(self) -> Tail:
        return Tail(self.weight, 0)
