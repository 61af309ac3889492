"""Follow a trading rule down a tree, counting the money.

A path is *ruined* where selling everything cannot pay what is due. It then holds nothing and owes
the rest, without interest. Later flows add to that debt, and once it is paid the rule trades again.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from polyrisk.dynamic.multistage.solve import TOLERANCE
from polyrisk.inputs import Bools, Floats, Ints
from polyrisk.portfolio.plans.rebalancing import Rebalancing

# From a stage, some of its nodes, what they bring and their cash, to the weights after trading.
Rule: TypeAlias = Callable[[int, Ints, Floats, Floats], Floats]


class Run(NamedTuple):
    """By node: the `wealth` on arrival, what is `held` after trading, and whether the path has
    been `ruined` there or before."""

    wealth: Floats
    held: Floats
    ruined: Bools


def follow(problem: Rebalancing, rule: Rule) -> Run:
    tree = problem.tree
    brought, cash = np.zeros(problem.growth.shape), problem.flows.copy()
    brought[tree.root] = problem.holdings
    held, totals = np.zeros(brought.shape), np.zeros(len(tree))
    for stage, nodes, children in tree.families:
        weights = rule(stage, nodes, brought[nodes], cash[nodes])
        totals[nodes] = invested(weights, brought[nodes], cash[nodes], problem.costs)
        held[nodes] = weights * totals[nodes, None].clip(0)
        brought[children] = held[nodes, None] * problem.growth[children]
        cash[children] += totals[nodes, None].clip(max=0)
    wealth = brought.sum(axis=1) + cash
    owing = np.where(tree.is_leaf, wealth, totals) < -slack(problem, wealth)
    return Run(wealth, held, tree.along_paths(owing, np.logical_or))


def slack(problem: Rebalancing, wealth: Floats) -> Floats:
    """How far a sum of money may miss by the solver's rounding."""
    return np.asarray(TOLERANCE * np.maximum(problem.wealth, np.abs(wealth)))


def invested(weights: Floats, brought: Floats, cash: Floats, costs: Floats) -> Floats:
    """What is left after paying for the trades to these weights, or the debt if it is negative.
    Assets are on the last axis.

    >>> left = invested(np.array([0.0, 1]), np.array([101.0, 0]), np.array(0.0), np.full(2, 0.01))
    >>> round(float(left), 9)
    99.0
    """
    wealth = brought.sum(axis=-1) + cash
    if not costs.any():
        return np.asarray(wealth)
    # The money spent is convex and piecewise linear in the total, so Newton's method ends.
    sold_out = wealth - np.abs(brought) @ costs
    total, sides = wealth, None
    for _ in range(costs.size + 1):
        last, sides = sides, np.where(weights * total[..., None] >= brought, costs, -costs)
        if last is not None and np.array_equal(last, sides):
            break
        total = (wealth + np.vecdot(sides, brought)) / (1 + np.vecdot(sides, weights))
    return np.asarray(np.where(sold_out < 0, sold_out, total))


def weights_of(held: Floats, otherwise: Floats) -> Floats:
    """Holdings as shares of their total, or `otherwise` where there is none."""
    totals = held.sum(axis=-1, keepdims=True)
    some = totals > 1e-9 * np.abs(held).sum(axis=-1, keepdims=True)
    return np.where(some, held / np.where(some, totals, 1), otherwise)


def constant(weights: Floats) -> Rule:
    return lambda *_: weights


def untraded(first: Floats) -> Rule:
    """Buy the `first` weights. Later flows buy and sell in proportion to what is held."""
    return lambda stage, _, brought, __: weights_of(brought, first) if stage else first
