"""Entropic value at risk: the worst case within a distance in relative entropy."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from polyrisk.inputs import Floats
from polyrisk.lp.measures.avar import AtLevel
from polyrisk.lp.measures.base import Termwise
from polyrisk.lp.measures.convex_term import ConvexTerm, Curvature
from polyrisk.lp.measures.loss_formulas import entropy_terms
from polyrisk.lp.measures.reweighted import Anchored, Reweighted
from polyrisk.lp.measures.terms import Mean, Tail, dot


class EVaR(AtLevel, Termwise):
    """The greatest expected loss under a q whose relative entropy is at most `-log(tail)`.

    It lies between AVaR at the same tail and the worst case. See Ahmadi-Javid, "Entropic
    value-at-risk: a new coherent risk measure".

    >>> round(EVaR(tail=0.25)([-3, -1, 2, 5], probabilities=[0.1, 0.2, 0.3, 0.4]), 2)
    2.33
    """

    @property
    def tails(self) -> tuple[float, ...]:
        return (self.tail,) if self.tail else ()

    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]:
        if self.tail in (0, 1):
            return (Mean(1) if self.tail else Tail(1, 0),)
        return (EntropyBall(1, -math.log(self.tail)),)


@dataclass(frozen=True)
class EntropyBall(Reweighted):
    """The worst case is p times `exp(-θ z)`, at the θ whose relative entropy is the `radius`."""

    radius: float

    def _tilted(self, z: Floats, p: Floats) -> tuple[Floats, Floats]:
        """The worst case and its θ, which is infinite if the worst outcome takes all the weight."""
        z, p = np.broadcast_arrays(z, p)
        shape, z, p = z.shape, z.reshape(-1, z.shape[-1]), p.reshape(-1, z.shape[-1])
        x = np.where(p > 0, z - np.where(p > 0, z, np.inf).min(axis=-1, keepdims=True), 0)
        spread, p = x.max(axis=-1), p / p.sum(axis=-1, keepdims=True)
        q, theta = p * (x == 0), np.full(len(z), np.inf)
        worst = q.sum(axis=-1)
        q /= worst[:, None]
        if (rows := -np.log(worst) > self.radius + 1e-15).any():
            q[rows], found = _tilt(x[rows] / spread[rows, None], p[rows], self.radius)
            theta[rows] = found / spread[rows]
        return q.reshape(shape), theta

    def witness(self, z: Floats, p: Floats) -> Floats:
        return self._tilted(z, p)[0]

    def excess(self, y: Floats, p: Floats) -> float:
        # The root of a small entropy is a distance.
        return math.sqrt(entropy_terms(y, p).sum()) - math.sqrt(self.radius)

    def curvature(self, z: Floats, p: Floats) -> Curvature:
        q, (theta,) = self._tilted(z, p)
        if np.isinf(theta):
            return super().curvature(z, p)
        return Curvature(self.weight * theta * q, (np.ones(z.size), z))

    def smoothed(self, anchor: Floats, sharpness: float) -> "Tempered":
        return Tempered(self.weight, self, anchor, sharpness)

    def primal(self, z: Floats, p: Floats) -> float:
        """Chernoff's bound `t (log E exp(-Z / t) + radius)`, at the best t that a search finds."""
        z, p = z[p > 0], p[p > 0] / p.sum()
        worst, spread = z.min(), np.ptp(z) or 1.0

        def chernoff(t: float) -> float:
            x = (worst - z) / (spread * t)
            log = np.log1p(p @ np.expm1(x)) if t > 1 else np.log(p @ np.exp(x))
            return float(t * (log + self.radius))

        # It is convex in t, and its least value over log t lies in the bracket of a grid's.
        grid = np.arange(-40.0, 22, 2)
        best = grid[np.argmin([chernoff(math.exp(s)) for s in grid])]
        found = scipy.optimize.minimize_scalar(
            lambda s: chernoff(math.exp(best + s)), bounds=(-2, 2), options={"xatol": 1e-9}
        )
        return self.weight * float(spread * min(found.fun, 0) - worst)

    def bound(self, outcomes: Any, p: Floats) -> Any:
        import cvxpy as cp

        possible = np.flatnonzero(p)
        m, t = cp.Variable(value=0.0), cp.Variable(nonneg=True, value=1.0)
        u, ones = cp.Variable(possible.size, value=p[possible]), np.ones(possible.size)
        cone = cp.ExpCone(t * np.log(p[possible]) - outcomes[possible] - m, t * ones, u)
        rules = cp.transforms.indicator([cone, cp.sum(u) <= t])
        return self.weight * (m + self.radius * t + rules)


@dataclass(frozen=True, eq=False)
class Tempered(Anchored):
    """The penalty is the entropy relative to the anchor, which keeps θ within the sharpness."""

    sharp: EntropyBall

    def _prior(self, p: Floats) -> Floats:
        """The anchor's log ratio to p, with a floor from which a scenario can come back."""
        return np.log(np.maximum(self.anchor / np.where(p > 0, p, 1), 1e-7))

    def _tilted(self, z: Floats, p: Floats) -> tuple[Floats, float, Floats]:
        shifted = z - self._prior(p) / self.sharpness
        q, (theta,) = self.sharp._tilted(shifted, p)
        if theta > self.sharpness:
            q = p * np.exp(-self.sharpness * np.maximum(shifted - shifted[p > 0].min(), 0))
        return q / q.sum(), min(theta, self.sharpness), shifted

    def witness(self, z: Floats, p: Floats) -> Floats:
        return self._tilted(z, p)[0]

    def penalty(self, y: Floats, p: Floats) -> float:
        distance = entropy_terms(y, p).sum() - y @ self._prior(p)
        return self.weight * float(distance) / self.sharpness

    def curvature(self, z: Floats, p: Floats) -> Curvature:
        q, theta, shifted = self._tilted(z, p)
        flat = (np.ones(z.size), shifted)[: 1 + (theta < self.sharpness)]
        return Curvature(self.weight * theta * q, flat)


def _tilt(x: Floats, p: Floats, radius: float) -> tuple[Floats, Floats]:
    """For rows x from 0 to 1, the tilted p of this entropy and its θ.

    Newton's method runs on the logarithms of both, where they are nearly in line, and bisects
    whenever a step leaves the bracket.
    """
    with np.errstate(all="ignore"):
        low = np.full(len(x), math.log(8 * radius) / 2 - 1)  # the entropy is at most θ² / 8
        high = np.minimum(np.log(1500 / np.where(x > 0, x, 1).min(axis=-1)), 700)
        variance = dot(p, (x - dot(p, x)[:, None]) ** 2)
        log_theta = np.clip(np.log(2 * radius / variance) / 2, low, high)
        for attempt in range(100):
            theta = np.exp(log_theta)
            q = p * np.exp(-theta[:, None] * x)
            total = q.sum(axis=-1)
            q /= total[:, None]
            mean = dot(q, x)
            entropy = -theta * mean - np.log(total)
            if radius < 1e-3:  # the difference above has lost its digits
                entropy = entropy_terms(q, p).sum(axis=-1)
            noise = 2e-15 * (min(1, 30 * radius**0.5) + theta * mean + radius)
            done = (np.abs(entropy - radius) <= noise) | (high - low < 1e-13)
            if done.all():
                break
            low = np.where(entropy < radius, log_theta, low)
            high = np.where(entropy < radius, high, log_theta)
            slope = dot(q, (theta[:, None] * (x - mean[:, None])) ** 2) / entropy
            step = log_theta + np.log(radius / entropy) / slope
            sound = (low < step) & (step < high) & (attempt < 40)
            log_theta = np.where(done, log_theta, np.where(sound, step, (low + high) / 2))
    return q, theta
