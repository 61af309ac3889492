"""The linear rules of a program."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from polyrisk.inputs import Bools, Floats, Ints
from polyrisk.lp.highs.model import LinearProgram, Sparse
from polyrisk.lp.precision import ROUNDING

_SMALL = 10_000  # entries of a matrix that is quicker dense


class Sides(NamedTuple):
    """The rows as `signs * row <= signs * ends`: each upper side, then each lower side. An
    equation has only the first."""

    rows: Ints
    signs: Floats
    ends: Floats
    equal: Bools


@dataclass(frozen=True, eq=False)
class Region:
    """The points with `lower <= v <= upper` and `row_lower <= matrix @ v <= row_upper`.

    The variables after the weights may be their distances from anchors. `distances` has the rows
    that hold those up: one for each, and then a second for each. Knowing that only saves time.
    """

    lower: Floats
    upper: Floats
    matrix: Sparse
    row_lower: Floats
    row_upper: Floats
    distances: range = range(0)

    def least(self, cost: Floats) -> LinearProgram:
        return LinearProgram(
            cost, self.lower, self.upper, self.matrix, self.row_lower, self.row_upper
        )

    def with_row(self, coefficients: Floats, lower: float, upper: float) -> "Region":
        return replace(
            self,
            matrix=scipy.sparse.vstack([self.matrix, coefficients[None]], format="csr"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )

    def snapped(self, v: Floats, noise: float = ROUNDING) -> Floats:
        """The point, moved exactly onto each bound that it passes or misses only by rounding."""
        v = np.where(v < self.lower + noise, self.lower, v)
        return np.where(v > self.upper - noise, self.upper, v)

    @property
    def dense(self) -> Floats:
        """The matrix as an array, which is kept only if it is small."""
        quick = self.quick
        return quick if isinstance(quick, np.ndarray) else np.asarray(quick.toarray())

    @cached_property
    def quick(self) -> Sparse:
        """The matrix in the form that multiplies faster."""
        rows, columns = self.matrix.shape
        return self.matrix.toarray() if rows * columns <= _SMALL else self.matrix

    @cached_property
    def transpose(self) -> Sparse:
        return self.quick.T

    @cached_property
    def sides(self) -> Sides:
        lower, upper = self.row_lower, self.row_upper
        ends = np.array((upper, lower))
        kept = np.isfinite(ends)
        kept[1] &= lower < upper
        floor, rows = kept.nonzero()
        return Sides(rows, np.where(floor, -1.0, 1.0), ends[kept], (lower == upper)[rows])

    def multipliers(self, prices: Floats) -> Floats:
        """The rows' multipliers, from prices that begin with those of the `sides`."""
        rows, signs, *_ = self.sides
        totals = np.bincount(rows, -signs * prices[: rows.size], self.row_lower.size)
        return totals.astype(float, copy=False)

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """The bounds, with infinite ones replaced by what a single row implies."""
        if np.isfinite((self.lower, self.upper)).all():
            return self.lower, self.upper
        entries = self.matrix.tocsr()
        kept, indptr = entries.data != 0, entries.indptr
        row = np.arange(indptr.size - 1).repeat(indptr[1:] - indptr[:-1])[kept]
        column, a = entries.indices[kept], entries.data[kept]
        lower, upper = self.lower.copy(), self.upper.copy()
        for coefficient, side in ((a, self.row_upper), (-a, -self.row_lower)):
            least = coefficient * np.where(coefficient > 0, self.lower[column], self.upper[column])
            endless = np.isinf(least)
            least[endless] = 0
            others = np.bincount(row, least, side.size)[row] - least
            others[np.bincount(row, endless, side.size)[row] > endless] = -np.inf
            bound, rising = (side[row] - others) / coefficient, coefficient > 0
            np.minimum.at(upper, column[rising], bound[rising])
            np.maximum.at(lower, column[~rising], bound[~rising])
        return (
            np.where(np.isinf(self.lower), lower, self.lower),
            np.where(np.isinf(self.upper), upper, self.upper),
        )
