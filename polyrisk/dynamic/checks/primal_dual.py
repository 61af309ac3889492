"""The root's nested risk as a linear program, and as its dual.

Coherent measures are homogeneous, so discounting goes into the payments and not the matrix.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from polyrisk.data.trees.tree import ScenarioTree, grouped
from polyrisk.dynamic.recursion.risk_rows import RiskRows
from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Bools, Floats, Ints
from polyrisk.lp.highs.model import LinearProgram

FOREST_SIZE = 5_000  # nodes in one program; the simplex method's time grows with their square


class Forest(NamedTuple):
    """A forest within the tree: its `nodes`, their rows, and the place among them of each one's
    root."""

    nodes: Ints
    rows: RiskRows
    tops: Ints


def primal_lp(rows: RiskRows, roots: Bools, payments: Floats) -> LinearProgram:
    """The least N at the roots, where `N >= -payment + risk(-N of the children)` at every node.

    The columns are N, then each node's thresholds and shortfalls.
    """
    size, height = rows.image.shape
    blocks = [[scipy.sparse.eye_array(size), -rows.cost], [-rows.image.T, rows.matrix]]
    lower = np.append(np.full(size, -np.inf), rows.lower)
    return LinearProgram(
        cost=np.append(roots, np.zeros(rows.lower.size)),
        lower=lower,
        upper=np.full(lower.size, np.inf),
        matrix=scipy.sparse.block_array(blocks, format="csr"),
        row_lower=np.append(-payments, np.zeros(height)),
        row_upper=np.full(size + height, np.inf),
    )


def dual_lp(rows: RiskRows, roots: Bools, payments: Floats) -> LinearProgram:
    """The greatest expected loss under a path measure whose every step lies in its envelope.

    The columns are each node's probability, then each node's witness times that probability.
    """
    size, height = rows.image.shape
    blocks = [[scipy.sparse.eye_array(size), -rows.image], [-rows.cost.T, rows.matrix.T]]
    return LinearProgram(
        cost=np.append(-payments, np.zeros(height)),
        lower=np.zeros(size + height),
        upper=np.full(size + height, np.inf),
        matrix=scipy.sparse.block_array(blocks, format="csr"),
        row_lower=np.append(roots, np.where(np.isinf(rows.lower), 0.0, -np.inf)),
        row_upper=np.append(roots, np.zeros(rows.lower.size)),
        maximize=True,
    )


def optima(tree: ScenarioTree, rows: RiskRows, payments: Floats) -> tuple[float, float]:
    """The values of the primal and the dual, for discounted payments.

    A large tree is solved in pieces from the leaves up. The optimum of a subtree then stands in
    for it, and each of the two programs sees only its own optima.
    """
    primal, dual = payments.copy(), payments.copy()
    for nodes, own, tops in _forests(tree, rows):
        roots = tops == np.arange(nodes.size)
        risks = _solved(primal_lp(own, roots, primal[nodes]))[: nodes.size]
        primal[nodes[roots]] = -risks[roots]
        q = _solved(dual_lp(own, roots, dual[nodes]))[: nodes.size]
        dual[nodes[roots]] = np.bincount(tops, q * dual[nodes], nodes.size)[roots]
    return 0.0 - float(primal[tree.root]), 0.0 - float(dual[tree.root])


def _forests(tree: ScenarioTree, rows: RiskRows) -> Iterator[Forest]:
    inner = np.flatnonzero(~tree.is_leaf)
    inner = inner[np.argsort(-tree.stages[inner], kind="stable")]
    for parents in grouped(inner, np.cumsum(tree.branching[inner]) // FOREST_SIZE):
        inside = np.zeros(len(tree) + 1, dtype=bool)  # the last is for the root's parent
        inside[parents] = True
        nodes = np.flatnonzero(inside[:-1] | inside[tree.parents])
        tops = np.searchsorted(
            nodes, np.where(inside[tree.parents[nodes]], tree.parents[nodes], nodes)
        )
        for _ in range(nodes.size.bit_length()):
            tops = tops[tops]
        i, j = np.flatnonzero(inside[rows.row_owners]), np.flatnonzero(inside[rows.column_owners])
        own = RiskRows(
            cost=rows.cost[nodes][:, j],
            lower=rows.lower[j],
            matrix=rows.matrix[i][:, j],
            image=rows.image[nodes][:, i],
            row_owners=np.searchsorted(nodes, rows.row_owners[i]),
            column_owners=np.searchsorted(nodes, rows.column_owners[j]),
        )
        yield Forest(nodes, own, tops)


def _solved(program: LinearProgram) -> Floats:
    try:
        # Presolve folds the leaves into their parents, and Devex pricing is the cheaper on a tree.
        return program.model(presolve="on", simplex_dual_edge_weight_strategy=1).solve().point
    except (InfeasibleError, UnboundedError) as error:
        raise SolverError(f"an envelope on the tree is empty or unbounded: {error}") from None
