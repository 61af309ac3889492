"""Choices of which variables differ from 0, and the bounds that impose them."""

import math
from typing import TypeAlias

import numpy as np

from polyrisk.inputs import Bools, Floats, Ints
from polyrisk.lp.program import Cardinality
from polyrisk.lp.region import Region

Box: TypeAlias = Floats  # the weights' lower bounds, above their upper bounds


class Choices:
    """A choice has a line for each of the `ranges` and a column for each weight: 1 where the
    weight lies in that range. A weight in none of them is 0."""

    def __init__(self, rules: Cardinality, region: Region) -> None:
        self.n, self.most, self.least = len(rules.names), rules.most, rules.least
        self.box = np.array([region.lower, region.upper])[:, : self.n]
        # The ranges of a position, by their two ends: long and short, or a single one.
        ranges = [[self.least, np.inf], [-np.inf, -self.least]]
        self.ranges = np.array(ranges if self.least else [[-np.inf, np.inf]])

    def of(self, point: Floats) -> Floats:
        x = point[: self.n]
        return np.array([x > 0, x < 0] if self.least else [x != 0], dtype=float)

    def box_of(self, chosen: Floats) -> Box:
        ends = self.ranges[chosen.argmax(axis=0)].T
        return narrowed(self.box, slice(None), *np.where(chosen.any(axis=0), ends, 0))

    def small(self, x: Floats) -> Bools:
        return np.asarray((x != 0) & (np.abs(x) < self.least))

    def obeyed(self, x: Floats) -> bool:
        return bool(np.count_nonzero(x) <= self.most and not self.small(x).any())

    def patience(self, relaxed: Floats) -> int:
        """How many exchanges may fail in a row before an exact search is the better use of time.
        The more ways there are to round the relaxation, the harder that search is."""
        held, small = int(np.count_nonzero(x := relaxed[: self.n])), int(self.small(x).sum())
        ways = max(math.comb(held, min(self.most, held)), 2**small)
        return int(math.log(ways) ** 2 / 10)

    def exclusion(self, chosen: Floats) -> tuple[Floats, float]:
        """The a and b for which `a @ choice >= b` shuts out this choice, and with it only those
        whose box lies inside its own."""
        used = chosen.ravel() * bool(self.least)
        return 1 - chosen.ravel() - used, 1 - float(used.sum())


def narrowed(box: Box, assets: Ints | slice, low: Floats | float, high: Floats | float) -> Box:
    box = box.copy()
    box[:, assets] = np.maximum(box[0, assets], low), np.minimum(box[1, assets], high)
    return box
