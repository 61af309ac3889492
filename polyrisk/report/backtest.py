"""A backtest beside equal weights: in the terminal, as JSON and as CSV."""

from collections.abc import Iterator

import pandas as pd
from rich.console import Group

from polyrisk.documents.fields import Fields, by_label
from polyrisk.documents.formats import column, label_texts, largest, sentence
from polyrisk.inputs import counted
from polyrisk.portfolio.backtests.backtest import Backtest
from polyrisk.report.layout import line, page, section, table

_SHOWN = 30
_FIGURES = {  # each with its format, or None for the digits that its size calls for
    "final_wealth": ("Final wealth, from 1", None),
    "mean_return": ("Mean return", None),
    "forecast_avar": ("AVaR forecast, on average", None),
    "realised_avar": ("AVaR realised", None),
    "var_breaches": ("VaR breaches", ",.0f"),
    "expected_breaches": ("VaR breaches expected", ",.1f"),
    "max_drawdown": ("Greatest drawdown", ".2%"),
    "turnover": ("Turnover per rebalancing", ".2%"),
    "costs": ("Costs in all", ".2%"),
}


def backtest_page(run: Backtest) -> Group:
    rows = []
    for key, (name, spec) in _FIGURES.items():
        pair = run.summary.loc[key].to_numpy()
        rows.append((name, *([format(x, spec) for x in pair] if spec else column(pair))))
    first, last = label_texts(run.history.index[[0, -1]])
    sizes = f"{counted(len(run.weights), 'rebalancing')} and {counted(len(run.history), 'period')}"
    basis = f"Per period, after costs. VaR and AVaR are at tail {run.tail:g}."
    figures = section(
        f"Out of sample, {first} to {last}",
        table(["Figure", "Portfolio", "Equal weights"], rows),
        line(f"From {sizes}. {basis}", "dim"),
    )
    latest = f"Latest weights, from {label_texts(run.weights.index)[-1]}"
    return page(figures, section(latest, line(largest(run.weights.iloc[-1], 8))), *_remarks(run))


def _remarks(run: Backtest) -> Iterator[Group]:
    if held := list(reasons := _reasons(run)):
        rest = [f"and {len(held) - _SHOWN:,} more"] if len(held) > _SHOWN else []
        yield section(
            f"Held through {counted(len(held), 'window')} without an optimum",
            line(", ".join(held[:_SHOWN] + rest), "yellow"),
            line(sentence(f"before {held[0]}, {reasons[held[0]]}")),
            line("--json gives the reason for each.", "dim"),
        )
    if run.notes:
        yield section("Notes", *map(line, run.notes))


def _reasons(run: Backtest) -> dict[str, str]:
    return dict(zip(label_texts(run.infeasible.index), run.infeasible, strict=True))


def backtest_fields(run: Backtest) -> Fields:
    assets = label_texts(run.weights.columns)
    return {
        "tail": run.tail,
        "summary": {
            "portfolio": by_label(run.summary["portfolio"]),
            "equal_weights": by_label(run.summary["equal weights"]),
        },
        "infeasible": _reasons(run),
        "notes": list(run.notes),
        "rebalancings": label_texts(run.weights.index),
        "weights": (run.weights + 0.0).set_axis(assets, axis=1).to_dict("list"),
        "dates": label_texts(run.history.index),
        "history": run.history.to_dict("list"),
        "equal": run.equal.to_dict("list"),
    }


def backtest_table(run: Backtest) -> pd.DataFrame:
    """A row for each date. Weights stand on the dates of rebalancing."""
    weights = run.weights.set_axis(label_texts(run.weights.columns), axis=1).add_prefix("weight ")
    history = run.history.astype({"breach": int}).assign(equal_wealth=run.equal["wealth"])
    return history.join(weights).rename_axis("date")
