"""Every node's measure as rows of one linear program: its polytope, or else a first cut."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from polyrisk.dynamic.recursion.risk_cuts import Hulls
from polyrisk.dynamic.recursion.steps import Step, pooled
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.highs.model import Sparse
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.polytope import Polytope
from polyrisk.lp.measures.shortfall import Convex


@dataclass(frozen=True, eq=False)
class RiskRows:
    """If w is the value of each node, the risk at node n of its children's values is the least
    `cost[n] @ a` over `a >= lower` with `matrix @ a + image.T @ w >= 0`.

    With y the duals of those rows, `image @ y` is the worst case.

    The `curved` steps have no polytope. Each of their nodes has one auxiliary and one row, which
    give a bound from below until `hulls` adds more.
    """

    cost: Sparse  # nodes by auxiliaries
    lower: Floats
    matrix: Sparse
    image: Sparse  # nodes by rows
    row_owners: Ints
    column_owners: Ints
    curved: tuple[Step, ...] = ()

    def hulls(self, first: int, values: Sparse, fixed: Floats) -> Hulls:
        """For a program whose auxiliaries start at the column `first`, and in which the nodes are
        worth `values @ point + fixed`."""
        columns = np.zeros(fixed.size, dtype=np.intp)
        columns[self.column_owners] = first + np.arange(self.column_owners.size)
        return Hulls(self.curved, columns, scipy.sparse.csr_array(values), fixed)


def has_polytope(measure: Measure) -> bool:
    try:
        measure.polyhedral()
    except InputError:
        return False
    return True


def coherent(measure: Measure) -> Measure:
    """The measure, if decisions can be optimised under its nesting; otherwise the reason."""
    if measure.coherent:
        return measure
    measure.terms_in(1.0)  # one that is not even convex says so
    if (mass := getattr(measure, "mass", 1)) is None or abs(mass - 1) > 1e-12:
        fault = "a sure payment does not lower it by that amount, so it is no sum of money that "
        fault += "can stand in for what follows a node"
    elif isinstance(measure, Convex):
        fault = "it is convex but not polyhedral or homogeneous, so its worst case bears a "
        fault += "penalty. Nested(...).expression puts it in a cvxpy model"
    else:
        fault = "its worst case need not be probabilities of a node's children, so a better "
        fault += "future could raise the risk today"
    raise InputError(
        "a multistage LP needs monotone, cash-invariant, homogeneous measures, and "
        f"{measure!r} is not one: {fault}. Use a coherent measure, such as AVaR, MeanAVaR, EVaR, "
        "or MeanSemideviation with a weight up to 1"
    )


def risk_rows(steps: Sequence[Step], size: int) -> RiskRows:
    """`size` is the number of nodes. A node's rows are together, in the order of its terms."""
    nobody, empty = np.empty(0, dtype=np.intp), scipy.sparse.csr_array((0, 0))
    blank = Polytope(empty, empty, np.empty(0), np.empty(0))
    parts, children, by_row, by_side = [blank], [nobody], [nobody], [nobody]
    steps = pooled(steps)
    for nodes, below, p, measure in steps:
        for part in _envelopes(coherent(measure), p):
            parts.append(part)
            children.append(below.ravel())
            by_row.append(np.repeat(nodes, part.caps.size // nodes.size))
            by_side.append(np.repeat(nodes, part.sides.size // nodes.size))
    whole, row_owners = Polytope.beside(parts), np.concatenate(by_row)
    cost, lower, matrix = whole.epigraph()
    column_owners = np.concatenate([*by_side, row_owners[np.isfinite(whole.caps)]])
    image = placed(np.concatenate(children), size) @ whole.image
    order = np.argsort(row_owners, kind="stable")
    cost = placed(column_owners, size, cost)
    curved = tuple(step for step in steps if not has_polytope(step.measure))
    rows = matrix[order], image[:, order], row_owners[order]
    return RiskRows(cost, lower, *rows, column_owners, curved)


def _envelopes(measure: Measure, p: Floats) -> list[Polytope]:
    """Those of the terms, for the rows of p. Without polytopes, one worst case of each row."""
    if has_polytope(measure):
        return [term.polytopes(p) for term in measure.polyhedral().terms]
    count, width = p.shape
    q = measure.density(np.tile(first_outcomes(width), (count, 1)), p)
    image = placed(np.repeat(np.arange(count), width), count, q.ravel()).T.tocsr()
    eye = scipy.sparse.eye_array(count, format="csr")
    return [Polytope(image, eye, np.ones(count), np.full(count, np.inf))]


def first_outcomes(width: int) -> Floats:
    """Where a measure without a polytope gives its first cut."""
    return np.arange(width) / width


def placed(rows: Ints, height: int, values: Floats | None = None) -> Sparse:
    """The matrix with one entry in each column, 1 by default, in these rows."""
    values = np.ones(rows.size) if values is None else values
    return scipy.sparse.csr_array((values, (rows, np.arange(rows.size))), (height, rows.size))
