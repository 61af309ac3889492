"""Which columns label the rows: dates, names and row numbers. None of them is an asset."""

import numpy as np
import pandas as pd

from polyrisk.data.files.dates import counted_dates, parse_dates
from polyrisk.data.files.numerals import holds_text, is_text
from polyrisk.data.files.reading import Notes, Reading
from polyrisk.data.files.words import DATES, LABELS, TICKERS, as_name, word
from polyrisk.inputs import Floats

_LONG_ENOUGH = 8  # rows in which steadily rising whole numbers are unlikely to be an asset


def split_labels(
    body: pd.DataFrame, reading: Reading, notes: Notes
) -> tuple[pd.DataFrame, pd.Index]:
    """The other columns, and the labels: dates if there are any, or else names or numbers."""
    body = _joined_dates(body)
    free = [k for k, name in enumerate(body.columns) if name not in (reading.keep or ())]
    for k in sorted(free, key=lambda k: word(body.columns[k]) not in DATES):
        if (dates := _dates(body.iloc[:, k], k, reading, notes)) is not None:
            return _without(body, k), dates.rename(_name(body.iloc[:, k]))
    # In a long table the tickers may come first, but they label the columns.
    for k in sorted(free, key=lambda k: word(body.columns[k]) in TICKERS):
        column = body.iloc[:, k]
        if body.shape[1] > 1 and (labels := _labels(column, k, notes)) is not None:
            return _without(body, k), pd.Index(labels, name=_name(column))
    return body, pd.RangeIndex(1, len(body) + 1)


def is_counter(column: pd.Series, *, first: bool = False) -> bool:
    """Whole numbers under a name such as `row`, or that count in ones. A few such numbers may
    be payments, unless they stand `first`."""
    numbers = _whole(column)
    if numbers is None:
        return False
    if isinstance(column.name, str) and word(column.name) in LABELS:
        return True
    few = first and len(numbers) > 1 + (numbers[0] > numbers[-1]) and numbers.min() in (0, 1)
    return bool((few or len(numbers) >= _LONG_ENOUGH) and (np.diff(np.sort(numbers)) == 1).all())


def could_be_dates(numbers: Floats | None) -> bool:
    """Whether whole numbers all spell a day, as 20240131 does, or all a month, and are too many
    or too orderly to do so by chance."""
    if numbers is None or len(numbers) < 2:
        return False
    daily = numbers[0] > 1e7
    months, days = np.divmod(numbers, 100) if daily else (numbers, np.ones(1))
    years, months = np.divmod(months, 100)
    spans = ((years, 1700, 2199), (months, 1, 12), (days, 1, 31))
    if not all(low <= part.min() and part.max() <= high for part, low, high in spans):
        return False
    many = len(np.unique(numbers)) >= _LONG_ENOUGH
    return many or (_is_steady(numbers) and bool(daily or len(numbers) > 2))


def _name(column: pd.Series) -> str | None:
    return column.name if isinstance(column.name, str) and column.name else None


def _without(body: pd.DataFrame, k: int) -> pd.DataFrame:
    return body.iloc[:, 1:] if k == 0 else body.iloc[:, np.arange(body.shape[1]) != k]


def _whole(column: pd.Series) -> Floats | None:
    if column.dtype == object:
        cells = column.to_numpy()
        whole = all(map(str.isdecimal, cells)) or all(
            cell.removesuffix(".0").isdecimal() for cell in cells
        )
    else:
        whole = column.iloc[0] % 1 == 0 and bool((column % 1 == 0).all())
    return column.to_numpy(dtype=float) if whole else None


def _is_steady(numbers: Floats | None) -> bool:
    """Whole numbers that only rise or only fall."""
    steps = np.zeros(1) if numbers is None else np.diff(numbers)
    return bool((steps >= 0).all() or (steps <= 0).all()) and bool(steps.any())


def _joined_dates(body: pd.DataFrame) -> pd.DataFrame:
    """One column for a date that is spread over several: year, month and day, or date and time."""
    names = {word(name): name for name, dtype in body.dtypes.items() if dtype.kind == "O"}
    if "date" in names and "time" in names:
        parts = [names["date"], names["time"]]
        clock = body[parts[1]].str.replace(r"^(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3", regex=True)
        if not clock.str.match(r"\d\d?:\d\d").all():
            return body
        dates = body[parts[0]] + " " + clock
    elif "year" in names and "month" in names and "date" not in names:
        parts = [names[part] for part in ("year", "month", "day") if part in names]
        dates = body[parts[0]] + "-" + body[parts[1]] + "-" + body.get(names.get("day"), "1")
    else:
        return body
    return pd.concat([dates.astype(object).rename("date"), body.drop(columns=parts)], axis=1)


def _dates(column: pd.Series, k: int, reading: Reading, notes: Notes) -> pd.DatetimeIndex | None:
    name, spelt = word(column.name), column.dtype == object
    if not spelt and name in LABELS and (numbers := _whole(column)) is not None:
        column, spelt = (
            pd.Series(numbers, column.index, name=column.name).map("{:.0f}".format),
            True,
        )
    text = spelt and any(map(is_text, column.iloc[[0, -1]]))
    if not (text or name in LABELS):
        numbers = _whole(column)  # a price of 195001 is not a month
        if not (could_be_dates(numbers) or (k == 0 and _is_steady(numbers))):
            return None
    dates = parse_dates(column, reading.date_order, notes) if spelt else None
    if dates is None and name in DATES and (dates := counted_dates(column)) is not None:
        notes.append(f"The numbers in column {column.name!r} were read as dates.")
    elif dates is not None and not text and name not in LABELS:
        notes.append(f"Column {column.name!r} was read as dates, not as an asset.")
    return dates


def _labels(column: pd.Series, k: int, notes: Notes) -> list[str] | list[int] | None:
    name = word(column.name)
    if column.dtype == object and (k == 0 or holds_text(column)):
        sample = column.iloc[:: 1 + len(column) // 1000]
        if sample.map(is_text).mean() > 0.5 and (k == 0 or name in LABELS or column.is_unique):
            return [as_name(cell) for cell in column]
    numbers = _whole(column)
    steady = k == 0 and len(column) >= _LONG_ENOUGH and _is_steady(numbers)
    timed = k == 0 and name in DATES  # such as 0.25, 0.5, 0.75 under "time"
    if not (steady or is_counter(column, first=k == 0) or (timed and _rises(column))):
        return None
    notes.append(f"Column {column.name!r} labels the rows and is not an asset.")
    return list(map(str, column)) if numbers is None else list(map(int, numbers.tolist()))


def _rises(column: pd.Series) -> bool:
    return pd.to_numeric(column, errors="coerce").is_monotonic_increasing
