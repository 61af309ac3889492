"""A history in whitened coordinates, where its mean is 0 and its covariance is the identity.

Constant and collinear columns have no coordinate of their own, so they stay as they are.
"""

from typing import NamedTuple

import numpy as np

from polyrisk.inputs import Bools, Floats

ROUNDING = 1e-9  # of a column's spread; less is taken for none


class Moments(NamedTuple):
    """The gross returns at the point z are `mean + z @ loadings`."""

    mean: Floats
    loadings: Floats  # coordinates by assets
    inverse: Floats  # assets by coordinates
    worst: Floats
    best: Floats

    @classmethod
    def of(cls, growth: Floats, p: Floats) -> "Moments":
        varies = np.ptp(growth, axis=0) > 1e-13 * growth.max(axis=0)
        mean = np.where(varies, p @ growth, growth[0])
        deviations = np.sqrt(p)[:, None] * (growth - mean) * varies
        scale = np.where(varies, np.linalg.norm(deviations, axis=0), 1)
        _, sizes, axes = np.linalg.svd(deviations / scale, full_matrices=False)
        sizes, axes = sizes[sizes > ROUNDING, None], axes[sizes > ROUNDING] * varies
        loadings, inverse = sizes * axes * scale, (axes / sizes / scale).T
        return cls(mean, loadings, inverse, growth.min(axis=0), growth.max(axis=0))

    @property
    def rank(self) -> int:
        return len(self.loadings)

    @property
    def risky(self) -> Bools:
        return np.asarray(self.loadings.any(axis=0))

    @property
    def floor(self) -> Floats:
        """The least gross return that an outcome may have. It is positive."""
        return np.maximum(self.worst / 2, 1e-6 * self.mean)

    def growth(self, points: Floats) -> Floats:
        return np.asarray(self.mean + points @ self.loadings)

    def points(self, growth: Floats) -> Floats:
        return np.asarray((growth - self.mean) @ self.inverse)

    def within_range(self, points: Floats) -> Floats:
        """The points, moved towards each asset's range in the history."""
        lowest = np.maximum(self.worst, 0.01 * self.mean)
        return self.points(np.clip(self.growth(points), lowest, self.best))

    def above_floor(self, points: Floats, p: Floats) -> Floats:
        """The points, drawn towards their own mean by as much as the floor needs."""
        centre = p @ points / p.sum()
        middle = self.growth(centre)
        room, fall = middle - self.floor, middle - self.growth(points).min(axis=0)
        share = (room[fall > room] / fall[fall > room]).min(initial=1)
        return np.asarray(centre + share * (points - centre))


def standardized(points: Floats, p: Floats, shape: Floats) -> Floats:
    """The nearest points with mean 0 and covariance `shape @ shape` (orthogonal Procrustes).

    There must be more points than `shape` has rank.
    """
    root = np.sqrt(p)[:, None]
    # The large first column keeps the mean's direction out of the others, even if they are flat.
    weight = 10 * (1 + np.abs(points).max())
    sizes, axes = np.linalg.eigh(shape)
    sizes, axes = sizes[sizes > 1e-6], axes[:, sizes > 1e-6]
    spread = root * np.c_[np.full(p.size, weight), (points - p @ points) @ axes * sizes]
    left, _, right = np.linalg.svd(spread, full_matrices=False)
    return np.asarray((left @ right)[:, 1:] / root * sizes @ axes.T)
