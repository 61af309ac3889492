"""Several tables, often one for each ticker, joined by date."""

from itertools import compress

import numpy as np
import pandas as pd

from polyrisk.data.calendar import INTRADAY, UNKNOWN, frequency, period_keys, trading_days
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
    tables = _with_weeks_from_sunday(tables, notes)
    table = pd.concat(tables, axis=1, sort=True).sort_index().rename_axis("date")
    percent = frozenset(name for _, part in parts for name in part.percent)
    stated = all(part.kind for _, part in parts)
    return Figures(table, percent, next(iter(kinds)) if stated else None)


def _with_weeks_from_sunday(tables: list[pd.DataFrame], notes: Notes) -> list[pd.DataFrame]:
    """Some vendors label a week by the Sunday that ends it, and some by the one that begins it.
    The second shows in moves that match the other tables' better when taken a week later."""
    sunday = [bool((pd.DatetimeIndex(table.index).day_of_week == 6).all()) for table in tables]
    if all(sunday) or not any(sunday) or {frequency(t.index).name for t in tables} != {"weekly"}:
        return tables
    later = [t.shift(int(s), freq="D") for t, s in zip(tables, sunday, strict=True)]

    def agreement(parts: list[pd.DataFrame]) -> tuple[int, float]:
        moves = [t.set_axis(period_keys(t.index)).sort_index().diff() for t in parts]
        a, b = (pd.concat(compress(moves, side), axis=1) for side in (sunday, ~np.array(sunday)))
        both = pd.concat([(side / side.std()).mean(axis=1) for side in (a, b)], axis=1).dropna()
        return len(both), float(np.nan_to_num(both.corr().to_numpy()[0, 1]))

    (size, before), (shared, after) = agreement(tables), agreement(later)
    if after - before > 3 / np.sqrt(max(shared, 1)) or (shared > size and after >= before):
        notes.append("Weeks that are labelled by a Sunday were taken to begin on it.")
        return later
    return tables


def _require_distinct(parts: list[tuple[str, Figures]]) -> None:
    owners: dict[str, str] = {}
    for file, part in parts:
        for name in part.table.columns:
            if name in owners:
                raise InputError(f"{name!r} is in both {owners[name]} and {file}; rename one")
            owners[name] = file
