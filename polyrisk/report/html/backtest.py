"""The sections of a backtest's page, for one strategy or several."""

from functools import partial

import pandas as pd

from polyrisk.documents.formats import label_texts, largest
from polyrisk.inputs import counted
from polyrisk.portfolio.backtests.backtest import Backtest, Comparison
from polyrisk.report.backtest import backtest_page
from polyrisk.report.comparison import comparison_page
from polyrisk.report.html.blocks import Block, Paragraph, Section, block_of, sections_of
from polyrisk.report.html.pictures import Picture
from polyrisk.report.html.portfolio import asset_list
from polyrisk.report.layout import line, table, verdict
from polyrisk.report.plots.backtest import named_runs, plot_drawdown, plot_wealth, plot_weights

_METHOD = (
    "Each decision used only the rows before it, and its shares were held until the next. The "
    "Sharpe and Sortino ratios are yearly, at a rate of 0. A past result is not a forecast."
)


def backtest_sections(result: Backtest | Comparison) -> list[Section]:
    """The headline, the data, and then the rest."""
    runs = named_runs(result)
    shown = comparison_page(result) if isinstance(result, Comparison) else backtest_page(result)
    figures, _, *remarks = sections_of(shown)
    wealth = Picture.of(partial(plot_wealth, result), "Wealth over time, from 1, after costs.")
    drawdown = Picture.of(partial(plot_drawdown, result), "The fall of wealth below its peak.")
    title = "Strategies compared" if len(runs) > 1 else "Backtest"
    return [
        Section(title, (_headline(runs), Paragraph(f"{figures.title}."))),
        Section("Data", (asset_list(next(iter(runs.values())).weights.columns),)),
        Section("Summary", (*figures.blocks, Paragraph(_METHOD, "aside"))),
        Section("Wealth", (wealth,)),
        Section("Drawdowns", (drawdown,)),
        Section("Weights", tuple(b for name, run in runs.items() for b in _weights(name, run))),
        *remarks,
        Section("Certificates", (_proofs(runs),)),
    ]


def _headline(runs: dict[str, Backtest]) -> Block:
    rows = []
    for name, run in runs.items():
        own = run.summary["portfolio"]
        gain, total = own["yearly_return"], own["final_wealth"] - 1
        text = f"{total:z,.2%} in all" if pd.isna(gain) else f"{gain:z,.2%} a year"
        rows.append((f"{name}: return", line(text)))
    return block_of(table(None, rows))


def _weights(name: str, run: Backtest) -> list[Block]:
    latest = f"From {label_texts(run.weights.index)[-1]}: {largest(run.weights.iloc[-1], 8)}."
    picture = Picture.of(partial(plot_weights, run, name), f"The weights of {name} over time.")
    return [picture, Paragraph(latest, "aside")]


def _proofs(runs: dict[str, Backtest]) -> Block:
    counts = {name: int(run.summary["portfolio"]["unproved"]) for name, run in runs.items()}
    if not any(counts.values()):
        return block_of(verdict(True, "Proved.", "Every optimised decision has its certificate."))
    listed = "; ".join(f"{name}, {counted(n, 'window')}" for name, n in counts.items() if n)
    return block_of(verdict(False, "Not proved optimal:", f"{listed}."))
