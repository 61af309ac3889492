"""Rebalancing over many stages whose returns are independent, or follow a Markov chain."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.data.scenarios import Returns, Scenarios, Table
from polyrisk.data.trees.models import chain_of
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.multistage.lattices.program import LatticeProgram, state_of
from polyrisk.dynamic.multistage.program import Multistage
from polyrisk.dynamic.multistage.sddp.stage import Stage
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, Vector, labels_of
from polyrisk.lp.measures.avar import Expectation
from polyrisk.portfolio.plans.rebalancing import Rebalancing, flows_at, money_scale
from polyrisk.portfolio.plans.timeline import scheduled, whole_stages

MAX_STAGES = 1000


@dataclass(frozen=True, eq=False)
class Horizon:
    """`step` is one stage as a tree: the start, and a leaf for each outcome. `flows` are by
    stage, and the first is the cash at the start.

    `p` is the outcomes' probabilities in each of the Markov states, `names`. `states` is the state
    that each outcome leads to, and `start` is the first. If the outcomes were `drawn` from a
    history, that says how, so that an audit can draw them again.
    """

    step: Rebalancing
    flows: Floats
    p: Floats
    states: Ints
    start: int
    names: pd.Index
    drawn: Mapping[str, Any] | None = None

    @classmethod
    def of(
        cls,
        returns: Returns,
        stages: int | str,
        probabilities: Vector | None,
        markov: tuple[Table | None, Any, Any],
        flows: Vector | str | None,
        **plan: Any,
    ) -> "Horizon":
        given = Scenarios.of(returns, probabilities)
        table, per_year = given.as_given(), given.per_year
        if (depth := whole_stages(stages, "stages", per_year)) > MAX_STAGES:
            raise InputError(f"stages must be at most {MAX_STAGES}, not {depth}")
        if isinstance(flows, str):  # these are sums of money, so there is no cash of 1
            flows, plan["cash"] = scheduled(flows, depth, per_year), plan.get("cash") or 0
        step = Rebalancing.of(fan(table.values, table.assets), per_year=per_year, **plan)
        if np.isinf(step.lower).any() and np.isinf(step.upper).any():
            raise InputError("a policy needs bounds on short sales, such as bounds=(-0.5, 1)")
        paid = flows_at(flows, "flows by stage", pd.RangeIndex(depth + 1))
        return cls(
            step, paid + step.flows[0] * (np.arange(depth + 1) == 0), *_chain(table, *markov)
        )

    @property
    def depth(self) -> int:
        return self.flows.size - 1

    @cached_property
    def wealth(self) -> float:
        return money_scale(self.step.holdings, self.flows[0], self.flows)

    def program(self, flow: float, last: bool = False) -> Multistage:
        """One stage with this flow, in units of the wealth."""
        step = replace(
            self.step,
            flows=np.full(len(self.step.tree), flow / self.wealth),
            target=None if self.step.target is None else self.step.target / self.wealth,
        )
        decision = step.decision()
        final = step.final(len(decision.variables)) if last else None
        return Multistage.of(step.tree, Expectation(), decision, final)

    def arrival(self, flow: float, state: int) -> Stage:
        """The decision alone, for holdings that have already grown."""
        sure, width = np.ones((1, 1)), len(self.step.assets)
        return Stage(self.program(flow).inner, width, np.array([state]), sure, Expectation())

    @cached_property
    def on_lattice(self) -> LatticeProgram:
        """The states of its lattice are the outcomes, and the money is in units of the wealth."""
        depth, assets, flows = self.depth, self.step.assets, self.flows
        later = {flow: self.program(flow).leaves for flow in set(flows[1:-1])}
        layers = [self.program(flows[0]).inner, *(later[flow] for flow in flows[1:-1])]
        return LatticeProgram(
            states=[self.names[[self.start]], *[pd.RangeIndex(self.states.size)] * depth],
            layers=[*layers, self.program(flows[-1], last=True).leaves],
            p=[self.p] * depth,
            rows=[np.array([self.start]), *[self.states] * (depth - 1)],
            handed=[np.arange(len(assets))] * (depth + 1),
            initial=pd.Series(self.step.holdings / self.wealth, assets),
        )


def fan(returns: Floats, assets: pd.Index) -> ScenarioTree:
    k, values = len(returns), pd.DataFrame(np.pad(returns, ((1, 0), (0, 0))), columns=assets)
    return ScenarioTree([-1] + [0] * k, [1] + [1 / k] * k, values, names=["now", *range(k)])


def _chain(
    table: Scenarios, transitions: Table | None, states: Any, start: Any
) -> tuple[Floats, Ints, int, pd.Index]:
    if transitions is None:
        if states is not None or start is not None:
            raise InputError("states and start describe a Markov chain; give its transitions")
        return table.p[None], np.zeros(table.p.size, dtype=np.intp), 0, pd.RangeIndex(1)
    names, matrix = chain_of(transitions)
    if states is None:  # each outcome is a state
        states = names if table.labels.equals(pd.RangeIndex(len(names))) else table.labels
    elif labels_of(states) is not None:
        states = pd.Series(states).reindex(table.labels)
    if len(states) != table.p.size:
        raise InputError(f"states: expected one for each of {table.p.size} rows, not {len(states)}")
    led = np.array([state_of(name, names, "the states of the rows") for name in states])
    totals = np.bincount(led, table.p, len(names))
    if not totals.all():
        raise InputError(
            f"no row of the returns can happen in state {str(names[int(totals.argmin())])!r}"
        )
    return matrix[:, led] * table.p / totals[led], led, state_of(start, names, "start"), names
