"""The least wealth that is sure to pay a policy's withdrawals, however bad the outcomes.

A search that follows good trades may not visit holdings so poor and so safe for a long time, and
until it does it may lack both bounds.
"""

import numpy as np

from polyrisk.errors import InfeasibleError
from polyrisk.inputs import Floats
from polyrisk.lp.highs.model import LinearProgram
from polyrisk.portfolio.plans.horizon import Horizon

_SPARE = 2e-3  # over all the stages; holdings on the very edge make the LPs ill-conditioned
_ROUNDS = 30
_BOLD = 4  # assets of the highest mean, which a search tries first


def safe_holdings(horizon: Horizon) -> list[Floats]:
    """For each stage with trading, in units of the wealth: the safest weights, and holdings
    on either side of the least that can pay all later withdrawals, with those weights and with
    bolder ones. Empty if there are no withdrawals."""
    step, growth = horizon.step, horizon.step.growth[1:][horizon.p.any(axis=0)]
    if horizon.flows[1:-1].min(initial=0) >= 0:
        return []
    weights = _safest(horizon, growth)
    if (worst := float((growth @ weights).min())) <= 0:
        return []
    if (horizon.p > 0).all():  # the worst outcome can come at every stage
        needed = _reserves(horizon, growth, weights, 0 * step.costs, 0)[0]
        if (now := step.holdings.sum() + horizon.flows[0]) < needed * (1 - 1e-6):
            raise InfeasibleError(
                "no policy can pay what is due on every path. Even the safest weights return "
                f"{worst - 1:z.1%} in their worst outcome; if that comes at every stage, the "
                f"withdrawals need {needed:,.7g} today, not {now:,.7g}. Start with more wealth, "
                "lower the liabilities, or add a safer asset"
            )
    reserves = _reserves(horizon, growth, weights, step.costs, _SPARE / horizon.depth)
    if not np.isfinite(reserves).all():
        return []
    boldest = np.eye(weights.size)[np.argsort(-growth.mean(axis=0))[:_BOLD]]
    mixes = np.vstack([weights, boldest, (weights + boldest) / 2])
    lifted = mixes * worst / (growth @ mixes.T).min(axis=0).clip(worst / 10)[:, None]
    around = np.vstack([lifted, 0.99 * lifted, 2 * lifted])
    return [np.vstack([weights, total / horizon.wealth * around]) for total in reserves]


def _safest(horizon: Horizon, growth: Floats) -> Floats:
    """The weights within the rules whose worst growth, the last variable, is greatest."""
    step, n = horizon.step, growth.shape[1]
    rows = np.vstack([np.ones(n), step.shares, growth])
    worst = np.append(np.zeros(len(rows) - len(growth)), -np.ones(len(growth)))
    budget = np.arange(len(rows)) == 0
    best = LinearProgram(
        np.append(np.zeros(n), 1),
        np.append(step.lower, -np.inf),
        np.append(step.upper, np.inf),
        np.column_stack([rows, worst]),
        budget.astype(float),
        np.where(budget, 1, np.inf),
        maximize=True,
    ).solve()
    return np.asarray(best.point[:n])


def _reserves(
    horizon: Horizon, growth: Floats, weights: Floats, costs: Floats, margin: float
) -> Floats:
    """The total to hold at each stage. The last flow needs none: final wealth may be negative."""
    totals, grown, fees = np.zeros(horizon.depth), growth @ weights, costs * np.abs(weights)
    with np.errstate(over="ignore", invalid="ignore"):
        for t in reversed(range(horizon.depth - 1)):
            due = totals[t + 1] - horizon.flows[t + 1]
            for _ in range(_ROUNDS if costs.any() else 1):
                paid = np.abs(totals[t + 1] - totals[t] * growth) @ fees
                totals[t] = max(((due + paid) / grown).max(), 0) * (1 + margin)
    return totals
