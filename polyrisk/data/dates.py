"""From a column of text to dates, with one spelling for the whole column."""

import re

import numpy as np
import pandas as pd

from polyrisk.data.cells import Notes
from polyrisk.errors import InputError

_YEAR_FIRST = r"(1[7-9]|2[01])\d\d"
_CLOCK = r"( \d\d?:\d\d(:\d\d)?( [AP]M)?)?"
# Each shape of cell, and the formats that it may mean once "-" stands between its parts.
_SPELLINGS = {
    rf"{_YEAR_FIRST}[-/.]\d\d?([-/.]\d\d?([ T]\d.*)?)?": ("ISO8601",),
    rf"{_YEAR_FIRST}[01]\d[0-3]\d": ("%Y%m%d",),
    rf"{_YEAR_FIRST}[01]\d": ("%Y%m",),
    rf"\d\d?\.\d\d?\.(\d\d){{1,2}}{_CLOCK}": ("%d-%m-%Y", "%d-%m-%y"),
    rf"\d\d?[-/]\d\d?[-/](\d\d){{1,2}}{_CLOCK}": ("%m-%d-%Y", "%m-%d-%y", "%d-%m-%Y", "%d-%m-%y"),
    r"\d\d?[- ][A-Za-z]{3,9}[- ](\d\d){1,2}": ("%d-%b-%Y", "%d-%b-%y", "%d-%B-%Y"),
    r"[A-Za-z]{3,9} \d\d?,? \d{4}": ("%b-%d-%Y", "%B-%d-%Y"),
    r"[A-Za-z]{3}[- ](\d\d){1,2}|[A-Za-z]{4,9} (19|20)\d\d": ("%b-%Y", "%b-%y", "%B-%Y"),
}


def is_date(cell: str) -> bool:
    """Whether the cell has the shape of a date. A decimal such as 2024.5 has not."""
    return _formats(cell) is not None


def parse_dates(column: pd.Series, notes: Notes) -> pd.DatetimeIndex | None:
    """The column's dates, or None if it is not mostly dates. Its index holds line numbers."""
    formats = _formats(column.iloc[0]) or _formats(column.iloc[len(column) // 2])
    if formats is None:
        return None
    readings = [_read(column, form) for form in formats]
    complete = [dates for dates in readings if not dates.hasnans]
    if complete:
        return complete[0] if len(complete) == 1 else _day_or_month_first(column, complete, notes)
    unread = min((dates.isna() for dates in readings), key=np.count_nonzero)
    if 2 * np.count_nonzero(unread) > len(column):
        return None
    k = int(unread.argmax())
    raise InputError(
        f"line {column.index[k]}, column {column.name!r}: {column.iloc[k]!r} is not a date like "
        "the others; correct it or remove the row"
    )


def _formats(cell: str) -> tuple[str, ...] | None:
    if re.fullmatch(r"\d+\.\d+", cell):
        return None
    return next((forms for shape, forms in _SPELLINGS.items() if re.fullmatch(shape, cell)), None)


def _read(column: pd.Series, form: str) -> pd.DatetimeIndex:
    if form == "ISO8601":
        # A zone on a midnight stamp would move the day; on other stamps it decides the order.
        days = column.str.replace(r"[ T]00:00(:00)?(Z|[+-]\d\d:?\d\d)$", "", regex=True)
        stamps = pd.to_datetime(days, format=form, errors="coerce", utc=True)
        return pd.DatetimeIndex(stamps).tz_localize(None)
    clock = column.str.extract(r" (\d\d?:.*)$")[0].fillna("00:00")
    days = column.str.replace(r" \d\d?:.*$", "", regex=True).str.replace(r"\W+", "-", regex=True)
    times = pd.to_datetime(clock, format="mixed", errors="coerce")
    stamps = pd.to_datetime(days, format=form, errors="coerce") + (times - times.dt.normalize())
    return pd.DatetimeIndex(stamps)


def _day_or_month_first(
    column: pd.Series, readings: list[pd.DatetimeIndex], notes: Notes
) -> pd.DatetimeIndex:
    """Take the reading in which the file is in order, or else the one with the same order."""
    first, other = readings[0], readings[1]
    ordered = [d for d in readings if d.is_monotonic_increasing or d.is_monotonic_decreasing]
    if not ordered and (first.argsort() != other.argsort()).any():
        k = int((first != other).argmax())
        raise InputError(
            f"line {column.index[k]}, column {column.name!r}: {column.iloc[k]!r} may have the day "
            "or the month first, and the order of the rows depends on it; write dates as 2024-01-31"
        )
    dates, k = (ordered or readings)[0], int((first != other).argmax())
    notes.append(f"Day and month are ambiguous: {column.iloc[k]!r} was read as {dates[k].date()}.")
    return dates
