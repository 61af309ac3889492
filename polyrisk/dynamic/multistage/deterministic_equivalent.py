"""The deterministic equivalent: one LP for the whole tree, in numbers near 1.

Each of the `lp_nodes` owns its variables, its risk N, and its measure's auxiliaries. One of its
rows says that N is minus its payment plus the discounted risk of its children. Leaves are among
them only if they have something to decide or obey; otherwise their payments enter their parent's
rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from polyrisk.dynamic.multistage.program import Layer, Multistage
from polyrisk.dynamic.recursion.risk_cuts import Hulls
from polyrisk.dynamic.recursion.risk_rows import risk_rows
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.highs.entries import Entries, block
from polyrisk.lp.highs.model import LinearProgram, Sparse


@dataclass(frozen=True, eq=False)
class DeterministicEquivalent:
    """The first columns are the variables of the root's parent, which are fixed, and then those
    of the other parents. The first rows are the `decision_rows`, which hold variables only.

    1 stands for `size` in a variable, and for `unit` in a payment or a risk.
    """

    program: Multistage
    lp: LinearProgram
    size: float
    unit: float
    lp_nodes: Ints
    row_owners: Ints
    column_owners: Ints  # -1 for the root's parent
    decision_rows: int
    columns: tuple[Ints, Ints]  # of the inner nodes' variables, and of the leaves'
    inherited: Ints  # for each node, the columns of its parent's variables
    risk_columns: Ints  # for each of the lp_nodes
    payments: Sparse  # nodes by columns; each payment is this, plus its `fixed` part
    fixed: Floats
    image: Sparse  # nodes by rows: from the rows' duals to the worst case
    hulls: Hulls  # of the measures without a polytope, whose risks `lp` alone understates

    def decisions(self, point: Floats) -> tuple[Floats, Floats]:
        """The variables of the inner nodes and of the leaves, in the user's units."""
        layers = self.program.inner, self.program.leaves
        inner, leaves = (
            np.clip(self.size * point[columns], layer.lower, layer.upper) + 0.0
            for layer, columns in zip(layers, self.columns, strict=True)
        )
        return inner, leaves


def deterministic_equivalent(
    program: Multistage, money: float | None = None
) -> DeterministicEquivalent:
    """`money` is the size of variables and payments, if they share a unit. Otherwise both are
    guessed from the arrays."""
    tree, inner, leaves = program.tree, program.inner, program.leaves
    layers, n, d = (inner, leaves), len(tree), program.initial.size
    size, unit = (money, money) if money else units_of(layers, program.initial)
    lp_nodes = np.arange(n) if leaves.lower.size or leaves.row_lower.size else inner.nodes
    own = block(d, *inner.lower.shape), block(d + inner.lower.size, *leaves.lower.shape)
    start, risk = d + inner.lower.size + leaves.lower.size, risk_rows(program.steps, n)
    width = start + lp_nodes.size + risk.lower.size
    risk_columns, rank = np.full(n, -1), np.zeros(n + 1, dtype=np.intp)
    risk_columns[lp_nodes] = start + np.arange(lp_nodes.size)
    rank[inner.nodes] = 1 + np.arange(inner.nodes.size)
    inherited = d * rank[tree.parents, None] + np.arange(d)

    rules, pays, fixed, height = Entries(), Entries(), np.empty(n), 0
    for layer, columns in zip(layers, own, strict=True):
        rows, above = block(height, *layer.row_lower.shape), inherited[layer.nodes]
        rules.add(rows, columns, layer.matrix)
        rules.add(rows, above, layer.link)
        pays.add(layer.nodes[:, None], columns, layer.reward[:, None])
        pays.add(layer.nodes[:, None], above, layer.carried[:, None])
        fixed[layer.nodes], height = layer.payment / unit, height + rows.size
    payments, in_lp = pays.matrix(n, width) * (size / unit), risk_columns >= 0
    risks = scipy.sparse.csr_array(
        (np.ones(lp_nodes.size), (lp_nodes, risk_columns[lp_nodes])), (n, width)
    )
    node_values = scipy.sparse.diags_array(1.0 - in_lp) @ payments - risks
    matrix = scipy.sparse.vstack(
        [
            rules.matrix(height, width),
            (risks + payments - program.discount * _last(risk.cost, width))[lp_nodes],
            _last(risk.matrix, width) + risk.image.T.tocsr() @ node_values,
        ],
        format="csr",
    )

    def joined(side: str) -> Floats:
        return np.asarray(np.concatenate([getattr(one, side).ravel() for one in layers]) / size)

    def owners(side: str) -> list[Ints]:
        return [np.repeat(layer.nodes, getattr(layer, side).shape[1]) for layer in layers]

    floors, free = -(fixed * ~in_lp) @ risk.image, np.full(lp_nodes.size, np.inf)
    lp = LinearProgram(
        (np.arange(width) == risk_columns[tree.root]).astype(float),
        np.concatenate([program.initial / size, joined("lower"), -free, risk.lower]),
        np.concatenate([program.initial / size, joined("upper"), np.full(width - start, np.inf)]),
        matrix,
        np.concatenate([joined("row_lower"), -fixed[lp_nodes], floors]),
        np.concatenate([joined("row_upper"), -fixed[lp_nodes], floors + np.inf]),
    )
    return DeterministicEquivalent(
        program=program,
        lp=lp,
        size=size,
        unit=unit,
        lp_nodes=lp_nodes,
        row_owners=np.concatenate([*owners("row_lower"), lp_nodes, risk.row_owners]),
        column_owners=np.concatenate(
            [np.full(d, -1), *owners("lower"), lp_nodes, risk.column_owners]
        ),
        decision_rows=height,
        columns=own,
        inherited=inherited,
        risk_columns=risk_columns,
        payments=payments,
        fixed=fixed,
        image=_last(risk.image, matrix.shape[0]),
        hulls=risk.hulls(start + lp_nodes.size, node_values, fixed * ~in_lp),
    )


def _last(matrix: Sparse, width: int) -> Sparse:
    """The matrix as the last columns of a wider one."""
    parts = matrix.data, matrix.indices + (width - matrix.shape[1]), matrix.indptr
    return scipy.sparse.csr_array(parts, shape=(matrix.shape[0], width))


def units_of(layers: Sequence[Layer], initial: Floats) -> tuple[float, float]:
    """The size of a typical variable, and of a typical payment."""

    def typical(*names: str) -> float:
        """A median, so that a huge bound that stands for none changes nothing."""
        values = np.abs(np.concatenate([_all(layer, names) for layer in layers]))
        values = values[(values > 0) & np.isfinite(values)]
        return float(np.quantile(values, 0.5, method="lower")) if values.size else 0.0

    given = float(np.abs(initial).max(initial=0))
    size = max(given, typical("row_lower", "row_upper")) or typical("lower", "upper") or 1
    prices = np.abs(np.concatenate([_all(layer, ("reward", "carried")) for layer in layers]))
    return size, size * float(prices.max(initial=0)) or typical("payment") or 1


def _all(layer: Layer, names: tuple[str, ...]) -> Floats:
    return np.concatenate([getattr(layer, name).ravel() for name in names])
