"""A policy in the terminal and in files: today's trades, the two bounds, and its outlook."""

import math
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
from rich.console import Group, RenderableType

from polyrisk.documents.fields import Fields, by_label, by_row, certificate_fields
from polyrisk.documents.formats import figure
from polyrisk.documents.outlook import outlook_fields
from polyrisk.inputs import counted
from polyrisk.portfolio.plans.outlook import Outlook
from polyrisk.portfolio.plans.policy import Policy
from polyrisk.report.layout import line, page, section, table, verdict
from polyrisk.report.outlook import NO_BOUND, headline, length_of, outlook_sections
from polyrisk.report.plan import target_line, trade_table

BOUNDS = "Bounds on the risk"


@dataclass(frozen=True, eq=False)
class PolicySummary:
    """There is no `outlook` if the time ran out before any policy was sure to pay what is due."""

    policy: Policy
    outlook: Outlook | None

    @cached_property
    def trades(self) -> pd.DataFrame | None:
        return None if self.outlook is None else self.policy.trades


def policy_page(summary: PolicySummary) -> Group:
    first, bounds = _summary(summary), _bounds(summary.policy)
    if summary.trades is None or summary.outlook is None:
        return page(first, bounds)
    return page(first, _today(summary.trades), *outlook_sections(summary.outlook), bounds)


def _summary(summary: PolicySummary) -> Group:
    policy, outlook = summary.policy, summary.outlook
    risk = figure(policy.risk) if math.isfinite(policy.risk) else "no bound yet"
    rows = [("Risk, at most", line(risk, "bold"))]
    remarks: list[RenderableType] = []
    if policy.target is not None:
        remarks.append(target_line(policy.target, policy.penalty))
    elif math.isfinite(policy.risk):
        sure = f"By this measure, it is at least as good as a sure {-policy.risk:,.7g} at the end."
        remarks.append(line(sure))
    if outlook is not None:
        rows += headline(outlook, "chance", "shortfall", "median")
        if outlook.fresh is not None and outlook.fresh.summary.loc["ruin"].to_numpy()[0]:
            rows += headline(outlook, "ruin")
        remarks += length_of(outlook)
    grid = table(None, rows)
    grid.columns[0].max_width, grid.columns[1].justify = None, "left"
    length = counted(policy.stages, "stage") if outlook is None else outlook.horizon
    return section(f"Policy for {length} under nested {policy.measure}", grid, *remarks)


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
        "Gap": (max(proof.gap, 0), f"{float(f'{proof.tolerance:.3g}'):,.10g} is allowed"),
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
    return section(BOUNDS, grid, end)


def policy_fields(summary: PolicySummary) -> Fields:
    policy, trades, outlook = summary.policy, summary.trades, summary.outlook
    simulation = outlook and {"note": NO_BOUND} | outlook_fields(outlook)
    return {
        "measure": policy.measure,
        "risk": policy.risk,
        "stopped": policy.stopped,
        "certificate": certificate_fields(policy.certificate),
        "weights": None if trades is None else by_label(trades["weight"]),
        "trades": None if trades is None else by_row(trades),
        "bounds": policy.bounds.reset_index().to_dict("records"),
        "simulation": simulation,
    } | ({"evidence": policy.document()} if policy.has_evidence else {})


def policy_table(summary: PolicySummary) -> pd.DataFrame:
    none = pd.DataFrame(columns=["now", "trade", "after", "weight"])
    return (none if summary.trades is None else summary.trades).rename_axis("asset")
