"""The convex rules alone in conic form, `sides - matrix @ w ∈ K`, which cvxpy finds once.

The vector w is the weights and then the form's *extra* variables.
"""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import scipy

from polyrisk.errors import SolverError
from polyrisk.inputs import Bools, Floats, Ints
from polyrisk.lp.convex_rules import ConvexRules
from polyrisk.lp.methods.conic.cones import Exponential, Orthant, SecondOrder, Zero
from polyrisk.lp.program import Halfspace

_MANY, _FEW = 200, 40  # weights; and entries of a root, or lines of a border
_SMALL = 10_000  # entries of a matrix for which sparse arithmetic costs more than it saves


class Block:
    """The rows of the cones of one kind and size, over the `columns` that they use."""

    def __init__(self, kind: type[Orthant], rows: Ints, matrix: Any, sides: Floats) -> None:
        self.kind, self.rows, self.sides = kind, rows, sides[rows]
        self.whole = own = matrix[rows.ravel()]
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
        if self.kind is SecondOrder and len(self.rows) == 1:  # its diagonal is only rescaled
            vector = self._transpose @ cone.vectors[0][0]
            return np.asarray(cone.diagonal[0, -1] * self._gram + np.outer(vector, vector))
        total = _square(self._matrix, cone.diagonal.ravel())
        for vector in cone.vectors:
            total += _square(_by_cone(vector) @ self._matrix, np.ones(len(vector)))
        return total

    @cached_property
    def _gram(self) -> Floats:
        return _square(self._matrix, np.append(-1, np.ones(self.rows.size - 1)))


def _by_cone(vectors: Floats) -> Any:
    """A line for each cone's vector, over that cone's rows."""
    starts = np.arange(0, vectors.size + 1, vectors.shape[1])
    return scipy.sparse.csr_array((vectors.ravel(), np.arange(vectors.size), starts))


def _square(matrix: Any, weights: Floats) -> Floats:
    if isinstance(matrix, np.ndarray):
        return np.asarray(matrix.T @ (matrix * weights[:, None]))
    full = np.diff(matrix.indptr) > matrix.shape[1] / 10
    rest = matrix[~full]
    square = (rest.T @ (rest * weights[~full, None])).toarray()
    return np.asarray(square + _square(matrix[full].toarray(), weights[full]))


class Layout(NamedTuple):
    """Which roots are `sums` of many variables. Without those and the `hubs`, each of the other
    extras, the `leaves`, is tied to one weight alone."""

    sums: Bools
    hubs: Ints
    leaves: Ints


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
        self._used = np.ones(self._order.size, dtype=bool)
        self.blocks = [
            Block(kind, rows, self._matrix, self._sides) for kind, rows in _kinds(data["dims"])
        ]
        if sum(block.rows.size for block in self.blocks) < self._sides.size:
            self.blocks = []

    def on(self, kept: Bools) -> "ConicRules":
        """With the other weights at 0. Its `halfspace` still holds for all the weights."""
        fewer = copy(self)
        fewer._used, fewer.weights = np.append(kept, self._used[kept.size :]), int(kept.sum())
        matrix = self._matrix[:, np.flatnonzero(fewer._used)]
        fewer.blocks = [Block(b.kind, b.rows, matrix, self._sides) for b in self.blocks]
        return fewer

    def roots(self, cones: Sequence[Orthant]) -> tuple[Any, Floats]:
        """Sparse rows, and the weights with which their squares add up to `matrixᵀ D matrix`."""
        rows, weights = [], []
        for block, cone in zip(self.blocks, cones, strict=True):
            rows += [block.whole, *(_by_cone(vector) @ block.whole for vector in cone.vectors)]
            weights += [cone.diagonal.ravel(), *(np.ones(len(vector)) for vector in cone.vectors)]
        return scipy.sparse.vstack(rows, "csr"), np.concatenate(weights)

    @cached_property
    def layout(self) -> Layout | None:
        """None unless the rules are sums over many assets."""
        n, rng = self.weights, np.random.default_rng(0)
        if n < _MANY or not self.blocks:
            return None
        # At random points of the cones no entry vanishes by chance.
        points = [(b.kind, rng.random(b.rows.shape), b.parts) for b in self.blocks]
        cones = [kind.near(s, 0.1, parts) for kind, s, parts in points]
        roots = abs(self.roots(cones)[0]).sign()
        sums = roots.sum(axis=1) > _FEW
        rest = roots[~sums]
        shared = (rest.sum(axis=0) > _FEW) & (np.arange(n + self.extras) >= n)
        ties = rest @ scipy.sparse.diags_array(1.0 * ~shared)
        _, groups = scipy.sparse.csgraph.connected_components(ties.T @ ties)
        tied = np.isin(groups[n:], groups[:n])
        hubs, leaves = n + np.flatnonzero(~tied), n + np.flatnonzero(tied)
        separate = np.unique(groups[:n]).size == n and sums.sum() + hubs.size < _FEW
        return Layout(sums, hubs, leaves) if separate else None

    def halfspace(self, point: Floats, duals: Sequence[Floats], width: int) -> Halfspace:
        """What each block's duals imply for a program of so many variables. The point and the
        duals are also left in the cvxpy objects, where the rules are read and priced."""
        z, (w, values) = np.zeros(self._sides.size), np.zeros((2, self._order.size))
        w[self._used] = point
        for block, own in zip(self.blocks, duals, strict=True):
            z[block.rows] = own
        values[self._order] = w
        raw = SimpleNamespace(status="Solved", x=values, z=z, obj_val=0, solve_time=0, iterations=0)
        self._problem.unpack_results(raw, *self._way_back)
        slope, n = z @ self._matrix, w.size - self.extras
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
