"""Several tables, often one for each ticker, joined by date."""

import pandas as pd

from polyrisk.data.calendar import INTRADAY, UNKNOWN, frequency, trading_days
from polyrisk.data.files.figures import Figures
from polyrisk.data.files.periods import by_period
from polyrisk.data.files.reading import Notes
from polyrisk.errors import InputError


def joined(parts: list[tuple[str, Figures]], notes: Notes) -> Figures:
    """`parts` holds each table's name and figures. A date that one lacks is missing there."""
    _require_distinct(parts)
    kinds, steps, tables = {}, {}, []
    for file, part in parts:
        if not isinstance(part.table.index, pd.DatetimeIndex):
            raise InputError(f"{file}: files are joined by date, but this one has no dates")
        if part.kind:
            kinds[part.kind] = file
        tables.append(table := by_period(part.table, notes))
        if table.notna().any(axis=None):  # or else it was dropped
            steps[frequency(table.index)] = file
    if len(kinds) > 1:
        raise InputError(f"{kinds['prices']} has prices, but {kinds['returns']} has returns")
    steps.pop(UNKNOWN, None)
    # Prices can be taken on the shared dates, but a day's return is not a month's.
    if len(steps) > 1 and "prices" not in kinds:
        told = ", ".join(f"{file} is {step.name}" for step, file in steps.items())
        raise InputError(f"{told}; give files of one frequency, or --kind prices if they are")
    if INTRADAY not in steps:  # markets close at different times of the same day
        days = [trading_days(table.index) for table in tables]
        if all(index.is_unique for index in days):
            tables = [table.set_axis(index) for table, index in zip(tables, days, strict=True)]
    table = pd.concat(tables, axis=1, sort=True).sort_index().rename_axis("date")
    percent = frozenset(name for _, part in parts for name in part.percent)
    stated = all(part.kind for _, part in parts)
    return Figures(table, percent, next(iter(kinds)) if stated else None)


def _require_distinct(parts: list[tuple[str, Figures]]) -> None:
    owners: dict[str, str] = {}
    for file, part in parts:
        for name in part.table.columns:
            if name in owners:
                raise InputError(f"{name!r} is in both {owners[name]} and {file}; rename one")
            owners[name] = file
