"""Multi-period frontiers, in the plane of expected final wealth and nested risk."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.display import card
from polyrisk.dynamic.multistage.deterministic_equivalent import deterministic_equivalent
from polyrisk.dynamic.multistage.solve import TOLERANCE, scale_of
from polyrisk.dynamic.recursion.steps import nested_risks, one_step
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Progress, Vector, count, number, silent, vector
from polyrisk.lp.measures.avar import AVaR, Expectation, MeanAVaR
from polyrisk.lp.measures.base import Measure
from polyrisk.parallel import each
from polyrisk.portfolio.plans.arbitrage import warn_of_arbitrage
from polyrisk.portfolio.plans.efficient_curve import committed_curve
from polyrisk.portfolio.plans.plan import Plan, best_plan
from polyrisk.portfolio.plans.rebalancing import Rebalancing


@dataclass(frozen=True, eq=False, repr=False)
class PlanFrontier:
    """Two curves of `expected_wealth` against the nested `risk` under `measure`.

    `efficient` has the corners of the least risk for a plan that commits at the root, each with
    the `gap` of its proof. Their chords are at most `error` above the true curve. `consistent`
    has the time-consistent `plans`, by `weight`, and says whether each is `dominated`.
    """

    tree: ScenarioTree
    measure: Measure
    efficient: pd.DataFrame
    consistent: pd.DataFrame
    error: float
    plans: Mapping[float, Plan]
    _held: Floats = field(kw_only=True)  # corners by decision nodes by assets
    _problem: Rebalancing = field(kw_only=True)
    _lines: tuple[tuple[float, int], ...] = field(default=(), kw_only=True)  # slopes and corners

    def holdings(self, *, expected_wealth: float) -> pd.DataFrame:
        """The efficient holdings at each decision node: a mixture of the two nearest corners."""
        means = self.efficient["expected_wealth"].to_numpy()
        wanted, slack = number(expected_wealth, "expected_wealth"), TOLERANCE * self._problem.wealth
        if not means[0] - slack <= wanted <= means[-1] + slack:
            raise InputError(
                f"expected_wealth must be from {means[0]:.10g} to {means[-1]:.10g}, the ends of "
                f"the frontier, not {wanted:.10g}"
            )
        place = float(np.interp(wanted, means, np.arange(means.size)))
        left, right = self._held[int(place)], self._held[int(np.ceil(place))]
        nodes = self.tree.names[~self.tree.is_leaf]
        return pd.DataFrame(left + place % 1 * (right - left), nodes, self._problem.assets)

    def __repr__(self) -> str:
        sizes = f"{len(self.efficient):,} corners, {len(self.consistent):,} consistent plans"
        return f"PlanFrontier({sizes}, error={self.error:.2g}, on {self.tree!r})"

    def _repr_html_(self) -> str:
        figures = {"Corners": len(self.efficient), "Error": f"{self.error:.2g}"}
        tables = {"Efficient": self.efficient, "Time-consistent": self.consistent}
        return card(f"Frontiers of nested {self.measure!r}", figures, tables)


def plan_frontier(
    tree: ScenarioTree,
    risk: Measure,
    *,
    tolerance: float = 1e-4,
    weights: int | Vector = 11,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **plan: Any,
) -> PlanFrontier:
    """The efficient curve, within `tolerance` of its range of risk, and the time-consistent one.

    The second minimises the nested `(1 - weight) · Expectation + weight · risk` for each of the
    `weights`: a list, or a count to spread over [0, 1]. An `executor` solves these side by side.
    `plan` is as for `plan_portfolio`.

    >>> from polyrisk import AVaR, ScenarioTree
    >>> tree = ScenarioTree([-1, 0, 0], [1, 0.5, 0.5], [[0, 0], [0.3, 0], [-0.1, 0.1]])
    >>> plan_frontier(tree, AVaR(tail=0.5)).efficient.round(9).to_numpy().tolist()
    [[1.06, -1.06, 0.0], [1.1, -0.9, 0.0]]
    """
    tolerance, grid, risk = number(tolerance, "tolerance", 0, 1), _grid(weights), one_step(risk)
    problem, report = Rebalancing.of(tree, **plan), progress or silent
    equivalent = deterministic_equivalent(problem.program(risk), problem.wealth)
    if equivalent.hulls.steps and not tolerance:
        raise InputError(
            f"{risk!r} has no polytope, so its frontier may be curved, with no corners to find. "
            "Give a tolerance above 0, such as 1e-4"
        )
    warn_of_arbitrage(tree, problem.lower, problem.upper, problem.costs)
    plans = {}
    for k, found in enumerate(each(partial(consistent_plan, problem, risk), grid, executor)):
        plans[grid[k]] = found
        report(0.3 * (k + 1) / len(grid), f"weight {grid[k]:g}")
    curve = committed_curve(
        problem, equivalent, tolerance, lambda share, text: report(0.3 + 0.7 * share, text)
    )
    corners = equivalent.unit * np.array([(c.mean, c.risk, c.gap) for c in curve.corners])
    error, steps = equivalent.unit * curve.error, equivalent.program.steps
    means = np.array([one.expected_wealth for one in plans.values()])
    payments = [one.nodes["payment"].to_numpy() for one in plans.values()]
    risks = np.array([nested_risks(steps, paid, 1)[tree.root] for paid in payments])
    slack = TOLERANCE * scale_of(equivalent.unit, corners)
    above = risks - np.interp(means, corners[:, 0], corners[:, 1]) > error + slack
    dominated = above | (means < corners[0, 0] - slack)
    return PlanFrontier(
        tree,
        risk,
        pd.DataFrame(corners, columns=["expected_wealth", "risk", "gap"]),
        pd.DataFrame(
            {"weight": grid, "expected_wealth": means, "risk": risks, "dominated": dominated}
        ),
        error,
        plans,
        _held=np.array([corner.solution for corner in curve.corners]),
        _problem=problem,
        _lines=tuple((one.slope, curve.place_of(one)) for one in curve.supports),
    )


def consistent_plan(problem: Rebalancing, risk: Measure, weight: float) -> Plan:
    """One point of the sweep. It and its arguments can be sent to another process."""
    blend = blended(risk, weight)
    return best_plan(
        problem, blend, deterministic_equivalent(problem.program(blend), problem.wealth)
    )


def blended(risk: Measure, weight: float) -> Measure:
    if isinstance(risk, AVaR):
        return MeanAVaR(tail=risk.tail, weight=weight)
    return (1 - weight) * Expectation() + weight * risk


def _grid(weights: int | Vector) -> list[float]:
    if isinstance(weights, Real):
        size = count(weights, "weights, as a count,", 2)
        return [k / (size - 1) for k in range(size)]
    return sorted({number(weight, "each weight", 0, 1) for weight in vector(weights, "weights")})
