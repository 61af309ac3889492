"""The convex rules alone in conic form, `sides - matrix @ w ∈ K`, which cvxpy finds once.

The vector w is the weights and then the form's *extra* variables.
"""

from collections.abc import Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import scipy

from polyrisk.errors import SolverError
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.convex_rules import ConvexRules
from polyrisk.lp.methods.conic.cones import Exponential, Orthant, SecondOrder, Zero
from polyrisk.lp.program import Halfspace

_SMALL = 10_000  # entries of a matrix for which sparse arithmetic costs more than it saves


class Block:
    """The rows of the cones of one kind and size, over the `columns` that they use."""

    def __init__(self, kind: type[Orthant], rows: Ints, matrix: Any, sides: Floats) -> None:
        self.kind, self.rows, self.sides = kind, rows, sides[rows]
        own = matrix[rows.ravel()]
        entries = 1 + np.diff(own.indptr).reshape(rows.shape).sum(axis=1, keepdims=True)
        self.parts = entries / entries.sum()  # a cone that sums many entries counts for more
        self.columns = used = np.unique(own.indices)
        self.places: Any = np.ix_(used, used)  # of its `square` in that of all the columns
        if used.size and used[-1] - used[0] < 1.5 * used.size:  # a slice is quicker than picking
            self.columns = np.arange(used[0], used[-1] + 1)
            self.places = (slice(used[0], used[-1] + 1),) * 2
        own = own[:, self.columns]
        size = own.shape[0] * own.shape[1]
        self._matrix = own.toarray() if size < max(_SMALL, 10 * own.nnz) else own
        self._transpose = self._matrix.T

    def times(self, w: Floats) -> Floats:
        return np.asarray(self._matrix @ w[self.columns]).reshape(self.rows.shape)

    def add_transposed(self, z: Floats, total: Floats) -> None:
        total[self.columns] += self._transpose @ z.ravel()

    def square(self, cone: Orthant) -> Floats:
        """`matrixᵀ D matrix`."""
        count, size = self.rows.shape
        if self.kind is SecondOrder and count == 1:  # its diagonal changes only by a factor
            vector = self._transpose @ cone.vectors[0][0]
            return np.asarray(cone.diagonal[0, -1] * self._gram + np.outer(vector, vector))
        total = _square(self._matrix, cone.diagonal.ravel())
        for vector in cone.vectors:
            starts = np.arange(0, vector.size + 1, size)
            sums = scipy.sparse.csr_array((vector.ravel(), np.arange(vector.size), starts))
            total += _square(sums @ self._matrix, np.ones(count))
        return total

    @cached_property
    def _gram(self) -> Floats:
        return _square(self._matrix, np.append(-1, np.ones(self.rows.size - 1)))


def _square(matrix: Any, weights: Floats) -> Floats:
    if isinstance(matrix, np.ndarray):
        return np.asarray(matrix.T @ (matrix * weights[:, None]))
    full = np.diff(matrix.indptr) > matrix.shape[1] / 10
    rest = matrix[~full]
    square = (rest.T @ (rest * weights[~full, None])).toarray()
    return np.asarray(square + _square(matrix[full].toarray(), weights[full]))


class ConicRules:
    """`blocks` is empty if some cone is of a kind that only Clarabel knows."""

    def __init__(self, x: Any, constraints: Sequence[Any]) -> None:
        import cvxpy as cp

        # The objective marks the weights' columns.
        self._problem = cp.Problem(cp.Minimize(cp.sum(x)), list(constraints))
        try:
            data, *self._way_back = self._problem.get_problem_data(cp.CLARABEL, solver_opts={})
        except cp.SolverError as error:
            raise SolverError(f"Clarabel cannot take these rules: {error}") from error
        self._order = np.argsort(data["c"] == 0, kind="stable")
        self._matrix, self._sides = scipy.sparse.csr_array(data["A"][:, self._order]), data["b"]
        self.weights, self.extras = x.size, self._order.size - x.size
        self.blocks = [
            Block(kind, rows, self._matrix, self._sides) for kind, rows in _kinds(data["dims"])
        ]
        if sum(block.rows.size for block in self.blocks) < self._sides.size:
            self.blocks = []

    def halfspace(self, w: Floats, duals: Sequence[Floats], width: int) -> Halfspace:
        """What each block's duals imply for a program of so many variables. The point and the
        duals are also left in the cvxpy objects, where the rules are read and priced."""
        z, values = np.zeros(self._sides.size), np.zeros(w.size)
        for block, own in zip(self.blocks, duals, strict=True):
            z[block.rows] = own
        values[self._order] = w
        raw = SimpleNamespace(status="Solved", x=values, z=z, obj_val=0, solve_time=0, iterations=0)
        self._problem.unpack_results(raw, *self._way_back)
        slope, n = z @ self._matrix, self.weights
        side = float(slope[:n] @ w[:n] + z @ (self._sides - self._matrix @ w))
        imbalance = float(np.abs(slope[n:]).max(initial=0))
        return Halfspace(np.append(slope[:n], np.zeros(width - n)), side, imbalance, {})


_FOUND: WeakKeyDictionary[ConvexRules, ConicRules] = WeakKeyDictionary()


def conic_form(rules: ConvexRules) -> ConicRules:
    """A search solves many programs under the same rules. Results keep those, but not this."""
    if rules not in _FOUND:
        _FOUND[rules] = ConicRules(rules.x, rules.constraints)
    return _FOUND[rules]


def _kinds(dims: Any) -> list[tuple[type[Orthant], Ints]]:
    """The rows of the cones that the interior point method knows, in Clarabel's order."""
    linear, sizes = dims.zero + dims.nonneg, np.array(dims.soc, dtype=int)
    starts, end = linear + np.cumsum(sizes) - sizes, linear + sizes.sum()
    kinds: list[tuple[type[Orthant], Ints]] = [
        (Zero, np.arange(dims.zero)[:, None]),
        (Orthant, np.arange(dims.zero, linear)[:, None]),
        *((SecondOrder, starts[sizes == size, None] + np.arange(size)) for size in set(dims.soc)),
        (Exponential, end + np.arange(3 * dims.exp).reshape(-1, 3)),
    ]
    return [(kind, rows) for kind, rows in kinds if rows.size]
