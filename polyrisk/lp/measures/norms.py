"""Terms that are a norm, under p, of the distance below the mean or a target.

A witness y has a dual norm of y / p of at most 1.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from polyrisk.inputs import Floats
from polyrisk.lp.measures.convex_term import ConvexTerm, Curvature
from polyrisk.lp.measures.reweighted import ratios
from polyrisk.lp.measures.terms import dot, sharing
from polyrisk.lp.precision import CURVED_TOLERANCE


@dataclass(frozen=True)
class Norm(ConvexTerm):
    """`weight · ‖gaps‖` of an order above 1. The gaps lie below the mean, unless overridden."""

    order: float
    precision: ClassVar[float] = CURVED_TOLERANCE
    least: ClassVar[float] = 0.0  # of a gap: only shortfalls count
    centred: ClassVar[bool] = True

    @abstractmethod
    def level(self, z: Any, p: Floats) -> Any:
        """What the outcomes are compared with."""

    def _gaps(self, z: Floats, p: Floats) -> Floats:
        gaps = np.asarray(self.level(z, p))[..., None] - z
        gaps = np.maximum(gaps, self.least) if self.least == 0 else gaps
        return gaps if p.ndim == 1 and p.min() > 0 else np.where(p > 0, gaps, 0)

    def value(self, z: Floats, p: Floats) -> Floats:
        return self.weight * norm(self._gaps(z, p), p, self.order)

    def witness(self, z: Floats, p: Floats) -> Floats:
        x = _over_largest(self._gaps(z, p))[0]
        y = p * _signed_power(x, self.order - 1)
        dual_norm = dot(y, x)[..., None] ** (1 - 1 / self.order)
        return np.asarray(y / np.where(dual_norm > 0, dual_norm, 1))

    def violation(self, y: Floats, p: Floats) -> float:
        size = norm(ratios(y, p), p, self.order / (self.order - 1))
        below = -np.minimum(y, 0).sum() if self.least == 0 else 0.0
        return float(np.array([size - 1, below, abs(y[p == 0]).sum()]).max())

    def curvature(self, z: Floats, p: Floats) -> Curvature:
        gaps = self._gaps(z, p)
        size = float(norm(gaps, p, self.order)) + 1e-12
        # Below order 2 it is infinite at a gap of 0.
        powers = np.maximum(np.abs(gaps) / size, 1e-3) ** (self.order - 2) * (gaps > self.least)
        return Curvature(self.weight * (self.order - 1) / size * p * powers, (gaps,), self.centred)

    def primal(self, z: Floats, p: Floats) -> float:
        """The definition, summed exactly."""
        z, p = z[p > 0], p[p > 0]
        level = math.fsum(p * z) if self.centred else self.level(z, p)
        gaps = np.abs(np.maximum(level - z, self.least))
        top = gaps.max() or 1.0
        moment = math.fsum(p * (gaps / top) ** self.order)
        return float(self.weight * top * moment ** (1 / self.order))

    def bound(self, outcomes: Any, p: Floats) -> Any:
        import cvxpy as cp

        z, p = outcomes[np.flatnonzero(p)], p[p > 0]
        gaps = (p @ z if self.centred else self.level(z, p)) - z
        gaps = cp.pos(gaps) if self.least == 0 else gaps
        weighted = cp.multiply(p ** (1 / self.order), gaps)
        # cvxpy rounds the order to a fraction, by default to three digits.
        return self.weight * cp.pnorm(weighted, self.order, max_denom=2**24)


@dataclass(frozen=True)
class BelowMean(Norm):
    """`weight · ‖(E Z - Z)₊‖`."""

    def level(self, z: Floats, p: Floats) -> Floats:
        return dot(p, z)

    def density(self, y: Floats, p: Floats) -> Floats:
        return np.asarray(self.weight * (y - p * y.sum(axis=-1, keepdims=True)))

    def witness_of(self, q: Floats, p: Floats) -> Floats:
        # Multiples of p leave the density as it is, so take the least y that is allowed.
        y = q / self.weight
        return y - p * (y[p > 0] / p[p > 0]).min() if self.least == 0 else y

    @property
    def mass(self) -> float:
        return 0.0

    @property
    def floor(self) -> float:
        return -self.weight


@dataclass(frozen=True)
class AroundMean(BelowMean):
    """`weight · ‖E Z - Z‖`."""

    least: ClassVar[float] = -math.inf

    @property
    def floor(self) -> float:
        return -math.inf if self.weight else 0.0


@dataclass(frozen=True)
class BelowTarget(Norm):
    """`weight · ‖(target - Z)₊‖`."""

    target: float
    centred: ClassVar[bool] = False

    def level(self, z: Floats, p: Floats) -> float:
        return self.target

    def density(self, y: Floats, p: Floats) -> Floats:
        return self.weight * y

    def witness_of(self, q: Floats, p: Floats) -> Floats:
        return q / self.weight

    def penalty(self, y: Floats, p: Floats) -> float:
        return -self.weight * self.target * float(y.sum())

    def allocation(self, y: Floats, z: Floats, p: Floats) -> Floats:
        return sharing(float(self.value(z, p)), self.density(y, p), z)

    @property
    def mass(self) -> None:
        return None

    def recession(self) -> "BelowTarget":
        return replace(self, target=0)


def norm(x: Floats, p: Floats, order: float) -> Floats:
    """`(E |x| ** order) ** (1 / order)` along the last axis, with no overflow."""
    with np.errstate(over="ignore", invalid="ignore"):
        if order == 2 and x.ndim == p.ndim == 1 and 1e-200 < (square := (p * x) @ x) < np.inf:
            return np.asarray(math.sqrt(square))
    x, largest = _over_largest(x)
    return np.asarray(largest[..., 0] * dot(p * x, _signed_power(x, order - 1)) ** (1 / order))


def _signed_power(x: Floats, power: float) -> Floats:
    return x if power == 1 else np.asarray(np.copysign(np.abs(x) ** power, x))


def _over_largest(x: Floats) -> tuple[Floats, Floats]:
    largest = np.abs(x).max(axis=-1, keepdims=True)
    return x / np.where(largest > 0, largest, 1), largest
