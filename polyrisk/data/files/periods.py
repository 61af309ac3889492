"""One row for each period, however often and under whatever labels a file gives it."""

import numpy as np
import pandas as pd

from polyrisk.data.calendar import DAILY, UNKNOWN, Frequency, frequency, per_year, trading_days
from polyrisk.data.files.labels import is_counter
from polyrisk.data.files.reading import Notes, label, setting
from polyrisk.data.notes import Doubt
from polyrisk.errors import InputError
from polyrisk.inputs import Bools, Ints, counted, listing

_ENOUGH = 4  # values that show a column to have a frequency of its own, rather than gaps
_EDGE = pd.Timedelta(days=7)  # a period's first and last trading days are this near its ends


def without_repeats(
    body: pd.DataFrame, labels: pd.Index, notes: Notes
) -> tuple[pd.DataFrame, pd.Index]:
    """Without the rows that say again what another says of the same date."""
    if not isinstance(labels, pd.DatetimeIndex) or labels.is_unique:
        return body, labels
    said = [column for _, column in body.items() if not (column.is_unique and is_counter(column))]
    again = pd.MultiIndex.from_arrays([labels, *said]).duplicated()
    if not again.any():
        return body, labels
    dates = listing(map(label, labels[again].unique()))
    notes.append(f"Set aside {counted(int(again.sum()), 'repeated row')}, at {dates}.")
    return body.loc[~again], labels[~again]


def by_period(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Rows that hold different assets' values for one period become one, under its last label."""
    if not isinstance(table.index, pd.DatetimeIndex) or not np.isnan(table.to_numpy().min()):
        return table
    groups = _alike(table)
    usual = _finest([frequency(table.index[rows]) for rows, _ in groups])
    if usual.unit is None:
        return table
    parts = [table.iloc[rows, columns] for rows, columns in groups] if _timed(table) else []
    days = [part.set_axis(trading_days(part.index)) for part in parts]
    if days and all(part.index.is_unique for part in days):
        merged = pd.concat(days, axis=1, sort=True).reindex(columns=table.columns)
        if len(merged) < len(table.dropna(how="all")):
            notes.append("Matched the rows by day, whatever their time.")
            table = merged.rename_axis(table.index.names)
    return table if usual is DAILY and not _timed(table) else _merged(table, usual, notes)


def at_one_frequency(table: pd.DataFrame, prices: bool, notes: Notes) -> pd.DataFrame:
    """Prices can be taken on the dates of the rarest, but a day's return is not a month's."""
    if not isinstance(table.index, pd.DatetimeIndex) or not np.isnan(table.to_numpy().min()):
        return table
    groups = [(table.index[rows], table.columns[columns]) for rows, columns in _alike(table)]
    own = [frequency(dates) for dates, _ in groups]
    usual = _finest(own)
    rare = [
        (one, dates, names)
        for one, (dates, names) in zip(own, groups, strict=True)
        if one is not usual and len(dates) >= _ENOUGH and per_year(dates)
    ]
    if not rare:
        return table
    rarest, dates, _ = max(rare, key=lambda group: group[0].longest)
    names = [name for _, _, some in rare for name in some]
    told = f"{listing(groups[own.index(usual)][1])} is {usual.name}, but " + ", ".join(
        f"{listing(some)} is {one.name}" for one, _, some in rare[:3]
    )
    remedy = f"give data of one frequency, or {removal('drop', names)}"
    # The first of the month is a label for the month, whose price may be that of its last day.
    if not prices or (pd.DatetimeIndex(dates).day == 1).all():
        raise InputError(f"{told}; {remedy}")
    notes.append(Doubt(f"{told}, so only the {rarest.name} dates were kept; {remedy}."))
    return table.loc[table.index.isin(dates)]


def removal(flag: str, names: list[str]) -> str:
    """A flag with these names, as a shell takes it."""
    text = ",".join(map(str, names))
    plain = all(letter.isalnum() or letter in ",._-" for letter in text)
    return setting(flag, text if plain else repr(text))


def _timed(table: pd.DataFrame) -> bool:
    return not pd.DatetimeIndex(table.index).is_normalized


def _alike(table: pd.DataFrame) -> list[tuple[Bools, Ints]]:
    """The rows that have values, for each set of columns in which they are the same."""
    present = table.notna().to_numpy().T
    groups: dict[bytes, list[int]] = {}
    for j in np.flatnonzero(present.any(axis=1)):
        groups.setdefault(np.packbits(present[j]).tobytes(), []).append(int(j))
    return [(present[columns[0]], np.array(columns)) for columns in groups.values()]


def _finest(frequencies: list[Frequency]) -> Frequency:
    return min(frequencies, key=lambda one: one.longest, default=UNKNOWN)


def _merged(table: pd.DataFrame, usual: Frequency, notes: Notes) -> pd.DataFrame:
    """A period in which some asset has two values keeps its rows."""
    kept = table.dropna(how="all")
    dates = pd.DatetimeIndex(kept.index)
    periods = dates.to_period(usual.unit)
    single = (kept.notna().groupby(periods).transform("sum") <= 1).all(axis=1).to_numpy()
    shared = single & periods.duplicated(keep=False)
    if not shared.any():
        return table
    last = pd.Series(dates).groupby(periods).transform("max").to_numpy()
    span = "the week from Monday to Sunday" if usual.unit == "W" else "period"
    notes.append(f"Matched the {usual.name} rows by {span}, since their labels differ.")
    inside = shared & (dates - periods.start_time > _EDGE) & (periods.end_time - dates > _EDGE)
    if inside.any():
        notes.append(
            Doubt(
                f"{listing(map(label, dates[inside]))} neither begins nor ends its period, so "
                "the values matched there may cover different spans; check the dates."
            )
        )
    return kept.set_axis(dates.where(~shared, last)).groupby(level=0).first()
