"""Risk at every node of a tree: conditional, recalculated and nested."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.data.lattices.lattice import Lattice, Payments
from polyrisk.data.trees.tree import ScenarioTree, grouped
from polyrisk.dynamic.recursion.backward import Model, as_numbers, nested_on_lattice
from polyrisk.dynamic.recursion.payments import payments_of
from polyrisk.dynamic.recursion.steps import (
    Schedule,
    any_convex,
    as_tree,
    by_row,
    discount_of,
    kinds_of,
    matched,
    nested_risks,
    one_step,
    schedule,
    steps_of,
    worst_penalties,
    worst_transitions,
)
from polyrisk.dynamic.recursion.stopping import When, conditional_distributions, stopping_time
from polyrisk.inputs import Floats, Ints, Vector


@dataclass(frozen=True)
class DynamicMeasure(ABC):
    """A risk at every node. `risk` is one measure, a list with one for each stage, or a mapping
    from nodes, in which "*" stands for all others. `rate` is the interest for one stage."""

    risk: Schedule
    _: KW_ONLY
    rate: float = 0

    def __post_init__(self) -> None:
        discount_of(self.rate)
        if isinstance(self.risk, Mapping | pd.Series):
            risk: Schedule = {node: one_step(measure) for node, measure in self.risk.items()}
        elif isinstance(self.risk, list | tuple):
            risk = tuple(map(one_step, self.risk))
        else:
            risk = one_step(self.risk)
        object.__setattr__(self, "risk", risk)

    @property
    def discount(self) -> float:
        return discount_of(self.rate)

    @abstractmethod
    def value(self, tree: ScenarioTree, payments: Floats, nodes: Ints | None = None) -> Floats:
        """The risk at these nodes, or at all, for a checked payment at every node."""

    def __call__(
        self, tree: ScenarioTree, payments: Vector | None = None, *, at: When | None = None
    ) -> pd.Series:
        """The risk at every node, or `at` a stage or the nodes of a stopping time.

        Payments are for every node or for the leaves. By default they are the tree's values.
        """
        paid = payments_of(as_tree(tree), payments)
        nodes = None if at is None else stopping_time(tree, at)
        names = tree.names if nodes is None else tree.names[nodes]
        return pd.Series(self.value(tree, paid, nodes), names, name="risk", copy=False)


class Recalculated(DynamicMeasure):
    """Each node's measure of the discounted sum of its own payment and all later ones.

    >>> from polyrisk import AVaR
    >>> tree = ScenarioTree([-1, 0, 0, 1, 1, 2, 2], [1] + [0.5] * 6)
    >>> Recalculated(AVaR(tail=0.5))(tree, [0, -4, -2, -3]).tolist()[:3]
    [3.5, 4.0, 3.0]
    """

    def value(self, tree: ScenarioTree, payments: Floats, nodes: Ints | None = None) -> Floats:
        nodes = np.arange(len(tree)) if nodes is None else nodes
        measures, chosen = schedule(tree, self.risk)
        past = self._past(tree, payments)
        # A leaf is certain. Its parent's measure gives its value, which is 0 for a deviation.
        masses = np.array([getattr(measure, "mass", 1.0) for measure in measures] or [1.0])
        risks = -masses[chosen[np.where(tree.parents < 0, tree.root, tree.parents)]]
        risks *= past + payments
        inner, kinds = nodes[~tree.is_leaf[nodes]], kinds_of(measures)
        for found, leaves, p, totals in conditional_distributions(
            tree, inner, payments, self.discount
        ):
            for rows in grouped(np.arange(found.size), kinds[chosen[found]]):
                here = found[rows]
                measure = matched(measures[chosen[here[0]]], tree, here, leaves[rows])
                measure = by_row(measure, measures, chosen[here])
                risks[here] = measure.value(past[here, None] + totals[rows], p[rows])
        return np.asarray(risks[nodes] + 0.0)

    def _past(self, tree: ScenarioTree, payments: Floats) -> Floats:
        """What each node counts of the payments before it."""
        return np.zeros(len(tree))


class Conditional(Recalculated):
    """Each node's measure of one quantity, the sum of all the payments on a path, given that the
    node is reached. It is valued at the node's date, so earlier payments have earned interest.

    >>> from polyrisk import AVaR
    >>> tree = ScenarioTree([-1, 0, 1, 1], [1, 1, 0.5, 0.5])
    >>> Conditional(AVaR(tail=0.5))(tree, [10, 0, -4, 2]).tolist()
    [-6.0, -6.0, -6.0, -12.0]
    """

    def _past(self, tree: ScenarioTree, payments: Floats) -> Floats:
        past = np.zeros(len(tree))
        for _, nodes, children in tree.families:
            past[children] = (1 + self.rate) * (past[nodes] + payments[nodes])[:, None]
        return past


class Nested(DynamicMeasure):
    """`N = -payment + risk(-N of the children) / (1 + rate)`, which is time-consistent.

    >>> from polyrisk import AVaR
    >>> tree = ScenarioTree([-1, 0, 0, 1, 1, 2, 2], [1] + [0.5] * 6)
    >>> Nested(AVaR(tail=0.5))(tree, [0, -4, -2, -3]).tolist()[:3]
    [4.0, 4.0, 3.0]
    """

    def value(self, tree: ScenarioTree, payments: Floats, nodes: Ints | None = None) -> Floats:
        risks = nested_risks(steps_of(tree, self.risk, stacked=True), payments, self.discount)
        return risks if nodes is None else risks[nodes]

    def __call__(
        self, tree: Model, payments: Payments = None, *, at: When | None = None
    ) -> pd.Series:
        """The risk at every node of a tree, or at every state of a lattice."""
        if isinstance(tree, Lattice):
            return nested_on_lattice(tree, self.risk, payments, self.discount, at)
        return super().__call__(tree, as_numbers(payments, "payments"), at=at)

    def worst_case(self, tree: ScenarioTree, payments: Vector | None = None) -> pd.DataFrame:
        """For each node, the worst-case probability of the `transition` into it from its parent,
        and of the `path` to it. For coherent measures the root's risk is the expected discounted
        loss under these.

        Convex measures add the `penalty` of each node's own step, and the `total_penalty` from
        the node on. A node's risk is its expected discounted loss less that total."""
        paid, steps = payments_of(as_tree(tree), payments), steps_of(tree, self.risk, stacked=True)
        q = worst_transitions(steps, nested_risks(steps, paid, self.discount))
        table = {"transition": q, "path": tree.along_paths(q, np.multiply)}
        if any_convex(steps):
            table["penalty"], table["total_penalty"] = worst_penalties(steps, q, self.discount)
        return pd.DataFrame(table, tree.names)

    def expression(self, tree: ScenarioTree, payments: Any) -> Any:
        """The root's risk as a convex cvxpy expression. `payments` is an affine or concave cvxpy
        vector, for every node or for the leaves, in the tree's order."""
        from polyrisk.dynamic.measures.cvxpy_expression import nested_expression

        steps = steps_of(tree, self.risk, stacked=True)
        return nested_expression(tree, steps, payments, self.discount)
