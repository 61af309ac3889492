"""From cells to a table of figures, with a row for each date and a column for each asset."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from polyrisk.data.files import words
from polyrisk.data.files.cells import Cells
from polyrisk.data.files.content import require_cells
from polyrisk.data.files.dates import is_date
from polyrisk.data.files.labels import is_counter, split_labels
from polyrisk.data.files.numerals import holds_text, parse_figures
from polyrisk.data.files.quotes import chosen_field, is_quote, note_field
from polyrisk.data.files.reading import Kind, Notes, Reading, label, setting
from polyrisk.data.files.words import as_name, word
from polyrisk.errors import InputError
from polyrisk.inputs import Bools, listing, require_unique


@dataclass(frozen=True, eq=False)
class Figures:
    """`table` has the figures as they stand, with NaN for missing ones. `percent` names the
    columns that the file says are in percent, and `kind` is what it says that they are."""

    table: pd.DataFrame
    percent: frozenset[object]
    kind: Kind | None


def figures_of(cells: Cells, stem: str | None, notes: Notes) -> Figures:
    """`stem` is the name for a lone asset that the file does not name."""
    reading, body = cells.reading, _upright(cells, notes)
    require_unique(body.columns[body.columns != ""], "column names")
    body, labels = split_labels(body, reading, notes)
    if not body.columns.is_unique:
        raise InputError("columns of values have no name in the header; give each one")
    if (tickers := _tickers(body, labels)) is not None:
        figures = _from_long(body, labels, tickers, cells, notes)
    else:
        _require_unique_rows(body, labels)
        figures = _from_wide(_numeric(body, reading, notes), labels, cells, stem, notes)
    if not cells.named:
        notes.append(f"Line {body.index[0]} is data, not names, so the assets are numbered from 1.")
    if words.PERCENT.search(cells.title) and not figures.percent:
        figures = replace(figures, percent=frozenset(figures.table.columns))
    if _is_french(cells, figures.table):
        return replace(figures, percent=frozenset(figures.table.columns), kind="returns")
    return replace(figures, kind=reading.kind or figures.kind)


def _upright(cells: Cells, notes: Notes) -> pd.DataFrame:
    body = cells.body
    if not cells.named or body.shape[1] < 3 or not all(map(is_date, body.columns[1:])):
        return body
    if (
        not holds_text(body.iloc[:, 0])
        or is_date(str(body.iat[0, 0]))
        or word(body.columns[0]) in (words.LABELS - {""})
    ):
        return body  # futures are named by their month
    notes.append("The dates run across, so each row was read as an asset.")
    rows = [[date, *map(str, column)] for date, column in body.iloc[:, 1:].items()]
    names = ["date", *map(as_name, body.iloc[:, 0])]
    return pd.DataFrame(rows, range(2, len(rows) + 2), names, dtype=object)


def _is_french(cells: Cells, table: pd.DataFrame) -> bool:
    """Kenneth French's library: a preamble, no name above dates in digits, and two decimals."""
    corner, first = cells.body.columns[0], str(cells.body.iat[0, 0])
    if not (cells.title and corner == "" and re.fullmatch(r"\d{4}(\d\d){0,2}", first)):
        return False
    values = table.to_numpy()
    rounded = np.allclose(values, values.round(3), rtol=0, atol=1e-9, equal_nan=True)
    return bool(rounded and ((values < 0) & (values > -99)).any() and np.nanmax(values) > 0.5)


def _numeric(body: pd.DataFrame, reading: Reading, notes: Notes) -> pd.DataFrame:
    """Without the columns of words or row numbers, and those that the user drops."""
    free = [(name, column) for name, column in body.items() if name not in (reading.keep or ())]
    text = [name for name, column in free if holds_text(column)]
    counters = [name for name, column in free if body.shape[1] > 1 and is_counter(column)]
    if len(text) + len(counters) == body.shape[1]:
        raise InputError(f"found no column of numbers among {listing(body.columns)}")
    if text:
        notes.append(f"Set aside columns of text: {listing(text)}.")
    if counters:
        notes.append(f"Column {listing(counters)} numbers the rows and was set aside.")
    body = body.drop(columns=text + counters) if text or counters else body
    if "" in body.columns:
        raise InputError("a column of values has no name in the header; give it one")
    return body


def _from_wide(
    body: pd.DataFrame, labels: pd.Index, cells: Cells, stem: str | None, notes: Notes
) -> Figures:
    reading, names, kind = cells.reading, list(body.columns), None
    lone = len(names) == 1 and word(names[0]) in (*words.CLOSES, *words.RETURNS, "value")
    if not cells.named:
        names = [f"asset {k + 1}" for k in range(len(names))]
    elif lone or reading.field or (is_quote(names) and not set(reading.keep or ()) & set(names)):
        field = chosen_field(names, reading.field)
        note_field(field, names, notes)
        body, names, kind = body[[field]], [stem or field], _kind_of(field)
    # A column that is not wanted may hold anything.
    unwanted = [is_unwanted(name, reading) for name in names]
    if any(unwanted):
        body = body.copy()
        body[body.columns[unwanted]] = np.nan
    values, percent = _figures(body, cells, notes)
    table = pd.DataFrame(values, index=labels, columns=names, copy=False)
    return Figures(table, frozenset(table.columns[percent]), kind)


def is_unwanted(name: str, reading: Reading) -> bool:
    if name in (reading.drop or ()):
        return True
    weighs = words.PROBABILITY.fullmatch(word(name)) or word(name) in words.MAYBE_PROBABILITY
    return bool(reading.keep) and name not in (reading.keep or ()) and not weighs


def _figures(body: pd.DataFrame, cells: Cells, notes: Notes) -> tuple[np.ndarray, Bools]:
    """The figures, and which columns are in percent."""
    values, signed = parse_figures(body, cells.reading, notes)
    percent = signed.any(axis=0)
    if percent.any():
        bare = percent & ~signed & (np.abs(values) > 0)
        if cells.reading.units not in (None, "percent"):
            return np.where(signed, values / 100, values), np.zeros_like(percent)
        if bare.any() and not cells.reading.units:
            row, column = np.argwhere(bare)[0]
            raise InputError(
                f"line {body.index[row]}, column {body.columns[column]!r}: "
                f"{body.iat[row, column]!r} lacks the percent sign of the others; add it, or give "
                + setting("units", "percent", "fractions")
            )
    return values, percent | body.columns.isin(cells.percent)


def _kind_of(field: str) -> Kind | None:
    if word(field) in words.RETURNS:
        return "returns"
    return "prices" if word(field) in words.QUOTES else None


def _tickers(body: pd.DataFrame, labels: pd.Index) -> str | None:
    """The column that names each row's asset, if this is a long table."""
    names = {word(name): name for name in body.columns if body[name].dtype == object}
    known = [names[name] for name in words.TICKERS if name in names]
    text = [name for name in names.values() if holds_text(body[name])]
    if labels.is_unique:
        valued = any(_kind_of(name) or word(name) == "value" for name in body.columns)
        return next((name for name in known if valued and name in text), None)
    return next((name for name in known + text if body[name].nunique() > 1), None)


def _from_long(
    body: pd.DataFrame, labels: pd.Index, tickers: str, cells: Cells, notes: Notes
) -> Figures:
    assets = pd.Index([as_name(cell) for cell in body[tickers]])
    if "" in assets:
        line = body.index[int(np.argmax(assets == ""))]
        raise InputError(f"line {line}, column {tickers!r}: the asset has no name; give it one")
    _require_unique_rows(body, pd.MultiIndex.from_arrays([labels, assets]))
    body = _numeric(body.drop(columns=tickers), cells.reading, notes)
    weights = [name for name in body.columns if words.PROBABILITY.fullmatch(word(name))]
    fields = [name for name in body.columns if name not in weights]
    preferred = (*words.ADJUSTED, *words.RETURNS, *words.CLOSES, "value")
    field = chosen_field(fields, cells.reading.field, preferred)
    notes.append(f"Read a long table, with the assets named in column {tickers!r}.")
    note_field(field, fields, notes)
    values, percent = _figures(body[[field, *weights]], cells, notes)
    index, names = labels.unique(), assets.unique()
    rows, columns = index.get_indexer(labels), names.get_indexer(assets)
    _require_one_spelling(names)
    require_cells(len(index), len(names))
    wide = np.full((len(index), len(names)), np.nan)
    wide[rows, columns] = values[:, 0]
    table = pd.DataFrame(wide, index, list(names))
    for k, name in enumerate(weights, 1):
        by_row = pd.Series(values[:, k]).groupby(rows)
        if (differs := by_row.nunique() > 1).any():
            raise InputError(
                f"scenario {label(index[int(differs.argmax())])!r} has two probabilities"
            )
        table[name] = by_row.first().to_numpy()
    return Figures(table, frozenset(names if percent[0] else ()), _kind_of(field))


def _require_one_spelling(names: pd.Index) -> None:
    """A slip in one row would split an asset in two."""
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(name.casefold().rstrip("."), name)) != name:
            raise InputError(f"{other!r} and {name!r} look like one asset; spell it one way")


def _require_unique_rows(body: pd.DataFrame, labels: pd.Index) -> None:
    if not labels.is_unique:
        k = int(labels.duplicated().argmax())
        codes, repeated = labels.factorize()[0], labels[k]
        lines = body.index[codes == codes[k]]
        shown = ", ".join(map(label, repeated if isinstance(repeated, tuple) else [repeated]))
        raise InputError(
            f"lines {lines[0]} and {lines[1]} have the same label, {shown!r}; keep one row for each"
        )
