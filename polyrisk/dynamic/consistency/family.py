"""Any family of conditional measures on one tree, and payments moved through time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.measures.nested import DynamicMeasure
from polyrisk.dynamic.recursion.steps import as_tree, discount_of
from polyrisk.errors import InputError
from polyrisk.inputs import Bools, Floats, Vector, floats, labels_of, vector
from polyrisk.lp.measures.base import Measure

TOLERANCE = 1e-9  # relative to the amounts that a node looks at

# From a tree and a payment at every node to the risk at every node, in money of that node's date.
Family: TypeAlias = Callable[[ScenarioTree, Floats], Vector]


@dataclass(frozen=True, eq=False)
class RiskEvaluator:
    """A family on one tree, with the interest at which payments move from one date to another."""

    family: Family
    tree: ScenarioTree
    rate: float

    @classmethod
    def of(cls, family: Family, tree: ScenarioTree, rate: float | None) -> "RiskEvaluator":
        return cls(family, as_tree(tree), rate_of(family, rate))

    @cached_property
    def possible(self) -> Bools:
        return reached(self.tree)

    @cached_property
    def judged(self) -> Bools:
        """The nodes at which a notion must hold: it holds almost surely, and before the end."""
        return self.possible & ~self.tree.is_leaf

    def risks(self, payments: Floats) -> Floats:
        """The risk at every node, which may not be finite."""
        if isinstance(self.family, DynamicMeasure):
            return self.family.value(self.tree, payments)
        given = self.family(self.tree, payments.copy())
        what = "the risks that the family returns"
        if labels_of(given) is not None:
            return vector(given, what, self.tree.names, infinite=True)
        if (risks := floats(given, what)).shape != payments.shape:
            nodes = f"one for each of the {payments.size} nodes"
            raise InputError(f"{what} must be {nodes}, but the shape is {risks.shape}")
        return risks.copy()

    def finite_risks(self, payments: Floats) -> Floats:
        return vector(self.risks(payments), "the risks that the family returns", self.tree.names)

    def deferred(self, payments: Floats) -> Floats:
        """The payments moved to the ends of their paths, with interest."""
        carried = payments.copy()
        for _, nodes, children in self.tree.families:
            carried[children] += (1 + self.rate) * carried[nodes, None]
        return np.where(self.tree.is_leaf, carried, 0.0)

    def as_final_payment(self, amounts: Floats, stage: int) -> Floats:
        """The final payment whose present value is these amounts at the nodes of a stage."""
        return self.deferred(np.where(self.tree.stages == stage, amounts, 0.0))

    def sizes(self, payments: Floats) -> Floats:
        """The largest payment at or after each node, or 1 if there is none: rounding's scale."""
        largest = np.abs(payments)
        for _, nodes, children in reversed(self.tree.families):
            below = largest[children].max(axis=1) / (1 + self.rate)
            largest[nodes] = np.maximum(largest[nodes], below)
        return np.where(largest > 0, largest, 1.0)


def rate_of(family: object, rate: float | None) -> float:
    """The rate given, or else the family's own, or else 0."""
    if isinstance(family, Measure):
        raise InputError(
            f"{family!r} is a measure for one date; say how it applies at each node, as in "
            f"Nested({family!r}) or Recalculated({family!r})"
        )
    if not callable(family) or isinstance(family, type):
        raise InputError(
            "expected a family such as Nested(AVaR(tail=0.05)), or a function of a tree and "
            f"payments, not {family!r}"
        )
    own: float | None = getattr(family, "rate", None)
    discount_of(chosen := (own or 0) if rate is None else rate)
    if own is not None and chosen != own:
        raise InputError(f"rate is {chosen:g}, but the family has its own, {own:g}; leave it out")
    return float(chosen)


def reached(tree: ScenarioTree) -> Bools:
    """The nodes of positive probability, however small."""
    return tree.along_paths(tree.probabilities > 0, np.logical_and)
