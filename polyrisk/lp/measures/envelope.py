"""Measures given by the user's own set of probability vectors."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from polyrisk.errors import InfeasibleError, InputError, SolverError
from polyrisk.inputs import Floats, Vector, floats, labels_of, probability_vector, vector
from polyrisk.lp.measures.base import Polyhedral
from polyrisk.lp.measures.polytope import Polytope
from polyrisk.lp.measures.terms import Term


@dataclass(frozen=True, eq=False)
class Hull(Term):
    """The greatest expected loss under the rows of `matrix`. A witness mixes them."""

    matrix: Floats

    def polytope(self, p: Floats) -> Polytope:
        image, ones = scipy.sparse.csr_array(self.matrix.T), np.ones(len(self.matrix))
        total = scipy.sparse.csr_array(ones[None])
        return Polytope(image, total, np.array([self.weight]), np.inf * ones)

    def witness(self, z: Floats, p: Floats) -> Floats:
        worst = (z @ self.matrix.T).argmin(axis=-1, keepdims=True)
        return np.asarray(self.weight * (np.arange(len(self.matrix)) == worst), dtype=float)

    def value(self, z: Floats, p: Floats) -> Floats:
        return np.asarray(-self.weight * (z @ self.matrix.T).min(axis=-1))

    def density(self, y: Floats, p: Floats) -> Floats:
        return y @ self.matrix


@dataclass(frozen=True, eq=False)
class Halfspaces(Term):
    """The greatest expected loss under a q with `matrix @ q <= sides`. A witness is q, then
    the slacks. There is no closed formula, so a value is an LP's, checked from both sides."""

    matrix: Floats
    sides: Floats

    def polytope(self, p: Floats) -> Polytope:
        m, size = self.matrix.shape
        blocks = [[self.matrix, scipy.sparse.eye_array(m)], [np.ones((1, size)), None]]
        rows = scipy.sparse.block_array(blocks, format="csr")
        image = scipy.sparse.eye_array(size, size + m, format="csr")
        sides = self.weight * np.append(self.sides, 1)
        return Polytope(image, rows, sides, np.full(size + m, np.inf))

    def _solved(self, z: Floats) -> Floats:
        """A witness, followed by the value."""
        scale, polytope = np.abs(z).max() or 1.0, self.polytope(z)
        _, y, duals = polytope.dual(z / scale).solve()
        # Any multipliers >= 0 bound the risk from above, whatever the solver did.
        prices = scale * np.maximum(duals[:-1], 0)
        upper = self.weight * (prices @ self.sides + (-z - prices @ self.matrix).max())
        if abs(upper + y[: z.size] @ z) > 1e-9 * scale or polytope.violation(y) > 1e-9:
            raise SolverError("the envelope's linear program did not pass its check")
        return np.append(y, upper)

    def witness(self, z: Floats, p: Floats) -> Floats:
        return np.apply_along_axis(self._solved, -1, z)[..., :-1]

    def value(self, z: Floats, p: Floats) -> Floats:
        return np.apply_along_axis(self._solved, -1, z)[..., -1]

    def density(self, y: Floats, p: Floats) -> Floats:
        return y[..., : self.matrix.shape[1]]


@dataclass(frozen=True, eq=False, repr=False)
class Envelope(Polyhedral):
    """The greatest expected loss over a set of probability vectors: any coherent polyhedral
    measure. The set is the whole description, so `probabilities` play no part.

    >>> Envelope.from_vectors([[0.5, 0.5], [0.75, 0.25]])([-2, 2])
    1.0
    >>> Envelope.from_inequalities([[1, 0]], [0.75])([-2, 2])
    1.0
    """

    _term: Hull | Halfspaces
    _scenarios: pd.Index | None

    @classmethod
    def from_vectors(cls, vectors: ArrayLike) -> "Envelope":
        """The mixtures of the given probability vectors, one to a row."""
        table, labels = _table(vectors, "vectors")
        rows = [
            probability_vector(row, table.columns, f"the probabilities of vector {name}")
            for name, row in zip(table.index, table.to_numpy(), strict=True)
        ]
        return cls(Hull(1, np.array(rows)), labels)

    @classmethod
    def from_inequalities(cls, matrix: ArrayLike, bounds: Vector) -> "Envelope":
        """The probability vectors q with `matrix @ q <= bounds`."""
        table, labels = _table(matrix, "matrix")
        rows = np.array(
            [vector(row, f"row {name} of the matrix") for name, row in table.iterrows()]
        )
        sizes = np.abs(rows).max(axis=1)
        sizes[sizes == 0] = 1
        # No q takes a scaled row above 1, so a larger bound would only spoil the scaling.
        sides = np.minimum(vector(bounds, "bounds", table.index) / sizes, 1)
        term = Halfspaces(1, rows / sizes[:, None], sides)
        try:
            term.value(rows[0], rows[0])
        except InfeasibleError:
            raise InputError("no probability vector satisfies these inequalities") from None
        return cls(term, labels)

    @property
    def terms(self) -> tuple[Term, ...]:
        return (self._term,)

    @property
    def vectors(self) -> Floats | None:
        """The probability vectors, if the envelope was given by them."""
        return self._term.matrix if isinstance(self._term, Hull) else None

    def matched(self, scenarios: pd.Index) -> "Envelope":
        columns: Vector = np.arange(self._term.matrix.shape[1])
        own, positions = self._scenarios, pd.RangeIndex(len(scenarios))
        # Unlabelled outcomes go by position, unless the envelope's own labels are those positions.
        if own is not None and (not scenarios.equals(positions) or own.isin(positions).all()):
            columns = pd.Series(columns, own)
        order = vector(columns, "the envelope's scenarios", scenarios).astype(int)
        return Envelope(replace(self._term, matrix=self._term.matrix[:, order]), scenarios)

    def __repr__(self) -> str:
        kind = "vectors" if isinstance(self._term, Hull) else "inequalities"
        return "Envelope({} {kind}, {} scenarios)".format(*self._term.matrix.shape, kind=kind)


def _table(rows: object, what: str) -> tuple[pd.DataFrame, pd.Index | None]:
    """Rows over the scenarios, and the scenarios' labels if they have any."""
    if isinstance(rows, list | tuple) and rows and (labels := labels_of(rows[0])) is not None:
        rows = pd.DataFrame([vector(row, what, labels) for row in rows], columns=labels)
    array = floats(rows, what)
    if array.ndim != 2 or not array.size:
        raise InputError(f"{what} must have a column for each scenario; the shape is {array.shape}")
    if isinstance(rows, pd.DataFrame):
        return pd.DataFrame(array, rows.index, rows.columns), rows.columns
    return pd.DataFrame(array), None
