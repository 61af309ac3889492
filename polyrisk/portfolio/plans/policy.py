"""A trading rule for horizons that no tree can hold."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.data.accounts.account import in_money
from polyrisk.data.scenarios import Returns
from polyrisk.display import card
from polyrisk.dynamic.multistage.lattices.optimize import REASONS, Trained, by_pass
from polyrisk.dynamic.multistage.lattices.program import state_of
from polyrisk.dynamic.multistage.lattices.saving import POLICY, read_document, write_document
from polyrisk.dynamic.multistage.sddp.inner import InnerApproximation
from polyrisk.dynamic.multistage.sddp.training import Stop
from polyrisk.errors import InfeasibleError, InputError
from polyrisk.inputs import Floats, Vector, count, number
from polyrisk.lp.checks.certificate import Certificate
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.registry import Description
from polyrisk.portfolio.plans.horizon import Horizon
from polyrisk.portfolio.plans.outlook import Outlook
from polyrisk.portfolio.plans.policy_file import policy_document, policy_parts
from polyrisk.portfolio.plans.policy_outlook import Simulator, rebuilt

_ONLY = np.zeros(1, dtype=np.intp)


@dataclass(frozen=True, eq=False)
class Simulation:
    """`wealth` on arrival and the `outcomes` drawn are paths by stages. `holdings`, after
    trading, has a row for each path and stage."""

    wealth: pd.DataFrame
    outcomes: pd.DataFrame
    holdings: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """Following it has a nested risk of at most `risk`, which is the certificate's upper bound.
    No policy has less than the lower bound.

    `stopped` is "gap", or "time" if the time ran out first. `bounds` has both after each pass.
    """

    measure: str
    certificate: Certificate
    stopped: Stop
    bounds: pd.DataFrame
    _horizon: Horizon = field(kw_only=True)
    # The vertices of the inner approximation, by stage and Markov state, named as when stored.
    _anchors: Sequence[Sequence[Floats]] = field(kw_only=True)
    _measure: Measure | Sequence[Measure] | None = field(default=None, kw_only=True)
    _described: Sequence[Description] = field(default=(), kw_only=True)
    _evidence: Mapping[str, Any] | None = field(default=None, kw_only=True)

    @property
    def risk(self) -> float:
        return self.certificate.upper

    @property
    def stages(self) -> int:
        return self._horizon.depth

    @property
    def problem(self) -> Horizon:
        """The outcomes, costs, flows, target and rules that it was made under."""
        return self._horizon

    @property
    def has_evidence(self) -> bool:
        """Whether an audit can check its bounds."""
        return self._evidence is not None

    @property
    def target(self) -> float | None:
        return self._horizon.step.target

    @property
    def penalty(self) -> float:
        return self._horizon.step.penalty

    @property
    def holdings(self) -> pd.Series:
        """What to hold now."""
        horizon = self._horizon
        return self.decide(0, horizon.step.holdings, state=horizon.names[horizon.start])

    @property
    def trades(self) -> pd.DataFrame:
        """Each asset's holding `now`, today's `trade`, and the holding and `weight` `after` it."""
        now, after = self._horizon.step.holdings, self.holdings
        weight = after / (after.sum() or np.nan)
        return pd.DataFrame({"now": now, "trade": after - now, "after": after, "weight": weight})

    def decide(
        self, stage: int, holdings: Vector, *, cash: float | None = None, state: Any = None
    ) -> pd.Series:
        """The holdings after trading, from those on arrival at a stage. `cash` is what is paid
        in there, by default as planned. `state` is that of the Markov chain, if there is one."""
        horizon, assets = self._horizon, self._horizon.step.assets
        if (t := count(stage, "stage", 0)) >= self.stages:
            raise InputError(f"the policy trades at stages 0 to {self.stages - 1}, not {t}")
        flow = horizon.flows[t] if cash is None else number(cash, "cash")
        brought, liquid = in_money(holdings, assets)
        inner = self._inner(t, state_of(state, horizon.names, "state"), flow + liquid)
        held = self._trade(inner, t, brought[None])[0]
        return pd.Series(held, assets, name="holdings")

    def simulate(self, paths: int = 1000, *, seed: int = 0) -> Simulation:
        """Follow the policy along paths drawn with their own probabilities. A mean of these is
        no bound on the nested risk."""
        horizon, step, n = self._horizon, self._horizon.step, count(paths, "paths")
        rng, below = np.random.default_rng(count(seed, "seed", 0)), horizon.p.cumsum(axis=1)
        brought, states = np.tile(step.holdings, (n, 1)), np.full(n, horizon.start)
        wealth, held, drawn = [], [], []
        for t, flow in enumerate(horizon.flows[:-1]):
            held.append(np.empty(brought.shape))
            for state in np.unique(states):
                inner, here = self._inner(t, state, flow), states == state
                held[-1][here] = self._trade(inner, t, brought[here])
            wealth.append(brought.sum(axis=1) + flow)
            drawn.append((rng.random((n, 1)) * below[states, -1:] >= below[states]).sum(axis=1))
            brought, states = held[-1] * step.growth[1 + drawn[-1]], horizon.states[drawn[-1]]
        wealth.append(brought.sum(axis=1) + horizon.flows[-1])
        rows, stages = pd.RangeIndex(n, name="path"), pd.RangeIndex(self.stages + 1, name="stage")
        both = pd.MultiIndex.from_product([rows, stages[:-1]])
        return Simulation(
            pd.DataFrame(np.transpose(wealth), rows, stages),
            pd.DataFrame(np.transpose(drawn), rows, stages[1:]),
            pd.DataFrame(np.stack(held, axis=1).reshape(len(both), -1), both, step.assets),
        )

    def outlook(
        self,
        paths: int = 1000,
        *,
        seed: int = 0,
        fresh: Returns | None = None,
        states: Any = None,
        target: float | None = None,
        risk: Measure | Sequence[Measure] | None = None,
    ) -> Outlook:
        """On simulated paths: the chance of the target, wealth and weights by stage, and the same
        for a constant mix and for the first holdings left untraded.

        `fresh` has other returns of one stage to draw from too, and `states` their Markov states.
        `target` is the policy's own unless given. If its file could not hold its measure, a policy
        that was read needs that `risk` again to find the constant mix.
        """
        if risk is not None and repr(risk) != self.measure:
            raise InputError(f"risk must be the policy's own, {self.measure}, not {risk!r}")
        if math.isinf(self.risk):
            raise InfeasibleError("no policy is yet sure to pay what is due; train it for longer")
        measure = risk or self._measure or rebuilt(self._described)
        simulator = Simulator(self._horizon, self._decide_all, measure, self.risk)
        return simulator.outlook(paths, seed, fresh, states, target)

    def _decide_all(self, t: int, state: int, brought: Floats) -> Floats:
        """`decide` for each row of holdings, or NaN where the policy knows no trade."""
        inner, wealth = self._inner(t, state, self._horizon.flows[t]), self._horizon.wealth
        points = inner.choices(_ONLY.repeat(len(brought)), brought / wealth).points
        return np.asarray(wealth * points[:, : brought.shape[1]] + 0.0)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file that `read_policy` opens."""
        write_document(self.document(), path)

    def document(self) -> dict[str, Any]:
        """What `save` writes."""
        found = self.certificate, self.stopped, self.bounds.to_numpy(), self._anchors
        trained = Trained(self._described, *found, self._evidence)
        return policy_document(self.measure, self._horizon, trained)

    def _inner(self, t: int, state: int, flow: float) -> InnerApproximation:
        return InnerApproximation(self._horizon.arrival(flow, state), self._anchors[t][state])

    def _trade(self, inner: InnerApproximation, t: int, brought: Floats) -> Floats:
        """The holdings after trading, for each row of those brought."""
        wealth = self._horizon.wealth
        cases, case = np.unique(brought, axis=0, return_inverse=True)
        values, points = inner.choices(_ONLY.repeat(len(cases)), cases / wealth)
        if np.isinf(values).any():
            worth = cases[values.argmax()].sum()
            raise InfeasibleError(
                f"from holdings worth {worth:g} at stage {t}, the policy knows no trade "
                "that is sure to meet the rules and the liabilities. Plan again from there"
            )
        return np.asarray(wealth * points[case.ravel(), : cases.shape[1]] + 0.0)

    def __repr__(self) -> str:
        bounds = f"risk from {self.certificate.lower:.8g} to {self.risk:.8g}"
        return f"Policy({self.stages} stages, {bounds}, stopped on {REASONS[self.stopped]})"

    def _repr_html_(self) -> str:
        proof = self.certificate
        figures = {"Risk, at most": proof.upper, "No policy is below": proof.lower}
        sizes = {"Gap": f"{proof.gap:z.1e}", "Gap allowed": f"{proof.tolerance:.1e}"}
        run = {"Stopped on": REASONS[self.stopped], "Passes": len(self.bounds)}
        tables = {"Hold now": self.trades} if math.isfinite(self.risk) else {}
        title = f"Policy for {self.stages} stages under nested {self.measure}"
        return card(title, {**figures, **sizes, **run}, tables)


def policy_of(
    measure: str,
    horizon: Horizon,
    trained: Trained,
    risk: Measure | Sequence[Measure] | None = None,
) -> Policy:
    return Policy(
        measure,
        trained.certificate,
        trained.stopped,
        by_pass(trained.bounds),
        _horizon=horizon,
        _anchors=trained.vertices,
        _measure=risk,
        _described=trained.measures,
        _evidence=trained.evidence,
    )


def read_policy(path: str | os.PathLike[str]) -> Policy:
    """A policy that `Policy.save` wrote."""
    return policy_of(*read_document(path, POLICY, policy_parts))
