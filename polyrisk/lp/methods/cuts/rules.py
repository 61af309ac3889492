"""A region's few named rows as an array, with its distances as functions of the weights."""

from typing import NamedTuple

import numpy as np

from polyrisk.inputs import Bools, Floats, Ints
from polyrisk.lp.region import Region


class Distances(NamedTuple):
    """Each follows the weights: `up` times their rise from its anchor, or `down` times their fall.
    The arrays have a row for each anchor."""

    anchors: Floats
    up: Floats
    down: Floats

    def at(self, x: Floats) -> Floats:
        moves = x - self.anchors
        return np.where(moves > 0, self.up * moves, -self.down * moves).ravel()

    def slopes(self, above: Bools) -> Floats:
        return np.where(above, self.up, -self.down)

    def multipliers(self, x: Floats, costs: Floats, gradient: Floats) -> Floats:
        """Of the rows that hold the distances up, from above and then from below. They share each
        distance's reduced cost so as to cancel what they can of the weights' `gradient`."""
        costs, span = np.maximum(costs, 0).reshape(self.anchors.shape), self.up + self.down
        above, at = x > self.anchors, x == self.anchors
        wanted = -gradient - (costs * self.slopes(above)).sum(axis=0)
        room = (costs * span * at).sum(axis=0)
        share = np.clip(wanted, 0, room) / np.where(room > 0, room, 1)
        rising = costs * np.where(at, share, above)
        return np.append(rising, costs - rising)


class DenseRules(NamedTuple):
    """`holding` has the numbers of the distances' rows, in the order of their multipliers."""

    named: Ints
    matrix: Floats
    distances: Distances
    holding: Ints


def dense_rules(region: Region, n: int) -> DenseRules:
    rows, named = (
        np.reshape(region.distances, (2, -1, n)).astype(int),
        np.arange(region.row_lower.size),
    )
    if not rows.size:
        return DenseRules(
            named, region.matrix.toarray(), Distances(*np.zeros((3, 0, n))), rows.ravel()
        )
    slopes = (region.matrix @ (np.arange(region.lower.size) < n))[rows]
    rows = np.where(slopes[0] < slopes[1], rows, rows[::-1])
    up, down, floors = -slopes.min(axis=0), slopes.max(axis=0), region.row_lower[rows]
    distances = Distances((floors[1] - floors[0]) / (up + down), up, down)
    named = np.delete(named, region.distances)
    return DenseRules(named, region.matrix[named].toarray(), distances, rows.ravel())
