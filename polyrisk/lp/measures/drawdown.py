"""Drawdown measures, for outcomes in order of time.

Returns are summed, not compounded, and the first peak is the 0 before the first date. A date of
probability 0 is left out of the history, its return included.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy

from polyrisk.inputs import Floats
from polyrisk.lp.measures.avar import AtLevel
from polyrisk.lp.measures.base import Polyhedral
from polyrisk.lp.measures.polytope import Polytope
from polyrisk.lp.measures.terms import Tail, Term


def drawdowns(z: Floats, p: Floats) -> Floats:
    """How far the running sum lies below its peak so far, along the last axis."""
    path = np.cumsum(np.where(p > 0, z, 0), axis=-1)
    return np.asarray(np.maximum.accumulate(np.maximum(path, 0), axis=-1) - path)


@dataclass(frozen=True)
class Drawdown(Term):
    """`weight` times the mean drawdown on the worst `share` of the dates.

    The drawdowns are the least d >= 0 with `d[t] >= d[t - 1] - z[t]`. So for weights y on the
    dates, `y @ d` is the greatest `-q @ z` over q >= 0 with `q[t] - q[t + 1] <= y[t]`. A witness
    is q, then the slacks of those rows, then y. None of them can exceed `weight`, the sum of y.
    """

    share: float
    chronological: ClassVar[bool] = True

    @property
    def _dates(self) -> Tail:
        return Tail(self.weight, self.share)

    @property
    def mass(self) -> None:
        return None

    def polytope(self, p: Floats) -> Polytope:
        size, sparse = p.size, scipy.sparse
        one = sparse.eye_array(size)
        steps = [one - sparse.eye_array(size, k=1), one, -one]
        return Polytope(
            sparse.diags_array(np.sign(p), shape=(size, 3 * size), format="csr"),
            sparse.block_array([steps, [None, None, np.ones((1, size))]], format="csr"),
            np.append(np.zeros(size), self.weight),
            np.append(np.full(2 * size, np.inf), self._dates.caps(p)),
        )

    def witness(self, z: Floats, p: Floats) -> Floats:
        depth = drawdowns(z, p)
        y = self._dates.witness(-depth, p)
        # A return counts in each drawdown from its own date until the next peak.
        size = z.shape[-1]
        peaks = np.where(depth > 0, size, np.arange(size))
        recovery = np.minimum.accumulate(peaks[..., ::-1], axis=-1)[..., ::-1]
        later = _ending_in_zero(np.cumsum(y[..., ::-1], axis=-1)[..., ::-1])
        q = later[..., :-1] - np.take_along_axis(later, recovery, axis=-1)
        slack = np.where(depth > 0, 0, y + _ending_in_zero(q)[..., 1:])
        return np.concatenate([q, slack, y], axis=-1)

    def value(self, z: Floats, p: Floats) -> Floats:
        return self._dates.value(-drawdowns(z, p), p)

    def density(self, y: Floats, p: Floats) -> Floats:
        return np.where(p > 0, y[..., : y.shape[-1] // 3], 0)


def _ending_in_zero(values: Floats) -> Floats:
    return np.concatenate([values, np.zeros((*values.shape[:-1], 1))], axis=-1)


class CDaR(AtLevel, Polyhedral):
    """Conditional drawdown at risk: the mean drawdown on the worst `tail` of the dates.

    See Chekhlov, Uryasev and Zabarankin, "Drawdown measure in portfolio optimization".

    >>> CDaR(tail=0.5)([-1, 3, -2, -2])
    3.0
    """

    @property
    def terms(self) -> tuple[Term, ...]:
        return (Drawdown(1, self.tail),)


@dataclass(frozen=True)
class MaxDrawdown(Polyhedral):
    """The greatest fall of the summed returns from a peak.

    >>> MaxDrawdown()([-1, 3, -2, -2])
    4.0
    """

    @property
    def terms(self) -> tuple[Term, ...]:
        return (Drawdown(1, 0),)


@dataclass(frozen=True)
class AverageDrawdown(Polyhedral):
    """The mean drawdown over the dates.

    >>> AverageDrawdown()([-1, 3, -2, -2])
    1.75
    """

    @property
    def terms(self) -> tuple[Term, ...]:
        return (Drawdown(1, 1),)
