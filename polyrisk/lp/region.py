"""The linear rules of a program."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from polyrisk.inputs import Floats
from polyrisk.lp.highs.model import LinearProgram, Sparse
from polyrisk.lp.precision import ROUNDING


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

    @cached_property
    def transpose(self) -> Sparse:
        return self.matrix.T.tocsr()

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """The bounds, with infinite ones replaced by what a single row implies."""
        entries = self.matrix.tocoo()
        kept = entries.data != 0
        row, column, a = entries.row[kept], entries.col[kept], entries.data[kept]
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
