"""From a column of text to dates, with one order of day, month and year for the whole column."""

import re

import numpy as np
import pandas as pd

from polyrisk.data.files.months import language_of
from polyrisk.data.files.reading import DateOrder, Notes, setting
from polyrisk.data.files.stamps import YEAR, is_date as is_date, month_words, stamp
from polyrisk.errors import InputError

_ISO = re.compile(rf"{YEAR}-\d\d-\d\d([ T]\d\d:[-+:.\dZ]*)?")
_PLAIN = {"0000-00-00": "%Y-%m-%d", "0000-00-00 00:00:00": "%Y-%m-%d %H:%M:%S"}  # for speed
# The size of a count says what it counts: a spreadsheet's days, or Unix seconds or milliseconds.
_COUNTS = ((1e4, 8e4, 86400, 25569), (1e8, 5e9, 1, 0), (1e11, 5e12, 1e-3, 0))


def parse_dates(
    column: pd.Series, order: DateOrder | None, notes: Notes
) -> pd.DatetimeIndex | None:
    """The column's dates, or None if it is not mostly dates. Its index holds line numbers."""
    if not any(map(is_date, column.iloc[[0, len(column) // 2, -1]])):
        return None
    if form := _PLAIN.get(re.sub(r"\d", "0", column.iloc[0])):
        dates = pd.to_datetime(column.to_numpy(), format=form, errors="coerce", cache=False)
        if not dates.hasnans:
            return dates
    codes, cells = pd.factorize(column.to_numpy())
    if all(map(_ISO.fullmatch, cells)) and not (dates := _iso(cells)).hasnans:
        return dates[codes]
    readings = _readings(list(cells), order)
    if complete := [dates for dates in readings if not dates.hasnans]:
        return _likeliest(list(cells), complete, notes)[codes]
    unread = min((dates.isna()[codes] for dates in readings), key=np.count_nonzero)
    if 2 * np.count_nonzero(unread) > len(column) and not order:
        return None
    k = int(unread.argmax())
    raise InputError(
        f"line {column.index[k]}, column {column.name!r}: {column.iloc[k]!r} is not a date "
        f"{f'in the order {order}' if order else 'like the others'}; correct it or remove the row"
    )


def counted_dates(column: pd.Series) -> pd.DatetimeIndex | None:
    """Dates that are written as a count since a fixed day."""
    counts = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float)
    for low, high, seconds, start in _COUNTS:
        if ((low < counts) & (counts < high)).all():
            return pd.DatetimeIndex(np.round((counts - start) * seconds).astype("datetime64[s]"))
    return None


def _iso(cells: np.ndarray) -> pd.DatetimeIndex:
    # A zone on a midnight stamp would move the day; on other stamps it decides the order.
    midnight = r"[ T]00:00(:00(\.0+)?)?(Z|[+-]\d\d:?\d\d)$"
    days = pd.Series(cells, dtype=str).str.replace(midnight, "", regex=True)
    stamps = pd.to_datetime(days, format="ISO8601", errors="coerce", utc=True)
    return pd.DatetimeIndex(stamps).tz_localize(None)


def _readings(cells: list[str], order: DateOrder | None) -> list[pd.DatetimeIndex]:
    language = language_of(filter(None, map(month_words, cells)))

    def read(order: str) -> pd.DatetimeIndex:
        stamps = [stamp(cell, order, language) for cell in cells]
        return pd.DatetimeIndex(pd.to_datetime(pd.Series(stamps)))

    if order:
        return [read(order)]
    day_first = read("dmy")
    dotted = re.match(r"\d\d?\. ?\d", cells[0]) and not day_first.hasnans
    usual = [day_first] if dotted else [read("mdy"), day_first]
    if any(map(_in_order, usual)) or not _in_order(year_first := read("ymd")):
        return usual
    return [year_first]


def _in_order(dates: pd.DatetimeIndex) -> bool:
    return not dates.hasnans and (dates.is_monotonic_increasing or dates.is_monotonic_decreasing)


def _likeliest(
    cells: list[str], readings: list[pd.DatetimeIndex], notes: Notes
) -> pd.DatetimeIndex:
    """The reading in which the file is in order. The choice must not decide that order."""
    if readings[0].equals(readings[-1]):
        return readings[0]
    k = int((readings[0] != readings[1]).argmax())
    likely = [dates for dates in readings if _in_order(dates)] or readings
    if (likely[0].argsort() != likely[-1].argsort()).any():
        raise InputError(
            f"{cells[k]!r} may have the day or the month first, and the order of the rows depends "
            f"on it; give {setting('date_order', 'dmy', 'mdy')}"
        )
    dates = min(likely, key=lambda dates: ((dates.day != 1).any(), dates.max() - dates.min()))
    notes.append(
        f"Day and month are ambiguous: {cells[k]!r} was read as {dates[k].date()}; "
        "--date-order overrides this."
    )
    return dates
