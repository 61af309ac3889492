"""What an optimal portfolio's rules cost, and the trades that lead to it."""

import math

import pandas as pd
from rich.console import Group, RenderableType

from polyrisk.documents.formats import amounts, column, label_texts
from polyrisk.inputs import counted, listing
from polyrisk.portfolio.evaluation import BOUNDS, Evaluation
from polyrisk.portfolio.results import Portfolio
from polyrisk.report.layout import line, section, table, verdict

BROKEN = "BROKEN"


def rules_section(portfolio: Portfolio) -> Group:
    """Every named rule, and the bounds that bind on assets that are held."""
    rules, gross = portfolio.rules, portfolio.weights.abs().sum()
    quiet = (rules["slack"] > 1e-9 * gross) | (rules["value"].abs() <= 1e-12 * gross)
    shown = rules[~(rules.index.str.startswith(BOUNDS) & quiet)]
    if shown.empty:
        return section("Rules", line("There are only bounds, and none binds on a holding."))
    rows = []
    for name, value, lower, upper, slack, price in shown.itertuples():
        size = max(abs(x) for x in (value, lower, upper, 1e-3 * gross) if math.isfinite(x))
        numbers = _number(value, size), _sides(lower, upper), _number(slack, size)
        rows.append((name, *numbers, _number(price, 0)))
    goal = portfolio.objective.removesuffix(" budget")
    meaning = f"A price is the change in the {goal} for a unit rise in the limit."
    grid = table(["Rule", "Value", "Limit", "Slack", "Shadow price"], rows)
    return section("Rules", grid, line(meaning, "dim"))


def checked_section(result: Evaluation) -> Group:
    """Each rule, kept or broken. The bounds that are kept are only counted."""
    rules, broken, gross = result.rules, result.breaches, result.weights.abs().sum()
    kept = rules.drop(broken.index)
    bounds = kept.index.str.startswith(BOUNDS)
    rows = []
    for name, value, lower, upper, slack, _ in pd.concat([broken, kept[~bounds]]).itertuples():
        size = max(abs(x) for x in (value, lower, upper, 1e-3 * gross) if math.isfinite(x))
        numbers = _number(value, size), _sides(lower, upper), _number(slack, size)
        rows.append((name, *numbers, line(BROKEN, "bold red") if slack < 0 else "kept"))
    if broken.empty:
        parts: list[RenderableType] = [verdict(True, "Every rule is kept.", "")]
    else:
        headline = f"{counted(len(broken), 'rule')} {'is' if len(broken) == 1 else 'are'} broken:"
        parts = [verdict(False, headline, f"{listing(broken.index)}.")]
    if rows:
        parts.append(table(["Rule", "Value", "Limit", "Slack", "Check"], rows))
    notes = [f"Bounds are kept on {counted(int(bounds.sum()), 'asset')}."] * bool(bounds.any())
    if "budget" in rules.index and rules["value"]["budget"] > result.weights.sum() + 1e-9 * gross:
        notes.append("The account's cash counts towards the budget.")
    unit = "money" if result.basis.in_money else "fractions"
    notes.append(f"Weights and risks are in {unit}, and risks are {result.basis.per}.")
    return section("Rules", *parts, line(" ".join(notes), "dim"))


def _number(value: float, size: float) -> str:
    """What is mere rounding beside `size` reads as 0."""
    if math.isnan(value):
        return "n/a"
    return "0" if abs(value) <= 1e-9 * size else f"{value:,.{9 if abs(value) >= 1e4 else 5}g}"


def _sides(lower: float, upper: float) -> str:
    low, high = _number(lower, 0), _number(upper, 0)
    if lower == upper:
        return f"= {low}"
    if math.isinf(lower):
        return f"<= {high}"
    return f">= {low}" if math.isinf(upper) else f"{low} to {high}"


def trades_section(trades: pd.DataFrame, gross: float) -> Group:
    if trades.empty:
        return section("Trades", line("None: the holdings stay as they are."))
    trades = trades.sort_values("trade", ascending=False, kind="stable")
    columns = {"Asset": label_texts(trades.index)}
    for header, name in (("Now", "holding"), ("Trade", "trade"), ("After", "weight")):
        columns[header] = amounts(trades[name], gross)
    summary = f"Turnover {amounts([trades['trade'].abs().sum()], gross)[0]}"
    if trades["cost"].any():
        *columns["Cost"], total = column([*trades["cost"], trades["cost"].sum()])
        summary += f", at a cost of {total}. The figures include one period's part"
    grid = table(list(columns), zip(*columns.values(), strict=True))
    return section("Trades", grid, line(f"{summary}.", "dim"))
