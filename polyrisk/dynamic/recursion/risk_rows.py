"""Every node's measure as rows of one linear program, from the measure's polytope."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from polyrisk.dynamic.recursion.steps import Step, pooled
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.highs.model import Sparse
from polyrisk.lp.measures.base import Measure, Polyhedral
from polyrisk.lp.measures.polytope import Polytope


@dataclass(frozen=True, eq=False)
class RiskRows:
    """If w is the value of each node, the risk at node n of its children's values is the least
    `cost[n] @ a` over `a >= lower` with `matrix @ a + image.T @ w >= 0`.

    With y the duals of those rows, `image @ y` is the worst case.
    """

    cost: Sparse  # nodes by auxiliaries
    lower: Floats
    matrix: Sparse
    image: Sparse  # nodes by rows
    row_owners: Ints
    column_owners: Ints


def coherent(measure: Measure) -> Polyhedral:
    polyhedral = measure.polyhedral()
    if not polyhedral.coherent:
        raise InputError(
            f"a multistage LP needs monotone, cash-invariant measures, and {measure!r} is not "
            "one. Use AVaR, MeanAVaR, or MeanSemideviation with a weight up to 1"
        )
    return polyhedral


def risk_rows(steps: Sequence[Step], size: int) -> RiskRows:
    """`size` is the number of nodes. A node's rows are together, in the order of its terms."""
    nobody, empty = np.empty(0, dtype=np.intp), scipy.sparse.csr_array((0, 0))
    blank = Polytope(empty, empty, np.empty(0), np.empty(0))
    parts, children, by_row, by_side = [blank], [nobody], [nobody], [nobody]
    for nodes, below, p, measure in pooled(steps):
        for term in coherent(measure).terms:
            parts.append(part := term.polytopes(p))
            children.append(below.ravel())
            by_row.append(np.repeat(nodes, part.caps.size // nodes.size))
            by_side.append(np.repeat(nodes, part.sides.size // nodes.size))
    whole, row_owners = Polytope.beside(parts), np.concatenate(by_row)
    cost, lower, matrix = whole.epigraph()
    column_owners = np.concatenate([*by_side, row_owners[np.isfinite(whole.caps)]])
    image = placed(np.concatenate(children), size) @ whole.image
    order = np.argsort(row_owners, kind="stable")
    cost = placed(column_owners, size, cost)
    return RiskRows(cost, lower, matrix[order], image[:, order], row_owners[order], column_owners)


def placed(rows: Ints, height: int, values: Floats | None = None) -> Sparse:
    """The matrix with one entry in each column, 1 by default, in these rows."""
    values = np.ones(rows.size) if values is None else values
    return scipy.sparse.csr_array((values, (rows, np.arange(rows.size))), (height, rows.size))
