"""Figures, and the steps from cells to figures that wide and long tables share."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from polyrisk.data.files import words
from polyrisk.data.files.cells import Cells
from polyrisk.data.files.labels import is_counter
from polyrisk.data.files.numerals import holds_text, parse_figures
from polyrisk.data.files.reading import Kind, Notes, Reading, label, setting
from polyrisk.data.files.words import word
from polyrisk.errors import InputError
from polyrisk.inputs import Bools, listing

_ABRIDGED = re.compile(r"\$?\d[\d.,]* ?([kmbt万亿億]|mn|bn|mio|mrd|tsd|cr|тыс|млн)\.?", re.I)


@dataclass(frozen=True, eq=False)
class Figures:
    """`table` has the figures as they stand, with NaN for missing ones. `percent` names the
    columns that the file says are in percent, and `kind` is what it says that they are."""

    table: pd.DataFrame
    percent: frozenset[object]
    kind: Kind | None


def numeric(body: pd.DataFrame, reading: Reading, notes: Notes) -> pd.DataFrame:
    """Without the columns of words or row numbers, and those that the user drops."""
    free = [(name, column) for name, column in body.items() if name not in (reading.keep or ())]
    text = [name for name, column in free if holds_text(column) or _is_abridged(column)]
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


def _is_abridged(column: pd.Series) -> bool:
    """Volumes and market values are written as 950, 1.2K or 3,4 Mio., and prices never."""
    if column.dtype != object:
        return False
    cells = column.to_numpy()[:: 1 + len(column) // 50]
    return sum(bool(_ABRIDGED.fullmatch(cell)) for cell in cells) > max(1, len(cells) / 10)


def figures_in(body: pd.DataFrame, cells: Cells, notes: Notes) -> tuple[np.ndarray, Bools]:
    """The figures, and which columns are in percent."""
    values, signed = parse_figures(body, cells.reading, notes)
    midpoints = [word(name) in ("prc", "altprc") for name in body.columns]
    if any(midpoints) and _are_signed_prices(values[:, midpoints]):
        notes.append("Negative prices were read as midpoints of bid and ask, as CRSP marks them.")
        values = np.where(midpoints, np.abs(values), values)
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


def _are_signed_prices(values: np.ndarray) -> bool:
    return bool((values < 0).any() and np.nanmedian(np.abs(values)) > 0.5)


def kind_of(field: str) -> Kind | None:
    if word(field) in words.RETURNS:
        return "returns"
    return "prices" if word(field) in words.QUOTES else None


def require_unique_rows(body: pd.DataFrame, labels: pd.Index) -> None:
    if not labels.is_unique:
        k = int(labels.duplicated().argmax())
        codes, repeated = labels.factorize()[0], labels[k]
        lines = body.index[codes == codes[k]]
        shown = ", ".join(map(label, repeated if isinstance(repeated, tuple) else [repeated]))
        raise InputError(
            f"lines {lines[0]} and {lines[1]} have the same label, {shown!r}; keep one row for each"
        )
