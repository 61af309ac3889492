"""From cells to a table of figures, with a row for each date and a column for each asset."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from polyrisk.data.columns.days import OTHER_PRICES
from polyrisk.data.columns.headers import says_log_return
from polyrisk.data.columns.profile import Profile
from polyrisk.data.columns.relations import is_near
from polyrisk.data.columns.verdict import Belief, Verdicts
from polyrisk.data.files import words
from polyrisk.data.files.cells import Cells
from polyrisk.data.files.dates import is_date
from polyrisk.data.files.figures import Figures, figures_in, kind_of, numeric, require_unique_rows
from polyrisk.data.files.foreign import log_columns, simple_returns, without_foreign
from polyrisk.data.files.labels import split_labels
from polyrisk.data.files.long import from_long
from polyrisk.data.files.numerals import holds_text
from polyrisk.data.files.periods import without_repeats
from polyrisk.data.files.quotes import chosen_field, is_quote, note_field
from polyrisk.data.files.reading import Notes, Reading
from polyrisk.data.files.tickers import main_series, ticker_column
from polyrisk.data.files.words import as_name, word
from polyrisk.data.notes import Doubt
from polyrisk.errors import InputError
from polyrisk.inputs import listing, require_unique


def figures_of(cells: Cells, stem: str | None, notes: Notes) -> Figures:
    """`stem` is the name for a lone asset that the file does not name."""
    reading, body = cells.reading, _upright(cells, notes)
    require_unique(body.columns[body.columns != ""], "column names")
    body, labels = split_labels(body, reading, notes)
    body, labels = without_repeats(body, labels, notes)
    if not body.columns.is_unique:
        raise InputError("columns of values have no name in the header; give each one")
    body, labels = main_series(body, labels, notes)
    if (tickers := ticker_column(body, labels)) is not None:
        figures = from_long(body, labels, tickers, cells, notes)
    else:
        require_unique_rows(body, labels)
        figures = _from_wide(numeric(body, reading, notes), labels, cells, stem, notes)
    if not cells.named:
        notes.append(f"Line {body.index[0]} is data, not names, so the assets are numbered from 1.")
    if words.PERCENT.search(cells.title) and not figures.percent:
        figures = replace(figures, percent=frozenset(figures.table.columns))
    if reading.kind != "prices" and (logs := log_columns(figures.table, cells.title)):
        table = simple_returns(figures.table, logs, figures.percent, reading, notes)
        figures = replace(figures, table=table)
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


def _from_wide(
    body: pd.DataFrame, labels: pd.Index, cells: Cells, stem: str | None, notes: Notes
) -> Figures:
    reading, names, kind = cells.reading, list(body.columns), None
    lone = len(names) == 1 and word(names[0]) in (*words.CLOSES, *words.RETURNS, "value")
    quoted = is_quote(names) and not set(reading.keep or ()) & set(names)
    field = ""
    if not cells.named:
        names = [f"asset {k + 1}" for k in range(len(names))]
    elif lone or reading.field or (quoted and any(word(name) in words.CLOSES for name in names)):
        field = chosen_field(names, reading.field)
        note_field(field, names, notes)
        if not reading.field and (others := _other_assets(body, field)):
            doubt = f"{listing(others)} may be other assets, not fields of the quote"
            notes.append(Doubt(f"{doubt}; --keep names the assets instead."))
        body, names, kind = body[[field]], [stem or field], kind_of(field)
    # A column that is not wanted may hold anything.
    unwanted = [is_unwanted(name, reading) for name in names]
    if any(unwanted):
        body = body.copy()
        body[body.columns[unwanted]] = np.nan
    values, percent = figures_in(body, cells, notes)
    table = pd.DataFrame(values, index=labels, columns=names, copy=False)
    marked = frozenset(table.columns[percent])
    if says_log_return(field):
        table = simple_returns(table, names, marked, reading, notes)
    assets, aside = without_foreign(table, marked, reading, notes)
    if quoted and is_quote(assets.columns):
        chosen_field(list(assets.columns), None)  # there is no close, so this asks for the field
    if aside and assets.shape[1] == 1 and stem and _names_a_field(assets.columns[0], aside):
        notes.append(f"Read {assets.columns[0]!r} as the price of {stem!r}.")
        return Figures(assets.set_axis([stem], axis=1), frozenset(), "prices")
    return Figures(assets, marked & frozenset(assets.columns), kind)


def _other_assets(body: pd.DataFrame, close: str) -> list[str]:
    """The columns beside a quote that move like prices of their own."""
    values = body.iloc[-250:].apply(pd.to_numeric, errors="coerce").astype(float)
    seen, price = Profile(values.to_numpy()), values[close].to_numpy()
    tied = [is_near(values[name].to_numpy(), price) for name in values]
    priced = seen.level & (seen.step > 0) & (seen.pace < 0.08) & (seen.size < 1e6) & seen.long
    return [n for n in body.columns[priced & ~np.array(tied)] if word(n) not in words.QUOTES]


def _names_a_field(name: str, aside: Verdicts) -> bool:
    """Whether the one column that is left is called a close, perhaps in an unknown language."""
    unnamed = any(v.what == OTHER_PRICES and v.belief is Belief.LIKELY for v in aside.values())
    return word(name) in words.CLOSES or unnamed


def is_unwanted(name: str, reading: Reading) -> bool:
    if name in (reading.drop or ()):
        return True
    return bool(reading.keep) and name not in (reading.keep or ()) and not words.may_weigh(name)
