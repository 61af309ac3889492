"""What the terms of coherent measures share: a witness is a probability vector."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from polyrisk.inputs import Floats
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.terms import dot
from polyrisk.lp.precision import CURVED_TOLERANCE


@dataclass(frozen=True)
class Reweighted(ConvexTerm):
    """`weight` times the greatest expected loss over an envelope of probability vectors."""

    precision: ClassVar[float] = CURVED_TOLERANCE

    @abstractmethod
    def excess(self, y: Floats, p: Floats) -> float:
        """How far a probability vector that vanishes where p does lies outside the envelope."""

    def value(self, z: Floats, p: Floats) -> Floats:
        return -self.weight * dot(self.witness(z, p), z)

    def density(self, y: Floats, p: Floats) -> Floats:
        return self.weight * y

    def witness_of(self, q: Floats, p: Floats) -> Floats:
        return q / self.weight

    def violation(self, y: Floats, p: Floats) -> float:
        excess = self.excess(np.where(p > 0, np.maximum(y, 0), 0), p)
        return float(np.max([improbability(y, p), excess]))

    @property
    def floor(self) -> float:
        return 0.0


def improbability(y: Floats, p: Floats) -> float:
    """How far y is from being a probability vector that vanishes where p does."""
    return float(np.max([-y[y < 0].sum(), abs(y.sum() - 1), np.abs(y[p == 0]).sum()]))


def ratios(y: Floats, p: Floats) -> Floats:
    """y / p, and 0 where p is."""
    return y / p if p.all() else np.where(p > 0, y, 0) / np.where(p > 0, p, 1)


@dataclass(frozen=True, eq=False)
class Anchored(Reweighted):
    """What `smoothed` gives. A subclass finds the witness, and its penalty for straying."""

    sharp: Reweighted
    anchor: Floats
    sharpness: float

    def excess(self, y: Floats, p: Floats) -> float:
        return self.sharp.excess(y, p)

    def value(self, z: Floats, p: Floats) -> Floats:
        y = self.witness(z, p)
        return np.asarray(-self.weight * dot(y, z) - self.penalty(y, p))
