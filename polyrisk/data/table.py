"""From text cells to a labelled table: which cells are names, row labels and assets."""

import re

import numpy as np
import pandas as pd

from polyrisk.data.cells import Notes
from polyrisk.data.dates import is_date, parse_dates
from polyrisk.data.numerals import is_number, is_text, parse_numbers
from polyrisk.errors import InputError
from polyrisk.inputs import SUM_TOLERANCE, listing, require_unique

_LABEL_NAMES = re.compile(
    r"|#|unnamed: 0|date|datetime|datum|timestamp|time|day|week|month|year|period|scenario|row|id"
)
_INDEX_NAMES = frozenset({"index", "benchmark"})
_QUOTE_FIELDS = frozenset({"open", "high", "low", "close", "adj close", "volume"})
_SUMMARIES = frozenset({"total", "sum", "mean", "average"})
_LONG_ENOUGH = 8  # rows in which steadily rising whole numbers are unlikely to be an asset


def labelled_table(cells: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Numbers by row label and asset, in the file's order, with NaN for missing values."""
    body = _named_columns(cells, notes)
    _refuse_quotes(body)
    body, labels = _split_labels(body, notes)
    if body.columns.empty:
        raise InputError(
            "found no column of numbers; separate the columns by commas, semicolons or tabs"
        )
    _require_unique_rows(body, labels)
    if "" in body.columns:
        raise InputError("a column of values has no name in the header; give it one")
    table = pd.DataFrame(parse_numbers(body, notes), index=labels, columns=list(body.columns))
    _refuse_probabilities(table)
    if not _has_header(cells):
        return table.set_axis([f"asset {k + 1}" for k in range(table.shape[1])], axis=1)
    return _investable(table, notes)


def _has_header(cells: pd.DataFrame) -> bool:
    first = list(cells.iloc[0])
    below = list(cells.iloc[min(1, len(cells) - 1)])
    if is_date(first[0]) and is_date(below[0]):
        return False
    if any(map(is_text, first[1:] or first)) or _LABEL_NAMES.fullmatch(first[0].lower()):
        return True
    if is_text(first[0]) and (is_date(below[0]) or is_number(below[0])):
        return True
    # Numeric tickers, or the 0, 1, 2 that pandas writes, above rows of decimals.
    decimals = all(is_number(cell) and not cell.lstrip("-").isdecimal() for cell in below)
    return decimals and all(map(str.isdecimal, first)) and len(set(first)) == len(first)


def _named_columns(cells: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    line = cells.index[0]
    if not _has_header(cells):
        notes.append(f"Line {line} is data, not names, so the assets are numbered from 1.")
        return cells
    names = [" ".join(cell.split()) for cell in cells.iloc[0]]
    if len(cells) == 1:
        raise InputError(f"there are no rows of numbers below the names on line {line}")
    if all(map(is_number, names)):
        notes.append(f"The whole numbers on line {line} were read as the assets' names.")
    return cells.iloc[1:].set_axis(names, axis=1)


def _refuse_quotes(body: pd.DataFrame) -> None:
    fields = [name for name in body.columns.unique() if str(name).lower() in _QUOTE_FIELDS]
    if len(fields) > 2 or {"close", "volume"} <= {name.lower() for name in fields}:
        raise InputError(
            f"columns {listing(fields)} are fields of a quote, not assets; keep one column of "
            "closing prices for each asset, under one row of names"
        )


def _split_labels(body: pd.DataFrame, notes: Notes) -> tuple[pd.DataFrame, pd.Index]:
    """Take the row labels from a column of dates, or else from the first column."""
    first = body.iloc[:, 0]
    require_unique(body.columns[body.columns != ""], "column names")
    for k, (name, column) in enumerate(body.items()):
        named = isinstance(name, str) and _LABEL_NAMES.fullmatch(name.lower())
        # A price of 195001 is not a month.
        if not (named or is_text(column.iloc[0]) or (k == 0 and _is_steady(column))):
            continue
        if (dates := parse_dates(column, notes)) is not None:
            rest = body.iloc[:, np.arange(body.shape[1]) != k]
            if is_number(column.iloc[0]):
                notes.append(f"Column {name!r} was read as dates, not as an asset.")
            if k and _is_counter(first, steady=False):
                notes.append(f"Column {first.name!r} numbers the rows and was set aside.")
                rest = rest.iloc[:, 1:]
            return rest, dates.rename(name if isinstance(name, str) and name else None)
    name = first.name if isinstance(first.name, str) and first.name else None
    if first.map(is_text).mean() > 0.5:
        return body.iloc[:, 1:], pd.Index(list(first), name=name)
    if body.shape[1] > 1 and _is_counter(first, steady=True):
        notes.append(f"Column {first.name!r} labels the rows and is not an asset.")
        labels = [int(cell) for cell in first] if first.str.isdecimal().all() else list(first)
        return body.iloc[:, 1:], pd.Index(labels, name=name)
    return body, pd.RangeIndex(1, len(body) + 1)


def _is_steady(column: pd.Series) -> bool:
    """Whole numbers that only rise or only fall."""
    if not column.str.isdecimal().all():
        return False
    steps = np.diff(column.to_numpy(dtype=float))
    return bool((steps >= 0).all() or (steps <= 0).all()) and bool(steps.any())


def _is_counter(column: pd.Series, *, steady: bool) -> bool:
    if isinstance(column.name, str) and _LABEL_NAMES.fullmatch(column.name.lower()):
        return True
    if not column.str.isdecimal().all() or len(column) < 2:
        return False
    numbers = np.sort(column.to_numpy(dtype=float))
    counts = (np.diff(numbers) == 1).all() and (numbers[0] <= 1 or len(column) >= _LONG_ENOUGH)
    return bool(counts) or (steady and len(column) >= _LONG_ENOUGH and _is_steady(column))


def _require_unique_rows(body: pd.DataFrame, labels: pd.Index) -> None:
    last = str(labels[-1])
    if last.lower() in _SUMMARIES:
        raise InputError(f"line {body.index[-1]}: {last!r} is not a scenario; remove the row")
    if labels.is_unique:
        return
    k = int(labels.duplicated().argmax())
    lines = body.index[labels == labels[k]]
    names = [name for name, cell in body.iloc[k].items() if is_text(cell)]
    remedy = (
        f"this looks like a long table, so give each name in column {names[0]!r} its own column"
        if names
        else "keep one row for each"
    )
    raise InputError(
        f"lines {lines[0]} and {lines[1]} have the same label, {label(labels[k])!r}; {remedy}"
    )


def _refuse_probabilities(table: pd.DataFrame) -> None:
    for name, column in table.items():
        word = str(name).lower()
        sums_to_one = (column >= 0).all() and abs(column.sum() - 1) <= 1000 * SUM_TOLERANCE
        if re.fullmatch(r"prob(s|abilit.*)?", word) or (
            sums_to_one and word in {"p", "q", "pr", "w", "weight", "weights", "likelihood"}
        ):
            raise InputError(
                f"column {name!r} holds probabilities, not an asset; remove it from the file and "
                "pass the probabilities separately"
            )


def _investable(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    indices = [name for name in table.columns if name.lower() in _INDEX_NAMES]
    if not indices or len(indices) == table.shape[1]:
        return table
    notes.append(f"Set aside {listing(indices)} as an index; rename the column to invest in it.")
    return table.drop(columns=indices)


def label(row: object) -> str:
    """A row's label as people write it: a date has no time of day unless it needs one."""
    return str(row).removesuffix(" 00:00:00")
