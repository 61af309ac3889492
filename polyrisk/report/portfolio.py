"""A portfolio in the terminal: its figures, holdings, worst scenarios and certificate."""

import numpy as np
import pandas as pd
from rich.console import Group, RenderableType

from polyrisk.lp.certificate import Certificate
from polyrisk.portfolio.evaluation import Evaluation, Portfolio
from polyrisk.report.formats import adding_up, column, counted, figure, label_texts
from polyrisk.report.layout import Bar, line, page, section, table, verdict

_FEW = 10  # scenarios in a tail, below which a user should be told
_SHOWN = 5


def portfolio_page(portfolio: Portfolio) -> Group:
    title = f"Portfolio of least {portfolio.measure!r}"
    return page(*_sections(title, portfolio), _certificate(portfolio.certificate))


def evaluation_page(evaluation: Evaluation) -> Group:
    return page(*_sections(f"{evaluation.measure!r} of the given weights", evaluation))


def _sections(title: str, result: Evaluation) -> list[Group]:
    return [
        section(title, *_figures(result)),
        section("Holdings", *_holdings(result)),
        worst_scenarios(result.outcomes, result.probabilities, result.worst_case),
    ]


def _figures(result: Evaluation) -> list[RenderableType]:
    rows = [
        ("Risk", line(figure(result.risk), "bold")),
        ("Expected return", line(figure(result.expected_return))),
    ]
    if result.var is not None:
        rows.append((f"VaR at tail {result.tail:g}", line(figure(result.var))))
    basis = f"Per period of the data, from {counted(len(result.outcomes), 'scenario')}."
    parts: list[RenderableType] = [table(None, rows), line(basis, "dim")]
    if result.tail_scenarios is not None and result.tail_scenarios < _FEW:
        few = counted(result.tail_scenarios, "scenario")
        advice = "More data or a wider tail would be steadier."
        parts.append(line(f"The tail holds only {few}. {advice}", "yellow"))
    return parts


def _holdings(result: Evaluation) -> list[RenderableType]:
    weights, contributions = result.weights.to_numpy(), result.contributions.to_numpy()
    gross = np.abs(weights).sum()
    order = np.argsort(-weights, kind="stable")
    held = order[np.abs(weights[order]) > 1e-12 * gross]
    if not held.size:
        return [line("No asset is held.")]
    weights, contributions = weights[held], contributions[held]
    columns: dict[str, list[str | Bar]] = {
        "Asset": [*label_texts(result.weights.index[held]), "Total"],
        # Weights far from 1 in size are amounts of money, not fractions.
        "Weight": [*adding_up(weights, percent=bool(0.01 <= gross < 100))],
        "": [*map(Bar, weights / np.abs(weights).max()), ""],
        "Contribution": [*adding_up(contributions)],
    }
    if result.risk > 1e-6 * np.abs(contributions).sum() > 0:  # shares of no risk mean nothing
        columns["Risk share"] = [*adding_up(contributions / result.risk, percent=True)]
    *rows, total = zip(*columns.values(), strict=True)
    parts: list[RenderableType] = [table(list(columns), rows, total)]
    if rest := len(order) - len(held):
        parts.append(line(f"Not held: {counted(rest, 'other asset')}.", "dim"))
    return parts


def worst_scenarios(outcomes: pd.Series, probabilities: pd.Series, worst_case: pd.Series) -> Group:
    """The worst outcomes that can happen, and the weight that the worst case gives them."""
    z, p, q = outcomes.to_numpy(), probabilities.to_numpy(), worst_case.to_numpy()
    order = np.argsort(z, kind="stable")
    worst = order[(p > 0)[order]][:_SHOWN]
    labels = label_texts(outcomes.index[worst])
    rows = zip(labels, column(z[worst]), column(p[worst]), column(q[worst]), strict=True)
    is_probability = q.min() >= -1e-9 and abs(q.sum() - 1) <= 1e-9
    last = "Worst-case probability" if is_probability else "Dual weight"
    raised = counted(int((q > p * (1 + 1e-9)).sum()), "scenario")
    summary = (
        f"The worst case raises the probability of {raised}."
        if is_probability
        else "The dual weights are not probabilities: the measure is not coherent."
    )
    grid = table(["Scenario", "Outcome", "Probability", last], rows)
    return section("Worst scenarios", grid, line(summary, "dim"))


def _certificate(certificate: Certificate) -> Group:
    bound = f"No portfolio within the rules has a risk below {figure(certificate.lower)}."
    faults = ", ".join(f"{name} {size:.1e}" for name, size in certificate.residuals.items())
    gap = f"Gap {abs(certificate.gap):.1e}, allowed {certificate.tolerance:.1e}."
    return section(
        "Certificate",
        verdict(True, "Optimal.", bound)
        if certificate.ok
        else verdict(False, "Not proved optimal.", f"Residuals: {faults}."),
        line(f"{gap} Checked without trusting the solver.", "dim"),
    )
