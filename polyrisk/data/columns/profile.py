"""How each column of a sample is sized and how it moves. Missing values are passed over."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polyrisk.inputs import Bools, Floats

LONG_ENOUGH = 20  # rows from which the way a column moves says what it is


def medians(values: Floats) -> Floats:
    """Of each column, and 0 for an empty one. This is many times faster than `nanmedian`."""
    if not len(values):
        return np.zeros(values.shape[1])
    middle = (~np.isnan(values)).sum(axis=0) // 2
    found = np.sort(values, axis=0)[middle, np.arange(values.shape[1])]
    return np.where(np.isnan(found), 0.0, found)


@dataclass(frozen=True, eq=False)
class Profile:
    values: Floats

    @cached_property
    def long(self) -> Bools:
        return np.asarray((~np.isnan(self.values)).sum(axis=0) >= LONG_ENOUGH)

    @cached_property
    def size(self) -> Floats:
        return medians(np.abs(self.values))

    @cached_property
    def step(self) -> Floats:
        return medians(np.abs(np.diff(self.values, axis=0)))

    @cached_property
    def low(self) -> Floats:
        return np.asarray(np.fmin.reduce(self.values, axis=0))

    @cached_property
    def high(self) -> Floats:
        return np.asarray(np.fmax.reduce(self.values, axis=0))

    @cached_property
    def whole(self) -> Bools:
        return np.asarray(~(np.abs(self.values - self.values.round()) > 0).any(axis=0))

    @cached_property
    def level(self) -> Bools:
        """Positive, and moving little from row to row compared with its size, as a price does."""
        positive = (self.values > 0).sum(axis=0) >= 3 * (self.values <= 0).sum(axis=0)
        return np.asarray(positive & (self.step < 0.25 * self.size))

    @cached_property
    def present(self) -> Bools:
        return np.asarray(~np.isnan(self.low))

    @cached_property
    def pace(self) -> Floats:
        """The typical move from row to row, as a share of the size."""
        return self.step / np.where(self.size > 0, self.size, 1)

    @cached_property
    def rises(self) -> Bools:
        return np.asarray(~(np.diff(self.values, axis=0) < 0).any(axis=0))

    @cached_property
    def scatters(self) -> Bools:
        """Whether a value is about as far from the one before as from any other."""
        return np.asarray(self.step > 0.7 * medians(np.abs(self.values - medians(self.values))))
