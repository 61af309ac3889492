"""The scenarios of a program, as a linear map from its variables."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from polyrisk.inputs import Floats, Ints

_SMALL = 30_000  # entries of a table that is read sooner than its rows are picked


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The outcomes of a point v, `returns @ v[:n] / scale - charge @ v`, and their probabilities.

    `returns` is the caller's matrix. It may fill the memory, so it is never copied or scaled.
    It may also lie elsewhere, and offer only `@`, rows by `[]`, and the `most_rows` to ask for.
    """

    returns: Floats
    p: Floats
    means: Floats  # p @ returns
    scale: float
    charge: Floats

    def __call__(self, v: Floats) -> Floats:
        z = self.returns @ (v[: self.means.size] / self.scale)
        z -= self.charge @ v
        return z

    @property
    def shape(self) -> tuple[int, int]:
        return self.p.size, self.means.size

    def slope(self, q: Floats) -> Floats:
        """The coefficients of v in `q @ outcomes`."""
        if not isinstance(self.returns, np.ndarray) or self.returns.size < _SMALL:
            return self._padded(q @ self.returns, q.sum())
        used = (q != 0).nonzero()[0]
        # Picking a row out of the matrix costs as much as streaming through many.
        sparse = (50 if self.returns.flags.f_contiguous else 10) * used.size < q.size
        return self._padded(
            q[used] @ _picked(self.returns, used) if sparse else q @ self.returns, q.sum()
        )

    def rows(self, scenarios: Ints | slice) -> Floats:
        """The coefficients of v in the outcomes of these scenarios."""
        return self._padded(self.returns[scenarios], 1.0)

    def sample(self, chosen: Ints) -> "Outcomes":
        """These scenarios alone, equally likely."""
        returns, p = _picked(self.returns, chosen), np.full(chosen.size, 1 / chosen.size)
        return replace(self, returns=returns, p=p, means=p @ returns)

    @cached_property
    def mean(self) -> Floats:
        return self._padded(self.means, 1.0)

    def _padded(self, returns: Floats, mass: float) -> Floats:
        if self.charge.size == self.means.size:
            return returns / self.scale - mass * self.charge
        coefficients = np.zeros((*returns.shape[:-1], self.charge.size))
        coefficients[..., : self.means.size] = returns / self.scale
        return coefficients - mass * self.charge


def _picked(matrix: Floats, rows: Ints) -> Floats:
    """Rows of a matrix, read in the order of its memory. A DataFrame's runs down the columns."""
    by_column = isinstance(matrix, np.ndarray) and matrix.flags.f_contiguous
    return matrix.T.take(rows, axis=1).T if by_column else matrix[rows]


def stratified(p: Floats, size: int) -> Ints:
    """One scenario from each of `size` equal slices of probability. Slicing spreads the sample
    over sorted data, and the seeded jitter keeps it out of step with periodic data."""
    levels = (np.arange(size) + np.random.default_rng(0).random(size)) / size
    below = np.cumsum(p)
    return np.asarray(np.searchsorted(below, levels * below[-1]))
