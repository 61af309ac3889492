"""The outlook of a policy, on paths drawn from its own outcomes and from fresh ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from polyrisk.data.scenarios import Returns
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.multistage.solve import TOLERANCE
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, count, number
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.registry import Description, build
from polyrisk.portfolio.plans import constant_mix
from polyrisk.portfolio.plans.following import Run, follow, slack, weights_of
from polyrisk.portfolio.plans.fresh import with_outcomes
from polyrisk.portfolio.plans.horizon import Horizon
from polyrisk.portfolio.plans.outlook import MIX, Outlook, compared, typical_weights
from polyrisk.portfolio.plans.rebalancing import Rebalancing

# From a stage, a Markov state and rows of holdings on arrival, to the rows after trading.
# A row is NaN if the policy knows no trade from there.
Decide: TypeAlias = Callable[[int, int, Floats], Floats]
_SEARCH_POINTS, _FINAL_POINTS = 100, 2000  # of the grid on which a constant mix is valued


class _Paths(NamedTuple):
    """A tree that branches only at its root, and the Markov state of each node."""

    problem: Rebalancing
    states: Ints


@dataclass(frozen=True)
class Simulator:
    """`risk` is the policy's bound, and `measure` is None if it is not known."""

    horizon: Horizon
    decide: Decide
    measure: Measure | Sequence[Measure] | None
    risk: float

    def outlook(
        self, paths: int, seed: int, fresh: Returns | None, states: Any, target: float | None
    ) -> Outlook:
        n, rng = count(paths, "paths", 2), np.random.default_rng(count(seed, "seed", 0))
        aim = self.horizon.step.target if target is None else number(target, "target")
        other = with_outcomes(self.horizon, fresh, states)
        drawn = _draw(self.horizon, n, rng)
        run, unguided = self._follow(drawn)
        first, *later = typical_weights(drawn.problem, run)
        mix, risks = self._mix(run, n, [first, *later])

        def seen(on: _Paths, run: Run, unguided: float, risks: dict[str, float]) -> Outlook:
            found = compared(replace(on.problem, target=aim), ("policy", run), first, mix, risks, n)
            return replace(found, unguided=unguided)

        own = seen(drawn, run, unguided, risks | {"policy": self.risk})
        if other is None:
            return own
        drawn = _draw(other, n, rng)
        return replace(own, fresh=seen(drawn, *self._follow(drawn), {"policy": np.nan}))

    def _mix(
        self, run: Run, paths: int, starts: list[Floats]
    ) -> tuple[Floats | None, dict[str, float]]:
        if self.measure is None:
            return None, {}
        horizon = self.horizon
        likely = np.append(np.repeat(run.wealth[:1], paths), run.wealth[1:]).reshape(-1, paths)
        coarse = constant_mix.on_horizon(horizon, self.measure, likely, _SEARCH_POINTS)
        mix = constant_mix.least_risk(coarse, horizon.step, starts)
        fine = constant_mix.on_horizon(horizon, self.measure, likely, _FINAL_POINTS)
        return mix, {MIX: fine(mix)[0]}

    def _decided(self, stage: int, state: int, brought: Floats) -> Floats:
        """A policy may run along the very edge of what it can pay, which rounding then crosses.
        There its trade is extended from two slightly richer holdings, as each bets its surplus."""
        held = self.decide(stage, state, brought)
        if (unknown := np.isnan(held).any(axis=1)).any():
            richer = (brought[unknown] * (1 + k * TOLERANCE) for k in (1, 2))
            near, far = (self.decide(stage, state, rows) for rows in richer)
            held[unknown] = 2 * near - far
        return held

    def _follow(self, paths: _Paths) -> tuple[Run, float]:
        """The run, and the share of paths on which the policy ever had to keep its weights."""
        problem, states = paths
        tree = problem.tree
        weights, lost = np.zeros(problem.growth.shape), np.zeros(len(tree), dtype=bool)
        weights[tree.root] = 1 / len(problem.assets)

        def rule(stage: int, nodes: Ints, brought: Floats, cash: Floats) -> Floats:
            held = np.full(brought.shape, np.nan)
            solvent = cash >= problem.flows[nodes] - slack(problem, cash)
            for state in np.unique(states[nodes[solvent]]):
                rows = solvent & (states[nodes] == state)
                cases, case = np.unique(brought[rows], axis=0, return_inverse=True)
                held[rows] = self._decided(stage, int(state), cases)[case.ravel()]
            lost[nodes] = np.isnan(held).any(axis=1)
            weights[nodes] = weights_of(held, weights[tree.parents[nodes].clip(0)])
            return np.asarray(weights[nodes])

        run = follow(problem, rule)
        return run, float(tree.along_paths(lost, np.logical_or)[tree.is_leaf].mean())


def rebuilt(described: Sequence[Description]) -> list[Measure] | None:
    """A saved policy's measures, unless one was the user's own or the file has none."""
    try:
        return [build({k: v for k, v in one.items() if k != "label"}) for one in described] or None
    except InputError:
        return None


def _draw(horizon: Horizon, paths: int, rng: np.random.Generator) -> _Paths:
    below, state = horizon.p.cumsum(axis=1), np.full(paths, horizon.start)
    drawn = np.zeros((horizon.depth, paths), dtype=np.intp)
    for outcomes in drawn:
        levels = rng.random(paths) * below[state, -1]
        for one in np.unique(state):
            outcomes[state == one] = np.searchsorted(below[one], levels[state == one], "right")
        state = horizon.states[outcomes]
    nodes = np.arange(1 + drawn.size)
    parents = np.append(-1, (nodes[1:] - paths).clip(0))
    tree = ScenarioTree(parents, np.where(parents == 0, 1 / paths, 1))
    growth = horizon.step.growth[np.append(0, 1 + drawn)]
    problem = replace(horizon.step, tree=tree, growth=growth, flows=horizon.flows[tree.stages])
    return _Paths(problem, np.append(horizon.start, horizon.states[drawn]))
