"""Entropic risk: the certainty equivalent under exponential utility, as a loss."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from polyrisk.inputs import Floats
from polyrisk.lp.measures.losses import Loss, entropy_terms
from polyrisk.lp.measures.shortfall import Convex
from polyrisk.lp.measures.terms import dot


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


def _above_worst(z: Floats, p: Floats) -> tuple[Floats, Floats]:
    """The worst possible outcome, and how far each possible one lies above it."""
    worst = np.where(p > 0, z, np.inf).min(axis=-1)
    return worst, np.where(p > 0, z - worst[..., None], 0)
