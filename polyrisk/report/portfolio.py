"""A portfolio in the terminal: its figures, holdings, rules, worst scenarios and certificate."""

import numpy as np
import pandas as pd
from rich.console import Group, RenderableType

from polyrisk.documents.formats import adding_up, are_shares, column, figure, label_texts
from polyrisk.inputs import Floats, counted
from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.portfolio.results import Portfolio
from polyrisk.portfolio.rules.rows import MAX_ASSETS, MIN_POSITION
from polyrisk.report.layout import Bar, line, page, section, table, verdict
from polyrisk.report.rules import rules_section, trades_section

_FEW = 10  # scenarios in a tail, below which a user should be told
_SHOWN = 5
_TITLES = {
    "risk": "Portfolio of least {!r}",
    "expected return": "Portfolio of greatest expected return, with its {!r}",
    "ratio": "Portfolio of best ratio of excess return to {!r}",
}


def portfolio_page(portfolio: Portfolio, title: str | None = None) -> Group:
    title = title or _TITLES[portfolio.objective].format(portfolio.measure)
    terms = [rules_section(portfolio)]
    if portfolio.trades is not None:
        gross = max(portfolio.weights.abs().sum(), portfolio.trades["holding"].abs().sum())
        terms.insert(0, trades_section(portfolio.trades, gross))
    return page(*_sections(title, portfolio, *terms), _certificate(portfolio))


def evaluation_page(evaluation: Evaluation) -> Group:
    return page(*_sections(f"{evaluation.measure!r} of the given weights", evaluation))


def _sections(title: str, result: Evaluation, *terms: Group) -> list[Group]:
    return [
        section(title, *_figures(result)),
        section("Holdings", *_holdings(result)),
        *terms,
        worst_scenarios(result.outcomes, result.probabilities, result.worst_case),
    ]


def figure_table(result: Evaluation) -> RenderableType:
    figures = {"Risk": result.risk, "Expected return": result.expected_return}
    if isinstance(result, Portfolio) and result.ratio is not None:
        figures["Ratio"] = result.ratio
    if result.var is not None:
        figures[f"VaR at tail {result.tail:g}"] = result.var
    goal = result.objective if isinstance(result, Portfolio) else "risk"
    styles = {name: "bold" if name.lower() == goal else "" for name in figures}
    return table(None, [(name, line(figure(x), styles[name])) for name, x in figures.items()])


def _figures(result: Evaluation) -> list[RenderableType]:
    basis = f"Per period of the data, from {counted(len(result.outcomes), 'scenario')}."
    parts: list[RenderableType] = [figure_table(result), line(basis, "dim")]
    if result.tail_scenarios is not None and result.tail_scenarios < _FEW:
        few = counted(result.tail_scenarios, "scenario")
        advice = "More data or a wider tail would be steadier."
        parts.append(line(f"The tail holds only {few}. {advice}", "yellow"))
    return parts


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
    columns: dict[str, list[str | Bar]] = {
        "Asset": [*label_texts(result.weights.index[held]), "Total"],
        "Weight": [*adding_up(weights, percent=are_shares(gross))],
        "": [*map(Bar, weights / np.abs(weights).max()), ""],
        "Contribution": [*adding_up(contributions)],
    }
    if result.risk > 1e-6 * np.abs(contributions).sum() > 0:  # shares of no risk mean nothing
        columns["Risk share"] = [*adding_up(contributions / result.risk, percent=True)]
    *rows, total = zip(*columns.values(), strict=True)
    parts: list[RenderableType] = [table(list(columns), rows, total)]
    if (np.abs(weights) <= 1e-12 * gross).any():
        parts.append(line("An asset that is sold off contributes the cost of selling it.", "dim"))
    if rest := len(order) - len(held):
        parts.append(line(f"Not held: {counted(rest, 'other asset')}.", "dim"))
    return parts


def are_probabilities(q: Floats) -> bool:
    return bool(q.min() >= -1e-9 and abs(q.sum() - 1) <= 1e-9)


def worst_scenarios(outcomes: pd.Series, probabilities: pd.Series, worst_case: pd.Series) -> Group:
    """The worst outcomes that can happen, and the weight that the worst case gives them."""
    z, p, q = outcomes.to_numpy(), probabilities.to_numpy(), worst_case.to_numpy()
    order = np.argsort(z, kind="stable")
    worst = order[(p > 0)[order]][:_SHOWN]
    labels = label_texts(outcomes.index[worst])
    rows = zip(labels, column(z[worst]), column(p[worst]), column(q[worst]), strict=True)
    is_probability = are_probabilities(q)
    last = "Worst-case probability" if is_probability else "Dual weight"
    raised = counted(int((q > p * (1 + 1e-9)).sum()), "scenario")
    summary = (
        f"The worst case raises the probability of {raised}."
        if is_probability
        else "The dual weights are not probabilities: the measure is not coherent."
    )
    grid = table(["Scenario", "Outcome", "Probability", last], rows)
    return section("Worst scenarios", grid, line(summary, "dim"))


def _certificate(portfolio: Portfolio) -> Group:
    certificate, goal = portfolio.certificate, portfolio.objective
    side, end = ("below", certificate.lower) if goal == "risk" else ("above", certificate.upper)
    some = f"{'an' if goal.startswith('e') else 'a'} {goal}"
    bound = f"No portfolio within the rules has {some} {side} {figure(end)}."
    if certificate.ok:
        gap = f"Gap {abs(certificate.gap):.1e}, allowed {certificate.tolerance:.1e}."
        searched = {MAX_ASSETS, MIN_POSITION} & set(portfolio.rules.index)
        basis = (
            "The bound over other choices of assets is the solver's own."
            if searched
            else "Checked without trusting the solver."
        )
        return section(
            "Certificate", verdict(True, "Optimal.", bound), line(f"{gap} {basis}", "dim")
        )
    faults = {k: size for k, size in certificate.residuals.items() if size > certificate.precision}
    if faults:
        detail = f"Residuals: {', '.join(f'{k} {size:.1e}' for k, size in faults.items())}."
        return section("Certificate", verdict(False, "Not proved optimal.", detail))
    stopped = "The search reached its time limit. This portfolio obeys every rule."
    remaining = (
        f"The best {goal} may be better by up to {certificate.gap:.3g}. {bound}"
        if np.isfinite(certificate.gap)
        else f"It is not yet known how much better the best {goal} may be."
    )
    return section(
        "Certificate",
        verdict(False, "Not proved optimal.", stopped),
        line(remaining),
        line("A longer time_limit in the mandate may narrow the gap.", "dim"),
    )
