"""Entropic risk: the certainty equivalent under exponential utility, as a loss."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from polyrisk.inputs import Floats
from polyrisk.lp.measures.convex_term import ConvexTerm, Curvature
from polyrisk.lp.measures.loss_formulas import entropy_terms
from polyrisk.lp.measures.losses import Loss
from polyrisk.lp.measures.shortfall import Convex
from polyrisk.lp.measures.terms import Tail, dot
from polyrisk.lp.precision import CONIC_TOLERANCE


@dataclass(frozen=True, kw_only=True)
class Entropic(Convex):
    """`log E exp(-aversion · Z) / aversion`, from the expectation near aversion 0 to the worst
    case at infinity. The penalty of q is its relative entropy, divided by the aversion.

    >>> round(Entropic(aversion=0.5)([-3, -1, 2, 5], probabilities=[0.1, 0.2, 0.3, 0.4]), 10)
    -0.1643494729
    """

    aversion: float = 0.5

    @property
    def loss(self) -> Loss:
        return Loss.exponential()

    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]:
        return (Exponential(1, Entropic(aversion=self.aversion * unit)),)

    def value(self, z: Floats, p: Floats) -> Floats:
        worst, excess = _above_worst(z, p)
        mean, gamma = dot(p, excess), self.aversion
        with np.errstate(all="ignore"):
            # Taken from the mean, small terms keep their digits; from the worst, none overflows.
            mild = np.log1p(dot(p, np.expm1(self.scaled(mean[..., None] - excess)))) / gamma - mean
            steep = np.log(dot(p, np.exp(self.scaled(-excess)))) / gamma
            return np.asarray(np.where(gamma * mean < 30, mild, steep) - worst)

    def density(self, z: Floats, p: Floats) -> Floats:
        q = p * np.exp(self.scaled(-_above_worst(z, p)[1]))
        return np.asarray(q / (q.sum(axis=-1, keepdims=True) / p.sum(axis=-1, keepdims=True)))

    def penalties(self, q: Floats, p: Floats) -> Floats:
        return np.asarray(entropy_terms(q, p).sum(axis=-1) / self.aversion)

    def bound(self, outcomes: Any, p: Floats) -> Any:
        import cvxpy as cp

        possible = np.flatnonzero(p)
        exponents = np.log(p[possible]) - self.aversion * outcomes[possible]
        return cp.log_sum_exp(exponents) / self.aversion


@dataclass(frozen=True)
class Exponential(ConvexTerm):
    """`weight` times an entropic risk. Any probability vector is a witness."""

    measure: Entropic
    precision: ClassVar[float] = CONIC_TOLERANCE

    def value(self, z: Floats, p: Floats) -> Floats:
        return self.weight * self.measure.value(z, p)

    def witness(self, z: Floats, p: Floats) -> Floats:
        return self.measure.density(z, p)

    def density(self, y: Floats, p: Floats) -> Floats:
        return self.weight * y

    def witness_of(self, q: Floats, p: Floats) -> Floats:
        return q / self.weight

    def bound(self, outcomes: Any, p: Floats) -> Any:
        return self.weight * self.measure.bound(outcomes, p)

    def primal(self, z: Floats, p: Floats) -> float:
        """The definition, as a sum of exponentials from the worst outcome."""
        z, p, aversion = z[p > 0], p[p > 0], self.measure.aversion
        x = aversion * (z.min() - z)
        log = np.log1p(p @ np.expm1(x)) if x.min() > -1 else np.log(p @ np.exp(x))
        return self.weight * float(log / aversion - z.min())

    def violation(self, y: Floats, p: Floats) -> float:
        return float(np.max([0, -y.min(), abs(y.sum() - 1)]))

    def penalty(self, y: Floats, p: Floats) -> float:
        return self.weight * float(self.measure.penalties(y, p))

    def allocation(self, y: Floats, z: Floats, p: Floats) -> Floats:
        return self.weight * self.measure.allocation(z, p)

    def curvature(self, z: Floats, p: Floats) -> Curvature:
        steepness = self.weight * self.measure.aversion
        return Curvature(steepness * self.witness(z, p), (np.ones(z.size),))

    def recession(self) -> Tail:
        return Tail(self.weight, 0)


def _above_worst(z: Floats, p: Floats) -> tuple[Floats, Floats]:
    """The worst possible outcome, and how far each possible one lies above it."""
    worst = np.where(p > 0, z, np.inf).min(axis=-1)
    return worst, np.where(p > 0, z - worst[..., None], 0)
