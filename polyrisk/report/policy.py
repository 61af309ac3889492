"""A policy in the terminal and in files: today's trades, the two bounds, and simulated wealth."""

import math
from dataclasses import dataclass

import pandas as pd
from rich.console import Group, RenderableType

from polyrisk.documents.fields import Fields, by_label, by_row, certificate_fields
from polyrisk.documents.formats import figure
from polyrisk.inputs import counted
from polyrisk.portfolio.plans.policy import Policy
from polyrisk.portfolio.plans.stage_figures import QUANTILES
from polyrisk.report.layout import line, page, section, table, verdict
from polyrisk.report.plan import target_line, trade_table
from polyrisk.report.trees import stage_table

PATHS = 500
_ROWS = 12  # stages shown, besides the first
_NO_BOUND = "These are random paths: their mean is no bound on the nested risk."


@dataclass(frozen=True, eq=False)
class PolicySummary:
    """`trades` are today's, and `wealth` has the simulated mean and quantiles by stage. Both are
    None if the time ran out before any policy was sure to pay what is due."""

    policy: Policy
    trades: pd.DataFrame | None
    wealth: pd.DataFrame | None

    @classmethod
    def of(cls, policy: Policy, seed: int) -> "PolicySummary":
        if math.isinf(policy.risk):
            return cls(policy, None, None)
        paths = policy.simulate(PATHS, seed=seed).wealth
        levels = {name: paths.quantile(level) for name, level in QUANTILES.items()}
        wealth = pd.DataFrame({"mean": paths.mean(), **levels, "greatest": paths.max()})
        return cls(policy, policy.trades, wealth)


def policy_page(summary: PolicySummary) -> Group:
    if summary.trades is None or summary.wealth is None:
        return page(_bounds(summary.policy))
    return page(_today(summary.trades), _bounds(summary.policy), _wealth(summary.wealth))


def _today(trades: pd.DataFrame) -> Group:
    size = trades[["now", "after"]].abs().sum(axis=1)
    shown = trades[size > 1e-9 * size.sum()].sort_values("after", ascending=False, kind="stable")
    if shown.empty:
        return section("Hold now", line("Nothing is held or traded."))
    parts: list[RenderableType] = [trade_table(shown)]
    if rest := len(trades) - len(shown):
        parts.append(line(f"Not held: {counted(rest, 'other asset')}.", "dim"))
    return section("Hold now", *parts)


def _bounds(policy: Policy) -> Group:
    proof, passes = policy.certificate, len(policy.bounds)
    bounds = {
        "Upper bound": (proof.upper, "this policy risks no more"),
        "Lower bound": (proof.lower, "no policy risks less"),
        "Gap": (max(proof.gap, 0), f"{proof.tolerance:,.3g} is allowed"),
    }
    rows = [
        (name, figure(value) if math.isfinite(value) else "none yet", meaning)
        for name, (value, meaning) in bounds.items()
    ]
    grid = table(None, rows)
    grid.columns[-1].justify = "left"
    spent = f"{passes:,} pass{'es' * (passes > 1)} in {policy.bounds['seconds'].iloc[-1]:.1f} s"
    if policy.stopped == "gap":
        end = verdict(True, "Stopped on the gap,", f"after {spent}.")
    else:
        known = "Both bounds hold, but a better policy may exist"
        if math.isinf(proof.upper):
            known = "No policy is yet sure to pay what is due, so there is nothing to hold"
        end = verdict(False, "Stopped on time, not on the gap,", f"after {spent}. {known}.")
    parts: list[RenderableType] = [grid, end]
    if policy.target is not None:
        parts.append(target_line(policy.target, policy.penalty))
    elif math.isfinite(proof.upper):
        sure = f"By this measure, it is at least as good as a sure {-proof.upper:,.7g} at the end."
        parts.append(line(sure, "dim"))
    return section(f"Nested {policy.measure} over {counted(policy.stages, 'stage')}", *parts)


def _wealth(wealth: pd.DataFrame) -> Group:
    last = len(wealth) - 1
    stages = sorted({*range(0, last, math.ceil(last / _ROWS)), last})
    grid = stage_table(wealth.iloc[stages])
    return section(f"Wealth on {PATHS:,} simulated paths", grid, line(_NO_BOUND, "dim"))


def policy_fields(summary: PolicySummary) -> Fields:
    policy, trades, wealth = summary.policy, summary.trades, summary.wealth
    simulation = None
    if wealth is not None:
        stages = wealth.reset_index().to_dict("records")
        simulation = {"paths": PATHS, "note": _NO_BOUND, "stages": stages}
    return {
        "measure": policy.measure,
        "risk": policy.risk,
        "stopped": policy.stopped,
        "certificate": certificate_fields(policy.certificate),
        "weights": None if trades is None else by_label(trades["weight"]),
        "trades": None if trades is None else by_row(trades),
        "bounds": policy.bounds.reset_index().to_dict("records"),
        "simulation": simulation,
    }


def policy_table(summary: PolicySummary) -> pd.DataFrame:
    none = pd.DataFrame(columns=["now", "trade", "after", "weight"])
    return (none if summary.trades is None else summary.trades).rename_axis("asset")
