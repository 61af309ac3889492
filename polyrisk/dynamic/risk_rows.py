"""Every node's measure as rows of one linear program, from the measure's polytope."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from polyrisk.data.tree import grouped
from polyrisk.dynamic.steps import Step
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.highs import Sparse
from polyrisk.lp.measure import Measure, Polyhedral
from polyrisk.lp.polytope import Polytope


@dataclass(frozen=True, eq=False)
class RiskRows:
    """If w is the worth of each node, the risk at node n of its children's worth is the least
    `cost[n] @ a` over `a >= lower` with `matrix @ a + image.T @ w >= 0`.

    With y the duals of those rows, `image @ y` is the worst case.
    """

    cost: Sparse  # nodes by auxiliaries
    lower: Floats
    matrix: Sparse
    image: Sparse  # nodes by rows
    row_owners: Ints
    column_owners: Ints


class Entries:
    """The entries of a sparse matrix, gathered block by block."""

    def __init__(self) -> None:
        self._parts = [(np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp), np.empty(0))]

    def add(self, rows: Ints, columns: Ints, blocks: Floats) -> None:
        """Put `blocks[k]` at `rows[k]` by `columns[k]`. One block may serve for every k."""
        i, j = np.nonzero(blocks if blocks.ndim == 2 else blocks.any(axis=0))
        values = np.broadcast_to(blocks[..., i, j], (len(rows), i.size))
        self._parts.append((rows[:, i].ravel(), columns[:, j].ravel(), values.ravel()))

    def repeat(self, rows: Ints, columns: Ints, block: Sparse) -> None:
        """The same for one sparse block."""
        one = block.tocoo()
        values = np.tile(one.data, len(rows))
        self._parts.append((rows[:, one.row].ravel(), columns[:, one.col].ravel(), values))

    def matrix(self, height: int, width: int) -> Sparse:
        rows, columns, values = map(np.concatenate, zip(*self._parts, strict=True))
        kept = values != 0
        where = rows[kept].astype(np.int32), columns[kept].astype(np.int32)
        return scipy.sparse.csr_array((values[kept], where), shape=(height, width))


def block(start: int, count: int, width: int) -> Ints:
    """Consecutive positions, in `count` rows."""
    return start + np.arange(count * width).reshape(count, width)


def coherent(measure: Measure) -> Polyhedral:
    polyhedral = measure.polyhedral()
    if not polyhedral.coherent:
        raise InputError(
            f"a multistage LP needs monotone, cash-invariant measures, and {measure!r} is not "
            "one. Use AVaR, MeanAVaR, or MeanSemideviation with a weight up to 1"
        )
    return polyhedral


def risk_rows(steps: Sequence[Step], size: int) -> RiskRows:
    """`size` is the number of nodes."""
    costs, matrices, images = Entries(), Entries(), Entries()
    nobody = np.empty(0, dtype=np.intp)
    lowers, row_owners, column_owners, height, width = [np.empty(0)], [nobody], [nobody], 0, 0
    for nodes, children, polytope in polytopes(steps):
        cost, lower, matrix = polytope.epigraph()
        rows = block(height, nodes.size, matrix.shape[0])
        columns = block(width, nodes.size, cost.size)
        costs.add(nodes[:, None], columns, cost[None])
        matrices.repeat(rows, columns, matrix)
        images.repeat(children, rows, polytope.image)
        lowers.append(np.tile(lower, nodes.size))
        row_owners.append(np.repeat(nodes, rows.shape[1]))
        column_owners.append(np.repeat(nodes, cost.size))
        height, width = height + rows.size, width + columns.size
    return RiskRows(
        costs.matrix(size, width),
        np.concatenate(lowers),
        matrices.matrix(height, width),
        images.matrix(size, height),
        np.concatenate(row_owners),
        np.concatenate(column_owners),
    )


def polytopes(steps: Sequence[Step]) -> Iterator[tuple[Ints, Ints, Polytope]]:
    """Nodes with the same measure and probabilities, their children, and their envelope."""
    for nodes, children, p, measure in steps:
        polyhedral = coherent(measure)
        kinds = np.zeros(len(p), dtype=np.intp)
        if (p != p[0]).any():
            kinds = np.unique(p, axis=0, return_inverse=True)[1].ravel()
        for rows in grouped(np.arange(len(p)), kinds):
            yield nodes[rows], children[rows], polyhedral.polytope(p[rows[0]])
