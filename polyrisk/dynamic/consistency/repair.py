"""Sustainable processes, and the recursion that finds the least of them."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.consistency.family import TOLERANCE, Family, RiskEvaluator, rate_of
from polyrisk.dynamic.recursion.payments import payments_of
from polyrisk.dynamic.recursion.stopping import When, stopping_time
from polyrisk.inputs import Vector, vector


@dataclass(frozen=True)
class Repaired:
    """`N = -payment + the family's risk of -N at the children`, from the leaves up."""

    family: Family
    rate: float

    def __call__(
        self, tree: ScenarioTree, payments: Vector | None = None, *, at: When | None = None
    ) -> pd.Series:
        evaluator = RiskEvaluator.of(self.family, tree, self.rate)
        risks = 0.0 - payments_of(tree, payments)
        for stage in reversed(range(tree.depth)):
            here = (tree.stages == stage) & ~tree.is_leaf
            risks[here] += evaluator.finite_risks(evaluator.as_final_payment(-risks, stage + 1))[
                here
            ]
        found = pd.Series(risks, tree.names, name="risk")
        return found if at is None else found.iloc[stopping_time(tree, at)]


def make_consistent(family: Family, *, rate: float | None = None) -> Repaired:
    """The family applied one step at a time. It is strongly consistent, provided that the family
    gives a sure payment the risk of minus its present value.

    >>> from polyrisk import AVaR, Recalculated
    >>> tree = ScenarioTree([-1, 0, 0, 1, 1, 2, 2], [1] + [0.5] * 6)
    >>> make_consistent(Recalculated(AVaR(tail=0.5)))(tree, [0, -4, -2, -3]).tolist()[:3]
    [4.0, 4.0, 3.0]
    """
    return Repaired(family, rate_of(family, rate))


@dataclass(frozen=True, eq=False)
class Sustainability:
    """The `risks` of each node's adjustment, and the possible nodes at which that is above 0."""

    risks: pd.Series
    failures: tuple[Hashable, ...]

    @property
    def ok(self) -> bool:
        return not self.failures


def check_sustainable(
    family: Family,
    tree: ScenarioTree,
    capital: Vector,
    payments: Vector | None = None,
    *,
    rate: float | None = None,
) -> Sustainability:
    """Whether it is acceptable at every node to have its `capital` and to owe the next node's.

    With `payments`, each node also receives its own, and the capital at a leaf must cover a loss.

    >>> from polyrisk import AVaR, Recalculated
    >>> tree = ScenarioTree([-1, 0, 0, 1, 1, 2, 2], [1] + [0.5] * 6)
    >>> check_sustainable(Recalculated(AVaR(tail=0.5)), tree, [3.5, 4, 3, 0, 4, 2, 3]).failures
    (0,)
    """
    evaluator = RiskEvaluator.of(family, tree, rate)
    held = vector(capital, "capital", tree.names)
    means = held if payments is None else held + payments_of(tree, payments)
    risks = np.zeros(len(tree)) if payments is None else -means
    for stage in range(tree.depth):
        here = (tree.stages == stage) & ~tree.is_leaf
        adjustment = evaluator.as_final_payment(means, stage) - evaluator.as_final_payment(
            held, stage + 1
        )
        risks[here] = evaluator.finite_risks(adjustment)[here]
    margin = TOLERANCE * evaluator.sizes(np.maximum(np.abs(held), np.abs(means)))
    failures = tuple(tree.names[evaluator.possible & (risks > margin)])
    return Sustainability(pd.Series(risks + 0.0, tree.names, name="risk"), failures)
