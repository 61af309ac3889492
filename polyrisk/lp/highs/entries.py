"""Sparse matrices from many small, dense blocks."""

import numpy as np
import scipy

from polyrisk.inputs import Floats, Ints
from polyrisk.lp.highs.model import Sparse


class Entries:
    """The entries of a sparse matrix, gathered block by block."""

    def __init__(self) -> None:
        self._parts = [(np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp), np.empty(0))]

    def add(self, rows: Ints, columns: Ints, blocks: Floats) -> None:
        """Put `blocks[k]` at `rows[k]` by `columns[k]`. One block may serve for every k."""
        i, j = np.nonzero(blocks if blocks.ndim == 2 else blocks.any(axis=0))
        values = np.broadcast_to(blocks[..., i, j], (len(rows), i.size))
        self._parts.append((rows[:, i].ravel(), columns[:, j].ravel(), values.ravel()))

    def matrix(self, height: int, width: int) -> Sparse:
        rows, columns, values = map(np.concatenate, zip(*self._parts, strict=True))
        kept = values != 0
        where = rows[kept].astype(np.int32), columns[kept].astype(np.int32)
        return scipy.sparse.csr_array((values[kept], where), shape=(height, width))


def block(start: int, count: int, width: int) -> Ints:
    """Consecutive positions, in `count` rows."""
    return start + np.arange(count * width).reshape(count, width)
