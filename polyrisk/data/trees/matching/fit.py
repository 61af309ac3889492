"""Move outcomes and their probabilities until the probes have the history's tail.

Each step of the descent ends back on the history's moments. The loss has two parts: the squared
error of every probe's tail mean, and a penalty wherever a probe looks better beside the best of
its group than the history says. The second part is what keeps an optimiser's choice in place.
Now and then an optimiser is run on the outcomes, and what it chooses joins the probes.
"""

from typing import NamedTuple

import numpy as np

from polyrisk.data.trees.matching.moments import Moments, standardized
from polyrisk.data.trees.matching.pricing import Pin
from polyrisk.data.trees.matching.probes import Probes, tail_shares
from polyrisk.inputs import Floats

_STEPS, _MEMORY = 300, 0.9
_ROUND = 40  # steps between the optimiser's challenges
_ACCURACY = 6.0  # the weight of the squared errors, against the penalty
_ANCHOR = 2.0  # the further weight of the best's squared error, for each probe of its group
_MARGIN = 2.0  # over the root of the branches: the lead asked of the best, per unit of distance
_REACH = 0.4  # the margin grows no further, so that distant portfolios keep their true risk
_NEAR = 0.03  # added to distances, so that no probe weighs without bound
_LEAST_SHARE = 0.05  # of an equal share of the probability


class Fit(NamedTuple):
    """The problem of placing outcomes. A `pin` is the last of them, and never moves."""

    moments: Moments
    probes: Probes
    pin: Pin | None = None

    def outcomes(self, history: Floats, weights: Floats, branches: int) -> tuple[Floats, Floats]:
        """Points and probabilities, from the history's."""
        points, p = self._projected(*self._slices(history, weights, branches))
        momentum = np.zeros((branches, self.moments.rank + 1))
        energy, fit = np.zeros_like(momentum), self
        # Many branches start near the history, and many coordinates add up to a long step.
        pace = min(1, 40 / branches) * min(1, 5 / self.moments.rank) ** 0.5
        for step in range(_STEPS):  # Adam, with one step size for all coordinates of a point
            if step and not step % _ROUND:
                fit = fit._replace(probes=fit.probes.challenged(points, p))
            slope = fit._slope(points, p)
            squares = slope**2
            squares[:, 1:] = squares[:, 1:].mean(axis=1, keepdims=True)
            momentum += (1 - _MEMORY) * (slope - momentum)
            energy += (1 - _MEMORY) * (squares - energy)
            size = np.sqrt(energy / (1 - _MEMORY ** (step + 1))) + 1e-6
            move = pace * (1 - step / _STEPS) * momentum / size
            # The descent magnifies differences in the last digits. Rounding removes them, so that
            # a seed gives the same outcomes on another machine, where an audit rebuilds them.
            state = (np.c_[np.log(p) * 2, points] - move).round(4)
            p = np.maximum(np.exp(state[:, 0] / 2), _LEAST_SHARE / branches)
            points, p = self._projected(self.moments.within_range(state[:, 1:]), p)
        return self._above_floor(points, p)

    def _slices(self, history: Floats, weights: Floats, branches: int) -> tuple[Floats, Floats]:
        """The means of slices of the history, from worst to best. Bad slices are thinner."""
        order = np.argsort(history @ self.probes.exposures[:, 0].mean(axis=0), kind="stable")
        even = np.linspace(0, 1, branches + 1)
        edges, through = 0.8 * even**2 + 0.2 * even, np.append(0, weights[order].cumsum())
        sums = (weights[:, None] * history)[order].cumsum(axis=0)
        at_edges = np.array([np.interp(edges, through, np.append(0, column)) for column in sums.T])
        return (np.diff(at_edges) / np.diff(edges)).T, np.diff(edges)

    def _projected(self, points: Floats, p: Floats) -> tuple[Floats, Floats]:
        """The nearest outcomes with the mean, and with the covariance if there are enough."""
        shape, exact = np.eye(self.moments.rank), p.size > self.moments.rank
        if self.pin is None:
            p = p / p.sum()
            return standardized(points, p, shape) if exact else points - p @ points, p
        (pin, odds), points, p = self.pin, points[:-1], p[:-1] / p[:-1].sum()
        left = 1 - odds * pin @ pin  # the share of the variance in the pin's direction
        shape -= (1 - np.sqrt(left * (left > 1e-12))) * np.outer(pin, pin) / (pin @ pin)
        if p.size > self.moments.rank - (left <= 1e-12):
            points = standardized(points, p, shape) * np.sqrt(1 + odds)
        return np.vstack([points - p @ points - odds * pin, pin]), np.append(p, odds) / (1 + odds)

    def _slope(self, points: Floats, p: Floats) -> Floats:
        """The loss's gradient along the moments: in log p, and then in each coordinate."""
        tails, exposures, means = self.probes.tails, self.probes.exposures, self.probes.means
        values = exposures @ points.T + 1e-10 * np.arange(p.size)  # ties always fall one way
        shares = tail_shares(values, p, tails)
        force = self._forces((shares * values).sum(axis=2) - means, p.size)[..., None]
        by_point = np.tensordot(force * shares, exposures, ((0, 1), (0, 1)))
        quantiles = np.where(shares > 1e-9, values, -np.inf).max(axis=2, keepdims=True)
        by_p = (force / tails * np.minimum(values - quantiles, 0)).sum(axis=(0, 1))
        # Take out what the projection would undo.
        shift = by_point.sum(axis=0)
        by_point, by_p = by_point - np.outer(p, shift), by_p - points @ shift
        if p.size > self.moments.rank:
            strain = points @ (points.T @ by_point + by_point.T @ points) / 2
            by_point, by_p = by_point - p[:, None] * strain, by_p - (strain * points).sum(1) / 2
        return np.asarray(np.c_[p * (by_p - p @ by_p), by_point])

    def _forces(self, flattery: Floats, branches: int) -> Floats:
        """The loss's derivative in each probe's tail mean, which exceeds the history's by this."""
        exposures = self.probes.exposures
        apart = exposures - exposures[:, :1]
        distance = np.sqrt(np.einsum("gpc,gpc->gp", apart, apart))
        margin = _MARGIN / np.sqrt(branches) * np.minimum(distance, _REACH)
        lead = flattery - flattery[:, :1] + margin
        penalty = np.maximum(lead, 0) / (distance + _NEAR) ** 2
        penalty[:, 0] = _ANCHOR * distance.shape[1] * flattery[:, 0] - penalty.sum(axis=1)
        variance = np.maximum(np.einsum("gpc,gpc->gp", exposures, exposures), 1)
        return np.asarray(penalty + _ACCURACY * flattery / variance)

    def _above_floor(self, points: Floats, p: Floats) -> tuple[Floats, Floats]:
        """Seek the floor with the covariance kept. Failing that, give up some of the spread."""
        moments, free = self.moments, slice(-1 if self.pin else None)
        for _ in range(_STEPS):
            if (moments.growth(points[free]) >= moments.floor).all():
                break
            points, p = self._projected(moments.within_range(points), p)
        points[free] = moments.above_floor(points[free], p[free])
        return points, p
