"""From a column of text to dates, with one order of day, month and year for the whole column."""

import re
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from polyrisk.data.files.reading import DateOrder, Notes, setting
from polyrisk.data.files.words import word
from polyrisk.errors import InputError

_NAMES = (
    "january januar janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {n[:k]: m for m, names in enumerate(_NAMES, 1) for n in names.split() for k in (3, 4, 9)}
_FILLER = re.compile(r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|de|of")
_YEAR = r"(1[7-9]\d\d|2[01]\d\d)"
_ISO = re.compile(rf"{_YEAR}-\d\d-\d\d([ T]\d\d:[-+:.\dZ]*)?")
_CLOCK = re.compile(
    r"[ T,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AP]M)? ?(?:[A-Z]{1,4}|([+-]\d\d):?(\d\d))?$",
    re.I,
)
_PLAIN = {"0000-00-00": "%Y-%m-%d", "0000-00-00 00:00:00": "%Y-%m-%d %H:%M:%S"}  # for speed
_CENTURY = 45  # two-digit years from this one on are in the 1900s
# The size of a count says what it counts: a spreadsheet's days, or Unix seconds or milliseconds.
_COUNTS = ((1e4, 8e4, 86400, 25569), (1e8, 5e9, 1, 0), (1e11, 5e12, 1e-3, 0))


def is_date(cell: str) -> bool:
    """Whether the cell can be a date. A decimal such as 2024.5 cannot."""
    return any(_stamp(cell, order) for order in ("mdy", "dmy", "ymd"))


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
    def read(order: str) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(pd.to_datetime(pd.Series([_stamp(c, order) for c in cells])))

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


def _stamp(cell: str, order: str) -> datetime | None:
    if len(cell) > 60:
        return None
    clock = _CLOCK.search(cell)
    day = _day(cell[: clock.start()] if clock else cell, order)
    try:
        return datetime(*day, 0) + _time(clock) if day else None
    except (ValueError, OverflowError):
        return None


def _time(clock: re.Match[str] | None) -> timedelta:
    if clock is None:
        return timedelta()
    hours = int(clock[1]) % 12 + 12 * (clock[4].upper() == "PM") if clock[4] else int(clock[1])
    time = timedelta(hours=hours, minutes=int(clock[2]), seconds=float(clock[3] or 0))
    if clock[5] and time:
        time -= timedelta(hours=int(clock[5]), minutes=int(clock[5][0] + clock[6]))
    return time


def _day(text: str, order: str) -> tuple[int, int, int] | None:
    if found := re.fullmatch(rf"{_YEAR}(\d\d)(\d\d)?|{_YEAR}(?:[-/]|-?[Mm])(\d\d?)", text):
        return int(found[1] or found[4]), int(found[2] or found[5]), int(found[3] or 1)
    if found := re.fullmatch(rf"{_YEAR}[- ]?Q([1-4])|Q([1-4])[-/ ]?{_YEAR}", text):
        return int(found[1] or found[4]), 3 * int(found[2] or found[3]) - 2, 1
    if found := re.fullmatch(rf"(\d\d?)[-/]{_YEAR}", text):
        return int(found[2]), int(found[1]), 1
    if not re.fullmatch(r"\d{1,4}([-/]|\. ?)\d\d?\1\d{1,4}\.?", text):
        return _day_in_words(text, order)
    a, b, c = re.findall(r"\d+", text)
    if len(a) == 4 or order == "ymd":
        return _dated(a, int(b), c)
    return _dated(c, int(b), a) if order == "dmy" else _dated(c, int(a), b)


def _day_in_words(text: str, order: str) -> tuple[int, int, int] | None:
    if found := re.fullmatch(r"(\d{4})[年년] ?(\d\d?)[月월] ?(?:(\d\d?)[日일])?", text):
        return int(found[1]), int(found[2]), int(found[3] or 1)
    numbers = re.findall("[0-9]+", plain := word(text))
    names = [name for name in re.findall(r"[^\d ]+", plain) if not _FILLER.fullmatch(name)]
    if len(names) != 1 or not (month := _MONTHS.get(names[0])) or len(numbers) not in (1, 2):
        return None
    if len(numbers) == 1:
        return _dated(numbers[0], month, "1")
    year, day = numbers if len(numbers[0]) == 4 or order == "ymd" else numbers[::-1]
    return _dated(year, month, day)


def _dated(year: str, month: int, day: str) -> tuple[int, int, int] | None:
    if len(year) == 2:
        year = f"{19 if int(year) >= _CENTURY else 20}{year}"
    return (int(year), month, int(day)) if re.fullmatch(_YEAR, year) else None
