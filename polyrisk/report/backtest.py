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
    "yearly_return": ("Return a year", "z.2%"),
    "yearly_volatility": ("Volatility a year", ".2%"),
    "sharpe": ("Sharpe ratio", "z.2f"),
    "sortino": ("Sortino ratio", "z.2f"),
    "max_drawdown": ("Greatest drawdown", ".2%"),
    "turnover": ("Turnover per rebalancing", ".2%"),
    "costs": ("Costs in all", ".2%"),
    "mean_return": ("Mean return", "z.3%"),
    "forecast_avar": ("AVaR forecast, on average", "z.3%"),
    "realised_avar": ("AVaR realised", "z.3%"),
    "var_breaches": ("VaR breaches", ",.0f"),
    "expected_breaches": ("VaR breaches expected", ",.1f"),
    "active_return": ("Active return", "z.3%"),
    "yearly_active_return": ("Active return a year", "z.2%"),
    "tracking_error": ("Tracking error", ".3%"),
    "yearly_tracking_error": ("Tracking error a year", ".2%"),
    "beta": ("Beta", "z.2f"),
    "relative_risk": ("Relative AVaR", "z.3%"),
    "unproved": ("Windows not proved", ",.0f"),
}


def backtest_page(run: Backtest) -> Group:
    return page(
        figures_section(run.summary.set_axis(["Portfolio", "Equal weights"], axis=1), run, []),
        section(latest_title(run), line(largest(run.weights.iloc[-1], 8))),
        *held_sections(run, "Held"),
        *([section("Notes", *map(line, run.notes))] if run.notes else []),
    )


def figures_section(summary: pd.DataFrame, run: Backtest, tails: list[float]) -> Group:
    """`run` gives the dates. `tails` are those of the columns, in case they differ."""
    known, rows = summary.dropna(how="all"), []
    for key, (name, spec) in _FIGURES.items():
        if key in known.index:
            values = known.loc[key].to_numpy()
            texts = ["" if pd.isna(x) else format(x, spec) for x in values] if spec else None
            rows.append((name, *(texts or column(values))))
    first, last = label_texts(run.history.index[[0, -1]])
    sizes = f"{counted(len(run.weights), 'rebalancing')} and {counted(len(run.history), 'period')}"
    basis = "Per period unless yearly, and after costs."
    if len(set(tails)) > 1:
        rows.append(("Tail of VaR and AVaR", *(f"{tail:g}" for tail in tails)))
    else:
        basis += f" VaR and AVaR are at tail {run.tail:g}."
    return section(
        f"Out of sample, {first} to {last}",
        table(["Figure", *map(str, summary.columns)], rows),
        line(f"From {sizes}. {basis}", "dim"),
    )


def latest_title(run: Backtest) -> str:
    return f"Latest weights, from {label_texts(run.weights.index)[-1]}"


def held_sections(run: Backtest, lead: str) -> Iterator[Group]:
    if held := list(reasons := _reasons(run)):
        rest = [f"and {len(held) - _SHOWN:,} more"] if len(held) > _SHOWN else []
        yield section(
            f"{lead} through {counted(len(held), 'window')} without an optimum",
            line(", ".join(held[:_SHOWN] + rest), "yellow"),
            line(sentence(f"before {held[0]}, {reasons[held[0]]}")),
            line("--json gives the reason for each.", "dim"),
        )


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
