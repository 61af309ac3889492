"""The nested risk of trading back to the same weights at every stage, and a search for the least.

That risk is not convex in the weights, so the search is local and proves nothing. Between stages
a constant mix has only one number to remember: the total that it holds, or its debt.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import scipy

from polyrisk.dynamic.recursion.steps import Schedule, Step, one_step, steps_of
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.plans.following import invested
from polyrisk.portfolio.plans.horizon import Horizon
from polyrisk.portfolio.plans.rebalancing import Rebalancing

Objective: TypeAlias = Callable[[Floats], tuple[float, Floats]]  # the risk and its gradient
_ITERATIONS = 40
_NEWCOMERS = 40  # assets that a descent may add to those it starts with


class _Move(NamedTuple):
    """The total after a stage, and its slopes in the total before and in the weights."""

    total: Floats
    by_total: Floats
    by_weights: Floats


def _move(w: Floats, before: Floats, growth: Floats, flow: Floats, costs: Floats) -> _Move:
    grown = growth * before.clip(0)[..., None]
    total = invested(w, grown * w, flow + before.clip(max=0), costs)
    excess = total.clip(0)[..., None] - grown
    sides = np.copysign(costs, np.where(w < 0, -excess, excess))
    scale = 1 + (total > 0) * (sides @ w)
    by_total = np.where(before > 0, (growth + sides * growth) @ w, 1) / scale
    return _Move(total, by_total, (grown - sides * excess) / scale[..., None])


def _first(w: Floats, problem: Rebalancing, cash: float) -> tuple[Floats, Floats]:
    """The total held today, and its gradient."""
    total = invested(w, problem.holdings, np.array(cash), problem.costs)
    sides = np.copysign(problem.costs, w * total - problem.holdings)
    return total, -sides * total.clip(0) / (1 + sides @ w)


def _reward(problem: Rebalancing, wealth: Floats) -> tuple[Floats, Floats]:
    """What final wealth counts for, and its slope."""
    surplus = wealth - (problem.target or 0)
    slope = np.where(surplus < 0, problem.penalty, 1.0)
    return slope * surplus, slope


def on_tree(problem: Rebalancing, risk: Schedule) -> Objective:
    """By the recursion over the tree, exactly."""
    tree, costs = problem.tree, problem.costs
    steps: Sequence[Step] = steps_of(tree, risk)

    def objective(w: Floats) -> tuple[float, Floats]:
        totals, slopes = np.zeros(len(tree)), np.zeros(problem.growth.shape)
        totals[tree.root], slopes[tree.root] = _first(w, problem, problem.flows[tree.root])
        for _, _, children in tree.families:
            for ends in (False, True):  # a leaf trades nothing
                nodes = children[tree.is_leaf[children] == ends]
                above, paid = tree.parents[nodes], 0 * costs if ends else costs
                move = _move(w, totals[above], problem.growth[nodes], problem.flows[nodes], paid)
                totals[nodes] = move.total
                slopes[nodes] = move.by_total[:, None] * slopes[above] + move.by_weights
        values, slope = _reward(problem, totals)
        slopes *= slope[:, None]
        for nodes, children, p, measure in steps:
            q = measure.density(values[children], p)
            values[nodes] = np.vecdot(q, values[children])
            slopes[nodes] = (q[:, None] @ slopes[children])[:, 0]
        return -float(values[tree.root]), -slopes[tree.root]

    return objective


def on_horizon(
    horizon: Horizon, risk: Measure | Sequence[Measure], likely: Floats, points: int
) -> Objective:
    """By the recursion over a grid of totals at each stage, with straight lines between them.
    The grid spans all that can happen, and is densest among `likely`: stages by sums of money."""
    step, growth, led = horizon.step, horizon.step.growth[1:], horizon.states
    given = risk if isinstance(risk, list | tuple) else [risk] * horizon.depth
    measures = [one_step(measure).matched(pd.RangeIndex(led.size)) for measure in given]
    dense = np.quantile(likely, np.linspace(0, 1, points // 2), axis=1).T
    unit = horizon.wealth / 10

    def after(w: Floats, t: int, before: Floats) -> _Move:
        costs = step.costs * (t < horizon.depth)
        return _move(w, before[:, None], growth, horizon.flows[t], costs)

    def grids(w: Floats, first: Floats) -> list[Floats]:
        found = [np.atleast_1d(first)]
        for t in range(1, horizon.depth):
            reach = after(w, t, found[-1][[0, -1]]).total.clip(-1e100, 1e100)
            low, high = reach.min() - 1e-6 * unit, reach.max() + 1e-6 * unit
            even = np.linspace(np.arcsinh(low / unit), np.arcsinh(high / unit), points // 2)
            even = unit * np.sinh(even)
            found.append(np.unique(np.append(even, dense[t].clip(even[0], even[-1]))))
        return found

    def objective(w: Floats) -> tuple[float, Floats]:
        first, by_weights = _first(w, step, horizon.flows[0])
        grid = grids(w, first)
        known = np.empty(0)  # by state and total: the value, its slope, and its gradient
        for t in reversed(range(horizon.depth)):
            move = after(w, t + 1, grid[t])
            if t + 1 == horizon.depth:
                (values, slope), gradient = _reward(step, move.total), np.zeros(1)
            else:
                later = _between(grid[t + 1], known, led, move.total)
                values, slope, gradient = later[..., 0], later[..., 1], later[..., 2:]
            slopes = slope * move.by_total, gradient + slope[..., None] * move.by_weights
            outcomes, values = np.dstack([values, *slopes]), np.ascontiguousarray(values)
            q = [measures[t].density(values, np.broadcast_to(p, values.shape)) for p in horizon.p]
            known = (np.stack(q, axis=1) @ outcomes).swapaxes(0, 1)
        value, slope, *rest = known[horizon.start, 0]
        return -float(value), -(np.array(rest) + slope * by_weights)

    return objective


def _between(grid: Floats, known: Floats, states: Ints, at: Floats) -> Floats:
    left = (np.searchsorted(grid, at) - 1).clip(0, grid.size - 2)
    share = ((at - grid[left]) / (grid[left + 1] - grid[left])).clip(0, 1)[..., None]
    below = known[states, left]
    return np.asarray(below + share * (known[states, left + 1] - below))


def least_risk(objective: Objective, problem: Rebalancing, starts: Sequence[Floats]) -> Floats:
    """The best weights within the rules that are seen on descents from each of `starts`."""
    seen = [one for start in starts for one in _descent(objective, problem, start)]
    best = min(seen, key=lambda one: one[0])[1]
    best = np.where(np.abs(best) < 1e-10, 0, best)
    return np.asarray(best / best.sum())


def _obeys(problem: Rebalancing, w: Floats, within: float) -> bool:
    return bool(max(abs(w.sum() - 1), -(problem.shares @ w).min(initial=0)) < within)


def _descent(
    objective: Objective, problem: Rebalancing, start: Floats
) -> list[tuple[float, Floats]]:
    """The risks and weights on the way that obey the rules. Each step costs the
    cube of the assets that may move, so of those not held only the most promising do."""
    risk, gradient = objective(start)
    seen, scale = [(risk if _obeys(problem, start, 1e-6) else np.inf, start)], np.ptp(gradient) or 1
    free = (start != 0) | (problem.lower < 0)
    free[np.argsort(np.where(free, np.inf, gradient))[:_NEWCOMERS]] = True

    def scaled(x: Floats) -> tuple[float, Floats]:
        w = np.zeros(start.size)
        w[free] = x
        risk, gradient = objective(w)
        if np.isfinite(risk) and _obeys(problem, w, 1e-9):
            seen.append((risk, w))
        return risk / scale, gradient[free] / scale

    rules = [scipy.optimize.LinearConstraint(np.ones(free.sum()), 1, 1)]
    if len(problem.shares):
        rules.append(scipy.optimize.LinearConstraint(problem.shares[:, free], 0))
    scipy.optimize.minimize(
        scaled,
        start[free],
        method="SLSQP",
        jac=True,
        bounds=scipy.optimize.Bounds(problem.lower[free], problem.upper[free]),
        constraints=rules,
        options={"maxiter": _ITERATIONS, "ftol": 1e-6},
    )
    return seen
