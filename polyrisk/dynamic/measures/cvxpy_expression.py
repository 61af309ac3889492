"""Nested risk inside users' cvxpy models. Importing this module imports cvxpy."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy

from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.recursion.payments import paying
from polyrisk.dynamic.recursion.risk_rows import RiskRows, coherent, has_polytope, placed, risk_rows
from polyrisk.dynamic.recursion.steps import Step, nested_risks, worst_transitions
from polyrisk.errors import InputError
from polyrisk.inputs import Floats
from polyrisk.lp.measures.cvxpy_atom import RiskAtom
from polyrisk.lp.measures.shortfall import Convex

# No worst-case probability exceeds 1, so at this price it never pays to overstate a node's value.
_PENALTY = 2.0


@dataclass(frozen=True, eq=False)
class _AtRoot:
    """The recursion in the form of a static measure, whose outcomes are the payments."""

    tree: ScenarioTree
    steps: Sequence[Step]
    discount: float = 1  # 1 where the outcomes are discounted already

    def value(self, z: Floats, _: Floats) -> Floats:
        return np.asarray(nested_risks(self.steps, z, self.discount)[self.tree.root])

    def density(self, z: Floats, _: Floats) -> Floats:
        q = worst_transitions(self.steps, nested_risks(self.steps, z, self.discount))
        return self.tree.along_paths(q, np.multiply) * self.discount**self.tree.stages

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
    if not all(has_polytope(step.measure) for step in steps):
        paid = payments if leaves is None else placed(leaves, size) @ payments
        recursion: Any = _AtRoot(tree, steps, discount)
        return RiskAtom(
            _convex_bound(tree, steps, paid, discount), paid, recursion, tree.probabilities
        )
    factors = scipy.sparse.diags_array(discount ** tree.stages.astype(float), format="csc")
    present = (factors if leaves is None else factors[:, leaves]) @ payments
    node_values = _free(size)
    excess = node_values - present + _one_step_bounds(risk_rows(steps, size), node_values)
    bound = _PENALTY * cp.sum(cp.pos(excess)) - node_values[tree.root]
    formula: Any = _AtRoot(tree, steps)
    return RiskAtom(bound, present, formula, tree.probabilities)


def _convex_bound(tree: ScenarioTree, steps: Sequence[Step], paid: Any, discount: float) -> Any:
    """Convex measures are not homogeneous, so the discount stays in the recursion."""
    node_values, needs, linear = _free(len(tree)), _free(len(tree)), np.ones(len(tree))
    constraints, others = [], []
    for step in steps:
        if isinstance(step.measure, Convex):
            linear[step.nodes] = 0
            covered = node_values[step.children] + needs[step.nodes][:, None]
            constraints += step.measure.acceptance(covered, step.p)
        elif has_polytope(coherent(step.measure)):
            others.append(step)
        else:
            linear[step.nodes] = 0
            constraints += [
                step.measure.bound(node_values[below], p) <= needs[node]
                for node, below, p in zip(step.nodes, step.children, step.p, strict=True)
            ]
    risks = cp.multiply(1 - linear, needs) + _one_step_bounds(
        risk_rows(others, len(tree)), node_values
    )
    constraints.append(node_values + discount * risks <= paid)
    return cp.transforms.indicator(constraints) - node_values[tree.root]


def _one_step_bounds(rows: RiskRows, node_values: Any) -> Any:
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
    return sides @ eta + totals @ cp.pos(-(rows.matrix[:, free] @ eta + rows.image.T @ node_values))


def _free(size: int) -> Any:
    return cp.Variable(size, value=np.zeros(size))
