"""Several strategies side by side: in the terminal, as JSON and as CSV."""

from collections.abc import Iterator

import pandas as pd
from rich.console import Group

from polyrisk.documents.fields import Fields, by_label
from polyrisk.documents.formats import largest
from polyrisk.portfolio.backtests.backtest import Comparison
from polyrisk.report.backtest import (
    backtest_fields,
    backtest_table,
    figures_section,
    held_sections,
    latest_title,
)
from polyrisk.report.layout import line, page, section


def comparison_page(runs: Comparison) -> Group:
    first = next(iter(runs.values()))
    latest = [line(f"{name}: {largest(run.weights.iloc[-1], 6)}") for name, run in runs.items()]
    return page(
        figures_section(runs.summary, first, [run.tail for run in runs.values()]),
        section(latest_title(first), *latest),
        *_remarks(runs),
    )


def _remarks(runs: Comparison) -> Iterator[Group]:
    for name, run in runs.items():
        yield from held_sections(run, f"{name}: held")
    notes = {
        note if all(note in other.notes for other in runs.values()) else f"{name}: {note}": None
        for name, run in runs.items()
        for note in run.notes
    }
    if notes:
        yield section("Notes", *map(line, notes))


def comparison_fields(runs: Comparison) -> Fields:
    return {
        "summary": {name: by_label(figures) for name, figures in runs.summary.items()},
        "strategies": {name: backtest_fields(run) for name, run in runs.items()},
    }


def comparison_table(runs: Comparison) -> pd.DataFrame:
    """A row for each strategy and date."""
    table = pd.concat([backtest_table(run).assign(strategy=name) for name, run in runs.items()])
    return table[["strategy", *table.columns.drop("strategy")]]
