"""Shortfall risk as a term of a program, proved by Fenchel's inequality."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from polyrisk.errors import InputError
from polyrisk.inputs import Floats
from polyrisk.lp.measures.convex_term import ConvexTerm, Curvature
from polyrisk.lp.measures.losses import Loss
from polyrisk.lp.measures.terms import Tail, sharing
from polyrisk.lp.precision import CONIC_TOLERANCE

_STEEPEST = 1e12  # a kink this sharp stands for the worst case


def least_cash(loss: Loss, aversion: float | Floats, z: Floats, models: Floats) -> Floats:
    """What makes the outcomes acceptable under each model, by bisection between the extremes."""
    low = np.where(models > 0, -z, np.inf).min(axis=-1)
    high = np.where(models > 0, -z, -np.inf).max(axis=-1)
    for _ in range(64):
        middle = (low + high) / 2
        with np.errstate(over="ignore"):
            losses = np.asarray(aversion)[..., None] * (-z - middle[..., None])
        enough = loss.excess(losses, models) <= 0
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.asarray(high)


@dataclass(frozen=True, eq=False)
class Acceptance(ConvexTerm):
    """`weight` times the least m with `E loss(aversion · (-Z - m)) <= loss(0)` under each of the
    `vectors`, or else under the outcomes' own probabilities.

    A witness is probabilities q, and then a multiplier w >= 0 for each model. With `μ = w @ models`
    the risk is at least `-q @ z - Σ μ cost(q / μ) / aversion`, if q / μ is among the loss's slopes.
    """

    loss: Loss
    aversion: float
    vectors: Floats | None
    precision: ClassVar[float] = CONIC_TOLERANCE

    def _models(self, p: Floats) -> Floats:
        return p[None] if self.vectors is None else self.vectors

    def _worst(self, z: Floats, p: Floats) -> tuple[int, Floats, Floats]:
        """The position of the worst model, that model, and the arguments of the loss under it."""
        risks = least_cash(self.loss, self.aversion, z, models := self._models(p))
        model = models[k := int(risks.argmax())]
        return k, model, self.aversion * np.where(model > 0, -z - risks[k], 0)

    def value(self, z: Floats, p: Floats) -> Floats:
        each = [least_cash(self.loss, self.aversion, z, model) for model in self._models(p)]
        return np.asarray(self.weight * np.max(each, axis=0))

    def witness(self, z: Floats, p: Floats) -> Floats:
        if z.ndim > 1:
            pairs = zip(z, np.broadcast_to(p, z.shape), strict=True)
            return np.array([self.witness(*pair) for pair in pairs])
        k, model, losses = self._worst(z, p)
        q = model * self.loss.derivative(losses)
        return np.asarray(np.append(q, np.arange(len(self._models(p))) == k) / q.sum())

    def density(self, y: Floats, p: Floats) -> Floats:
        return self.weight * y[..., : p.shape[-1]]

    def violation(self, y: Floats, p: Floats) -> float:
        q, mixed, (low, high) = y[: p.size], y[p.size :] @ self._models(p), self.loss.slopes
        most = high * mixed if np.isfinite(high) else np.where(mixed > 0, np.inf, 0)
        return float(
            np.max([-y.min(), abs(q.sum() - 1), (low * mixed - q).max(), (q - most).max()])
        )

    def penalty(self, y: Floats, p: Floats) -> float:
        q, mixed = y[: p.size], y[p.size :] @ self._models(p)
        costs = self.loss.cost(q[mixed > 0] / mixed[mixed > 0])
        return self.weight * float(mixed[mixed > 0] @ costs) / self.aversion

    def allocation(self, y: Floats, z: Floats, p: Floats) -> Floats:
        """The point between the model and the worst case whose expected loss is the risk."""
        q, mixed = y[: p.size], y[p.size :] @ self._models(p)
        model, risk = mixed / mixed.sum(), float(self.value(z, p))
        if (rise := float((model - q) @ z)) <= 1e-9:
            return sharing(risk, self.weight * q, z)
        return np.asarray(
            self.weight * model + (risk + self.weight * model @ z) / rise * (q - model)
        )

    def curvature(self, z: Floats, p: Floats) -> Curvature:
        _, model, losses = self._worst(z, p)
        slope, step = self.loss.derivative, 0.05 * min(self.aversion, 1)
        bend = (slope(losses + step) - slope(losses - step)) / (2 * step)
        weights = self.weight * self.aversion * model * bend / (model @ slope(losses))
        return Curvature(weights, (np.ones(z.size),))

    def bound(self, outcomes: Any, p: Floats) -> Any:
        import cvxpy as cp

        if self.loss.expression is None:
            raise InputError("for cvxpy the loss needs its expression=, such as cvxpy.exp")
        models, m = self._models(p), cp.Variable(value=0.0)
        possible = np.flatnonzero(models.any(axis=0))
        losses = self.loss.expression(-self.aversion * (outcomes[possible] + m))
        acceptable = models[:, possible] @ losses <= self.loss.function(np.zeros(1))
        return self.weight * m + cp.transforms.indicator([acceptable])

    def recession(self) -> ConvexTerm:
        """Far out, only the loss's least and greatest slopes count."""
        low, high = self.loss.slopes
        if low > 0 and np.isfinite(high):
            straight = not self.loss.cost(np.array([low, high])).any()
            return self if straight else replace(self, loss=Loss.kinked(slope=high / low))
        if self.vectors is None:
            return Tail(self.weight, 0)
        return replace(self, loss=Loss.kinked(slope=_STEEPEST))
