"""A portfolio in the terminal: its figures, holdings, rules, worst scenarios and certificate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from rich.console import Group, RenderableType

from polyrisk.documents.formats import (
    adding_up,
    amounts,
    are_shares,
    column,
    figure,
    label_texts,
    money_column,
    outcomes_column,
)
from polyrisk.documents.review import by_group
from polyrisk.inputs import Floats, Ints, counted
from polyrisk.lp.measures.registry import trusted
from polyrisk.portfolio.budgets import BUDGET
from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.portfolio.results import Portfolio
from polyrisk.portfolio.rules.constraints import Constraints, Relative, measure_of
from polyrisk.portfolio.rules.rows import MAX_ASSETS, MIN_POSITION
from polyrisk.report.layout import Bar, line, page, section, table, verdict
from polyrisk.report.rules import rules_section, trades_section
from polyrisk.report.summary import exact_table, summary_parts

_SHOWN = 5
_TITLES = {
    "risk": "Portfolio of least {!r}",
    "expected return": "Portfolio of greatest expected return, with its {!r}",
    BUDGET: "Portfolio with given shares of {!r}",
    "ratio": "Portfolio of best ratio of excess return to {!r}",
}


def portfolio_page(
    portfolio: Portfolio, title: str | None = None, constraints: Constraints | None = None
) -> Group:
    title = title or _TITLES[portfolio.objective].format(portfolio.measure)
    terms = [rules_section(portfolio)]
    if portfolio.trades is not None:
        gross = max(portfolio.weights.abs().sum(), portfolio.trades["holding"].abs().sum())
        terms.insert(0, trades_section(portfolio.trades, gross))
    return page(
        *result_sections(title, portfolio, constraints, *terms),
        section("Certificate", *_certificate(portfolio), exact_table(portfolio)),
    )


def result_sections(
    title: str, result: Evaluation, constraints: Constraints | None, *terms: Group
) -> list[Group]:
    return [
        section(title, *summary_parts(result)),
        section("Holdings", *_holdings(result)),
        *_groups(result, by_group(result, constraints)),
        *terms,
        worst_scenarios(result),
        *_stress(result),
    ]


def _risk_columns(result: Evaluation, parts: Floats, *, total: bool) -> dict[str, list[str]]:
    columns = {"Contribution": outcomes_column(parts, result.basis.in_money, total=total)}
    if result.value is not None:
        columns["In money"] = money_column(result.value * np.append(parts, [parts.sum()] * total))
    if result.risk > 1e-6 * result.contributions.abs().sum() > 0:  # shares of no risk mean nothing
        shares = parts / result.risk
        columns["Risk share"] = adding_up(shares, percent=True) if total else amounts(shares, 1)
    return columns


def _groups(result: Evaluation, groups: pd.DataFrame) -> list[Group]:
    if groups.empty:
        return []
    groups = groups.sort_values("contribution", ascending=False, kind="stable")
    columns = {
        "Group": list(groups.index),
        "Weight": amounts(groups["weight"], result.weights.abs().sum()),
        **_risk_columns(result, groups["contribution"].to_numpy(), total=False),
    }
    note = f"{_parts_of(result)} Groups may overlap, or leave assets out."
    grid = table(list(columns), zip(*columns.values(), strict=True))
    return [section("Groups", grid, line(note, "dim"))]


def _parts_of(result: Evaluation) -> str:
    return f"Contributions are parts of the risk, {result.basis.risk(result.risk, result.measure)}."


def _holdings(result: Evaluation) -> list[RenderableType]:
    weights, contributions = result.weights.to_numpy(), result.contributions.to_numpy()
    gross = np.abs(weights).sum()
    order = np.argsort(-weights, kind="stable")
    # An asset that was sold off still contributes the cost of that.
    contributing = np.abs(contributions) > 1e-12 * np.abs(contributions).sum()
    held = order[((np.abs(weights) > 1e-12 * gross) | contributing)[order]]
    if not held.size or not gross:
        return [line("No asset is held.")]
    weights, contributions = weights[held], contributions[held]
    columns: dict[str, Sequence[str | Bar]] = {
        "Asset": [*label_texts(result.weights.index[held]), "Total"],
        "Weight": [*adding_up(weights, percent=are_shares(gross))],
        "": [*map(Bar, weights / np.abs(weights).max()), ""],
        **_risk_columns(result, contributions, total=True),
    }
    *rows, total = zip(*columns.values(), strict=True)
    parts: list[RenderableType] = [table(list(columns), rows, total)]
    if (np.abs(weights) <= 1e-12 * gross).any():
        parts.append(line("An asset that is sold off contributes the cost of selling it.", "dim"))
    if result.value is not None and (cash := 1 - weights.sum()) > 5e-5:
        parts.append(line(f"The other {cash:.2%} is cash, which earns nothing.", "dim"))
    if rest := len(order) - len(held):
        parts.append(line(f"Not held: {counted(rest, 'other asset')}.", "dim"))
    return parts


def are_probabilities(q: Floats) -> bool:
    return bool(q.min() >= -1e-9 and abs(q.sum() - 1) <= 1e-9)


def _outcome_columns(result: Evaluation, rows: Ints) -> dict[str, list[str]]:
    z, basis = result.outcomes.to_numpy()[rows], result.basis
    name = "Less the benchmark" if isinstance(result.measure, Relative) else "Outcome"
    columns = {"Scenario": label_texts(result.outcomes.index[rows])}
    columns[f"{name} {basis.per}"] = outcomes_column(z, basis.in_money)
    if result.value is not None:
        columns["In money"] = money_column(result.value * z)
    return columns | {"Probability": column(result.probabilities.to_numpy()[rows])}


def _stress(result: Evaluation) -> list[Group]:
    if not (rows := np.array(result.basis.stressed, int)).size:
        return []
    columns = _outcome_columns(result, rows[np.argsort(result.outcomes.to_numpy()[rows])])
    return [section("Stress scenarios", table(list(columns), zip(*columns.values(), strict=True)))]


def worst_scenarios(result: Evaluation, caps: Floats | None = None) -> Group:
    """The worst outcomes that can happen, and the weight that the worst case gives them."""
    z, p, q = (s.to_numpy() for s in (result.outcomes, result.probabilities, result.worst_case))
    order = np.argsort(z, kind="stable")
    worst = order[(p > 0)[order]][:_SHOWN]
    is_probability = are_probabilities(q)
    last = "Worst-case probability" if is_probability else "Dual weight"
    raised = counted(int((q > p * (1 + 1e-9)).sum()), "scenario")
    summary = (
        f"The worst case raises the probability of {raised}."
        if is_probability
        else "The dual weights are not probabilities: the measure is not coherent."
        + " They sum to 0, since cash does not change it." * bool(abs(q.sum()) <= 1e-9 and q.any())
    )
    columns = _outcome_columns(result, worst) | {last: column(q[worst])}
    if caps is not None:
        columns["Cap"] = column(caps[worst])
    grid = table(list(columns), zip(*columns.values(), strict=True))
    return section("Worst scenarios", grid, line(summary, "dim"))


def _trust(portfolio: Portfolio) -> str:
    limits = portfolio.request.constraints.limits if portfolio.request else ()
    own = {repr(x) for risk in (portfolio.measure, *limits) for x in trusted(measure_of(risk))}
    claim = " The proof trusts that the function in {} is the worst case of a coherent measure."
    return "".join(map(claim.format, sorted(own)))


def _certificate(portfolio: Portfolio) -> list[RenderableType]:
    certificate, goal = portfolio.certificate, portfolio.objective
    side, end = ("below", certificate.lower) if goal == "risk" else ("above", certificate.upper)
    some = f"{'an' if goal.startswith('e') else 'a'} {goal}"
    bound = f"No portfolio within the rules has {some} {side} {figure(end)}."
    if goal == BUDGET:
        missed = certificate.residuals["shares"]
        bound = f"Each asset bears its share of the risk, to within {missed:.0e}."
    if certificate.ok:
        gap = f"Gap {abs(certificate.gap):.1e}, allowed {certificate.tolerance:.1e}."
        searched = {MAX_ASSETS, MIN_POSITION} & set(portfolio.rules.index)
        basis = (
            "The bound over other choices of assets is the solver's own."
            if searched
            else "Checked without trusting the solver."
        )
        return [verdict(True, "Optimal.", bound), line(f"{gap} {basis}{_trust(portfolio)}", "dim")]
    faults = {k: size for k, size in certificate.residuals.items() if size > certificate.precision}
    if faults:
        detail = f"Residuals: {', '.join(f'{k} {size:.1e}' for k, size in faults.items())}."
        return [verdict(False, "Not proved optimal.", detail)]
    stopped = "The search reached its time limit. This portfolio obeys every rule."
    remaining = (
        f"The best {goal} may be better by up to {certificate.gap:.3g}. {bound}"
        if np.isfinite(certificate.gap)
        else f"It is not yet known how much better the best {goal} may be."
    )
    return [
        verdict(False, "Not proved optimal.", stopped),
        line(remaining),
        line("A longer time_limit in the mandate may narrow the gap.", "dim"),
    ]
