"""Nested risk inside users' cvxpy models. Importing this module imports cvxpy."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy

from polyrisk.data.tree import ScenarioTree
from polyrisk.dynamic.payments import paying
from polyrisk.dynamic.risk_rows import RiskRows, risk_rows
from polyrisk.dynamic.steps import Step, nested_risks, worst_transitions
from polyrisk.errors import InputError
from polyrisk.inputs import Floats
from polyrisk.lp.expression import Risk

# No worst-case probability exceeds 1, so at this price it never pays to overstate a node's worth.
_PENALTY = 2.0


@dataclass(frozen=True, eq=False)
class _AtRoot:
    """The recursion in the form of a static measure, whose outcomes are discounted payments."""

    tree: ScenarioTree
    steps: Sequence[Step]

    def value(self, z: Floats, _: Floats) -> Floats:
        return np.asarray(nested_risks(self.steps, z, 1)[self.tree.root])

    def density(self, z: Floats, _: Floats) -> Floats:
        q = worst_transitions(self.steps, nested_risks(self.steps, z, 1))
        return self.tree.along_paths(q, np.multiply)

    def __repr__(self) -> str:
        return f"Nested on {self.tree!r}"


def nested_expression(
    tree: ScenarioTree, steps: Sequence[Step], payments: Any, discount: float
) -> Any:
    """The multistage LP with its rows as exact penalties, so that it needs no constraints."""
    if not isinstance(payments, cp.Expression) or payments.ndim != 1:
        found = f"{type(payments).__name__} of shape {getattr(payments, 'shape', None)}"
        raise InputError(f"payments must be a cvxpy vector, not {found}")
    size, leaves = len(tree), paying(tree, payments.size)
    factors = scipy.sparse.diags_array(discount ** tree.stages.astype(float), format="csc")
    present = (factors if leaves is None else factors[:, leaves]) @ payments
    worth = _free(size)
    excess = worth - present + _one_step_bounds(risk_rows(steps, size), worth)
    bound = _PENALTY * cp.sum(cp.pos(excess)) - worth[tree.root]
    formula: Any = _AtRoot(tree, steps)
    return Risk(bound, present, formula, tree.probabilities)


def _one_step_bounds(rows: RiskRows, worth: Any) -> Any:
    """`Polytope.expression` for every node at once."""
    if not rows.lower.size:
        return 0.0
    free = np.isinf(rows.lower)
    sides, caps, slacks = rows.cost[:, free], rows.cost[:, ~free], rows.matrix[:, ~free]
    reach = 2 * abs(sides).max(axis=1).toarray().ravel() + caps.sum(axis=1)
    capped = slacks.sum(axis=1) > 0
    prices = np.where(capped, slacks @ caps.sum(axis=0), 1.5 * reach[rows.row_owners])
    where = rows.row_owners, np.arange(prices.size)
    totals = scipy.sparse.csr_array((prices, where), shape=rows.image.shape)
    eta = _free(sides.shape[1])
    return sides @ eta + totals @ cp.pos(-(rows.matrix[:, free] @ eta + rows.image.T @ worth))


def _free(size: int) -> Any:
    return cp.Variable(size, value=np.zeros(size))
