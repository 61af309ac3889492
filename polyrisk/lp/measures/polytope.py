"""A risk envelope in standard form, and the linear programs that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from polyrisk.inputs import Floats
from polyrisk.lp.highs.model import LinearProgram, Sparse


@dataclass(frozen=True, eq=False)
class Polytope:
    """The set of `q = image @ y` with `rows @ y = sides` and `0 <= y <= caps`.

    It defines the risk `max -q @ z`. By LP duality that is also the least
    `sides @ η + caps @ s` over `s >= 0` with `rows.T @ η + s + image.T @ z >= 0`.
    The rows must keep every uncapped y within twice the largest `|side|`, plus the finite caps.
    """

    image: Sparse
    rows: Sparse
    sides: Floats
    caps: Floats

    @staticmethod
    def sum(parts: Sequence["Polytope"]) -> "Polytope":
        """The envelope of a sum of measures. Its y is the parts' y, end to end."""
        image = scipy.sparse.hstack([part.image for part in parts], format="csr")
        return replace(Polytope.beside(parts), image=image)

    @staticmethod
    def beside(parts: Sequence["Polytope"]) -> "Polytope":
        """The same, if each measure has outcomes of its own."""
        return Polytope(
            scipy.sparse.block_diag([part.image for part in parts], format="csr"),
            scipy.sparse.block_diag([part.rows for part in parts], format="csr"),
            np.concatenate([part.sides for part in parts]),
            np.concatenate([part.caps for part in parts]),
        )

    def repeated(self, count: int) -> "Polytope":
        """`beside` for copies of one."""
        eye = scipy.sparse.eye_array(count)
        image, rows = (scipy.sparse.kron(eye, a, format="csr") for a in (self.image, self.rows))
        return Polytope(image, rows, np.tile(self.sides, count), np.tile(self.caps, count))

    def epigraph(self) -> tuple[Floats, Floats, Sparse]:
        """The primal as `(cost, lower, matrix)`: the least `cost @ a` over `a >= lower`
        with `matrix @ a + image.T @ z >= 0`. The duals of those rows are y."""
        capped = np.isfinite(self.caps)
        slack = scipy.sparse.eye_array(capped.size, format="csc")[:, capped]
        return (
            np.concatenate([self.sides, self.caps[capped]]),
            np.repeat([-np.inf, 0.0], [self.sides.size, slack.shape[1]]),
            scipy.sparse.hstack([self.rows.T, slack], format="csr"),
        )

    def primal(self, z: Floats) -> LinearProgram:
        cost, lower, matrix = self.epigraph()
        upper, row_upper = np.full(cost.size, np.inf), np.full(self.caps.size, np.inf)
        return LinearProgram(cost, lower, upper, matrix, -(z @ self.image), row_upper)

    def dual(self, z: Floats) -> LinearProgram:
        cost, lower = -(z @ self.image), np.zeros(self.caps.size)
        return LinearProgram(cost, lower, self.caps, self.rows, self.sides, self.sides, True)

    def violation(self, y: Floats) -> float:
        """How far y is from the set."""
        faults = np.concatenate([-y, y - self.caps, np.abs(self.rows @ y - self.sides)])
        return float(faults.max(initial=0))

    def expression(self, z: Any) -> Any:
        """A convex cvxpy expression whose least value over its own η is the risk of z."""
        import cvxpy as cp

        # A cap that no y reaches changes nothing, and turns a row of the primal into a hinge.
        capped = np.isfinite(self.caps)
        reach = 2 * np.abs(self.sides).max() + self.caps[capped].sum()
        caps = np.where(capped, self.caps, 1.5 * reach)
        eta = cp.Variable(self.sides.size, value=np.zeros(self.sides.size))
        return self.sides @ eta + caps @ cp.pos(-(self.rows.T @ eta + self.image.T @ z))
