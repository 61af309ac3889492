"""What the holdings at a point of the multistage LP lead to, by the direct formulas."""

from typing import NamedTuple

import numpy as np

from polyrisk.dynamic.multistage.deterministic_equivalent import DeterministicEquivalent
from polyrisk.inputs import Floats
from polyrisk.portfolio.plans.rebalancing import Rebalancing


class PlanReplay(NamedTuple):
    held: Floats  # decision nodes by assets
    payments: Floats  # by node
    expected_wealth: float
    nested_risk: float
    breach: float  # of any rule, as a share of the money in the plan


def replay_plan(
    problem: Rebalancing, equivalent: DeterministicEquivalent, point: Floats
) -> PlanReplay:
    tree, (inner, shortfalls) = problem.tree, equivalent.decisions(point)
    held = inner[:, : len(problem.assets)]
    wealth = (problem.brought(held).sum(axis=1) + problem.flows)[tree.is_leaf]
    if problem.target is not None:  # the LP may overstate a shortfall that it does not mind
        shortfalls = np.maximum(problem.target - wealth, 0)[:, None]
    payments, risks, breach = equivalent.program.replay(inner, shortfalls)
    mean = float(tree.path_probabilities[tree.is_leaf] @ wealth)
    return PlanReplay(held, payments, mean, float(risks[tree.root]), breach / equivalent.size)
