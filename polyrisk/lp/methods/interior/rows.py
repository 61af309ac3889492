"""Sparse inequalities `matrix @ u >= floors`, gathered block by block."""

import numpy as np
import scipy

from polyrisk.inputs import Floats, Ints
from polyrisk.lp.highs.model import Sparse


class Rows:
    def __init__(self) -> None:
        none = np.empty(0, dtype=np.intp)
        self._entries: list[tuple[Ints, Ints, Floats]] = [(none, none, np.empty(0))]
        self._floors: list[Floats] = []
        self._shares: list[Floats] = []

    def add(
        self,
        floors: Floats,
        *entries: tuple[slice | Ints | int, Floats | float],
        shares: Floats | float = np.nan,
    ) -> slice:
        """Each row has one entry in each of these columns or runs of them. `shares` are the rows'
        weights in the barrier, if they have their own."""
        first = sum(part.size for part in self._floors)
        rows, ones = np.arange(first, first + floors.size), np.ones(floors.size)
        for columns, values in entries:
            places = np.r_[columns] if isinstance(columns, slice) else np.asarray(columns)
            if places.size:
                self._entries.append((rows, places + 0 * rows, values * ones))
        self._floors.append(floors)
        self._shares.append(shares * ones)
        return slice(first, first + floors.size)

    def gathered(self, width: int) -> tuple[Sparse, Floats, Floats]:
        """The matrix, the floors and the shares."""
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        floors = np.concatenate(self._floors)
        matrix = scipy.sparse.csr_array((values, (rows, columns)), shape=(floors.size, width))
        return matrix, floors, np.concatenate(self._shares)
