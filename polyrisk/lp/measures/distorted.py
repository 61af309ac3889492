"""The term of a spectral measure, and many AVaRs as one such term."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy

from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.measures.convex_term import ConvexTerm, Curvature
from polyrisk.lp.measures.distortions import Distortion, PiecewiseLinear
from polyrisk.lp.measures.reweighted import Anchored, Reweighted, ratios
from polyrisk.lp.measures.terms import Tail, dot, taken
from polyrisk.lp.precision import TOLERANCE

_HANDFUL = 8  # of AVaRs, each of which keeps a term of its own
_MOST_IN_CVXPY = 1000  # scenarios: the model has their square
_MOST_TAILS = 4096  # sums of unequal probabilities, each an AVaR in cvxpy


@dataclass(frozen=True)
class Distorted(Reweighted):
    """Its envelope holds each q that gives no event more than g of that event's probability."""

    distortion: Distortion

    def _ranked(self, order: Ints, p: Floats) -> Floats:
        """g of the probability of the first scenario in this order, of the first two, and so on."""
        below = np.cumsum(taken(p, order), axis=-1)
        return self.distortion(below / below[..., -1:])

    def witness(self, z: Floats, p: Floats) -> Floats:
        z = np.broadcast_to(z, np.broadcast_shapes(z.shape, p.shape))
        order, y = np.argsort(z, axis=-1), np.empty(z.shape)
        heights = self._ranked(order, p if p.ndim == 1 else np.broadcast_to(p, z.shape))
        np.put_along_axis(y, order, np.maximum(np.diff(heights, prepend=0), 0), axis=-1)
        return np.where(p > 0, y, 0)

    def excess(self, y: Floats, p: Floats) -> float:
        # As g is concave, the events that gain the most are those of the highest ratios.
        order = np.argsort(-ratios(y, p))
        return float((np.cumsum(y[order]) - self._ranked(order, p)).max())

    def smoothed(self, anchor: Floats, sharpness: float) -> "Pooled":
        return Pooled(self.weight, self, anchor, sharpness)

    @property
    def floor(self) -> float:
        return self.weight * self.distortion.slopes[0]

    @property
    def steepness(self) -> float:
        return self.weight * self.distortion.steepest

    def primal(self, z: Floats, p: Floats) -> float:
        """Choquet's integral of the distorted chance that the loss exceeds each level."""
        levels, level_of = np.unique(z[p > 0], return_inverse=True)
        chances = np.cumsum(np.bincount(level_of, p[p > 0]))
        area = dot(np.diff(levels), self.distortion(chances[:-1] / chances[-1]))
        return self.weight * float(area - levels[-1])

    def bound(self, outcomes: Any, p: Floats) -> Any:
        import cvxpy as cp

        possible = np.flatnonzero(p)
        z, p, size = outcomes[possible], p[possible], possible.size
        if np.ptp(p) > 1e-12 * p[0]:
            return self.weight * _avars(z, p, *self._at_every_sum(p))
        if size > _MOST_IN_CVXPY:
            raise InputError(
                f"in cvxpy a spectral measure has a row for each pair of scenarios, so it takes at "
                f"most {_MOST_IN_CVXPY:,} of them, not {size:,}. minimize_risk has no such limit"
            )
        # The dual of assigning the weights to the scenarios.
        weights = np.diff(self._ranked(np.arange(size), p), prepend=0)
        prices = cp.Variable((1, size), value=np.zeros((1, size)))
        costs = cp.outer(-z, size * weights) - np.ones((size, 1)) @ prices
        return self.weight * (cp.sum(prices) + cp.sum(cp.max(costs, axis=1))) / size

    def _at_every_sum(self, p: Floats) -> tuple[Floats, Floats]:
        """The tails and shares of AVaRs that agree with g at the probability of every event."""
        u = np.zeros(1)
        for chance in p / p.sum():
            u = np.sort(np.append(u, u + chance))
            u = u[np.diff(u, prepend=-1) > 1e-12]
            if u.size > _MOST_TAILS:
                raise InputError(
                    "in cvxpy a spectral measure needs an AVaR for each sum of probabilities, and "
                    f"these {p.size:,} unequal ones have more than {_MOST_TAILS:,} sums. Use equal "
                    "probabilities, or minimize_risk, which has no such limit"
                )
        u[-1] = 1
        slopes = np.diff(self.distortion(u)) / np.diff(u)
        return u[1:], np.maximum(-np.diff(slopes, append=0), 0) * u[1:]


@dataclass(frozen=True, eq=False)
class Pooled(Anchored):
    """The penalty is a squared distance, so the witness is a projection onto the envelope. That
    is an isotonic regression, which pools scenarios of nearly the same outcome."""

    def _pools(self, z: Floats, p: Floats) -> tuple[Floats, Ints]:
        """The witness, and each scenario's pool."""
        possible = np.flatnonzero(p)
        chances = p[possible]
        wanted = self.anchor[possible] / chances - self.sharpness * z[possible]
        order, given = np.argsort(-wanted), self.sharp.witness(-wanted, chances)
        excess, chances = (wanted - given / chances)[order], chances[order]
        fit = scipy.optimize.isotonic_regression(excess, weights=chances, increasing=False)
        y, pools = np.zeros(p.size), np.full(p.size, fit.blocks.size)
        y[possible[order]] = given[order] + chances * (excess - fit.x)
        pools[possible[order]] = np.repeat(np.arange(fit.blocks.size - 1), np.diff(fit.blocks))
        return y, pools

    def witness(self, z: Floats, p: Floats) -> Floats:
        return self._pools(z, p)[0]

    def penalty(self, y: Floats, p: Floats) -> float:
        distance = np.sum((y - self.anchor)[p > 0] ** 2 / p[p > 0])
        return self.weight * float(distance) / (2 * self.sharpness)

    def curvature(self, z: Floats, p: Floats) -> Curvature:
        pools = self._pools(z, p)[1]
        shared = np.bincount(pools)[pools] > 1
        return Curvature(self.weight * self.sharpness * p * shared, groups=pools)


@dataclass(frozen=True)
class Stepped(Distorted):
    """Many AVaRs, for the price of one sort. It is polyhedral, so its optimum is a vertex."""

    distortion: PiecewiseLinear
    precision: ClassVar[float] = TOLERANCE

    @property
    def tails(self) -> tuple[Tail, ...]:
        pairs = zip(self.distortion.shares, self.distortion.tails, strict=True)
        return tuple(Tail(self.weight * share, tail) for share, tail in pairs)

    def primal(self, z: Floats, p: Floats) -> float:
        return math.fsum(float(tail.value(z, p)) for tail in self.tails)

    def bound(self, outcomes: Any, p: Floats) -> Any:
        return sum(tail.bound(outcomes, p) for tail in self.tails)


def merged(terms: Sequence[ConvexTerm]) -> tuple[ConvexTerm, ...]:
    """The same sum, in which more than a handful of AVaRs are one term."""
    tails = [term for term in terms if type(term) is Tail and term.weight > 0]
    if len(tails) <= _HANDFUL:
        return tuple(terms)
    weight = math.fsum(term.weight for term in tails)
    steps = PiecewiseLinear(tuple(t.tail for t in tails), tuple(t.weight / weight for t in tails))
    return (*(term for term in terms if type(term) is not Tail), Stepped(weight, steps))


def _avars(z: Any, p: Floats, tails: Floats, shares: Floats) -> Any:
    import cvxpy as cp

    thresholds = cp.Variable(tails.size, value=np.zeros(tails.size))
    below = cp.pos(cp.outer(thresholds, np.ones(p.size)) - cp.outer(np.ones(tails.size), z))
    return (shares / tails) @ below @ p - shares @ thresholds
