"""Entropic risk: the certainty equivalent under exponential utility, as a loss."""

from dataclasses import dataclass

import numpy as np

from polyrisk.errors import InputError
from polyrisk.inputs import Floats, number
from polyrisk.lp.measure import Measure
from polyrisk.lp.terms import dot


@dataclass(frozen=True, kw_only=True)
class Entropic(Measure):
    """`log E exp(-aversion · Z) / aversion`.

    >>> round(Entropic(aversion=0.5)([-3, -1, 2, 5], probabilities=[0.1, 0.2, 0.3, 0.4]), 10)
    -0.1643494729
    """

    aversion: float = 0.5

    def __post_init__(self) -> None:
        if number(self.aversion, "aversion") <= 0:
            raise InputError(f"aversion must be above 0, not {self.aversion:g}")
        object.__setattr__(self, "aversion", float(self.aversion))

    @property
    def coherent(self) -> bool:
        return False

    def value(self, z: Floats, p: Floats) -> Floats:
        worst, excess = _above_worst(z, p)
        mean, gamma = dot(p, excess), self.aversion
        with np.errstate(over="ignore", invalid="ignore"):
            # Taken from the mean, small terms keep their digits; from the worst, none overflows.
            mild = np.log1p(dot(p, np.expm1(gamma * (mean[..., None] - excess)))) / gamma - mean
            steep = np.log(dot(p, np.exp(-gamma * excess))) / gamma
            return np.asarray(np.where(gamma * mean < 30, mild, steep) - worst)

    def density(self, z: Floats, p: Floats) -> Floats:
        with np.errstate(over="ignore"):
            q = p * np.exp(-self.aversion * _above_worst(z, p)[1])
        return np.asarray(q / (q.sum(axis=-1, keepdims=True) / p.sum(axis=-1, keepdims=True)))

    def penalties(self, q: Floats, p: Floats) -> Floats:
        return relative_entropy(q, p) / self.aversion


def relative_entropy(q: Floats, p: Floats) -> Floats:
    """`Σ q log(q / p)`, as a sum of terms that are each at least 0, so that none cancels."""
    with np.errstate(all="ignore"):
        log = np.where(np.abs(q - p) < p / 2, np.log1p((q - p) / p), np.log(q) - np.log(p))
        return np.asarray(np.where(q > 0, np.maximum(q * log - (q - p), 0), p).sum(axis=-1))


def _above_worst(z: Floats, p: Floats) -> tuple[Floats, Floats]:
    """The worst possible outcome, and how far each possible one lies above it."""
    worst = np.where(p > 0, z, np.inf).min(axis=-1)
    return worst, np.where(p > 0, z - worst[..., None], 0)
