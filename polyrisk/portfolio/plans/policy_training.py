"""Train a policy by stochastic dual dynamic programming."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from polyrisk.data.scenarios import Returns, Table
from polyrisk.dynamic.multistage.lattices.optimize import optimize
from polyrisk.dynamic.multistage.lattices.program import stage_measures
from polyrisk.errors import InfeasibleError
from polyrisk.inputs import Progress, Vector, number
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.plans.arbitrage import warn_of_arbitrage
from polyrisk.portfolio.plans.fresh import fewer_outcomes
from polyrisk.portfolio.plans.horizon import Horizon
from polyrisk.portfolio.plans.policy import Policy, policy_of
from polyrisk.portfolio.plans.reserves import safe_holdings
from polyrisk.portfolio.rules.constraints import Constraints


def plan_policy(
    returns: Returns,
    risk: Measure | Sequence[Measure],
    *,
    stages: int | str,
    outcomes: int | None = None,
    seed: int = 0,
    probabilities: Vector | None = None,
    transitions: Table | None = None,
    states: Any = None,
    start: Any = None,
    cost: float | Vector = 0,
    cash: float | None = None,
    holdings: Vector | None = None,
    flows: Vector | str | None = None,
    target: float | None = None,
    penalty: float | None = None,
    constraints: Constraints | None = None,
    tolerance: float = 1e-3,
    time_limit: float = 60,
    evidence: bool = False,
    progress: Progress | None = None,
) -> Policy:
    """The problem of `plan_portfolio`, when each stage draws one row of `returns`.

    The draws are independent, unless `transitions` gives a Markov chain from the state `start`.
    Then `states` names the state that each row belongs to; by default each row is a state.
    `flows` are by stage. It stops at a gap of `tolerance` times the wealth, or else when
    `time_limit` seconds run out. If the rows say how long they last, `stages` may
    be "30 years" and `flows` "12000/year for 20 years, then -18000/year". `outcomes` stands that
    many rows, chosen with `seed`, in place of all. With `evidence`, the policy keeps what `audit`
    needs to check both bounds.

    >>> from polyrisk import WorstCase
    >>> policy = plan_policy([[0.3, -0.1], [-0.1, 0.3]], WorstCase(), stages=3)
    >>> round(policy.risk, 9), policy.decide(2, [4, 0]).round(9).tolist()
    (-1.331, [2.0, 2.0])
    """
    gap, seconds = number(tolerance, "tolerance", 1e-8, 1), number(time_limit, "time_limit", 0)
    drawn = None
    if outcomes is not None:
        returns, states, drawn = fewer_outcomes(returns, probabilities, states, outcomes, seed)
        probabilities = None
    horizon = Horizon.of(
        returns,
        stages,
        probabilities,
        (transitions, states, start),
        flows,
        cost=cost,
        cash=cash,
        holdings=holdings,
        target=target,
        penalty=penalty,
        constraints=constraints,
    )
    horizon = replace(horizon, drawn=drawn)
    step, program = horizon.step, horizon.on_lattice
    measures = stage_measures(risk, program.p)
    warn_of_arbitrage(step.tree, step.lower, step.upper, step.costs)
    safe = safe_holdings(horizon)
    try:
        found = optimize(program, measures, (gap, 0), seconds, progress, safe, evidence)
    except InfeasibleError:
        raise InfeasibleError(
            "no policy can pay what is due on every path. Start with more wealth, or lower the "
            "liabilities"
        ) from None
    return policy_of(repr(risk), horizon, found.scaled(horizon.wealth), risk)
