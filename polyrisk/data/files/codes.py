"""What data vendors write in place of a value that is missing."""

import re

import numpy as np
import pandas as pd

from polyrisk.data.files.reading import Notes, setting
from polyrisk.data.notes import Doubt
from polyrisk.inputs import Bools, Floats, listing

_WORDS = frozenset(
    {"", ".", "..", "...", "…", ":", "?", "-", "--", "---", "–", "—", "－", "\\n", "(null)"}
    | {"na", "n/a", "n.a.", "n.a", "#na", "<na>", "@na", "nan", "nd", "n/d", "n.d.", "n.m.", "k.a."}
    | {"null", "#null!", "none", "nil", "missing", "not available", "no data", "н/д"}
    | {"#nv", "#n/d", "#n/d!", "#n/b", "#i/t", "#н/д", "#saknas!", "#puuttuu!", "#yok"}  # #N/A
)
# Bloomberg and Datastream add a reason. SAS and Stata have a letter after their dot.
_PATTERN = re.compile(r"#n/a\b.*|\$\$er\b.*|\.[a-z_]")
# CRSP's letters, "not meaningful" and "not calculated". Away from numbers these are tickers.
_LETTERS = (*"ABCDEPST", "NM", "NC")
_FAR = (-99.99, -999.0, -999.9, -999.99, -9999.0, -9999.99, -99999.0, -999999.0)
_CRSP = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)


def is_missing(cell: str) -> bool:
    """
    >>> [is_missing(cell) for cell in ("#N/A Invalid Security", "$$ER: 4540", ".A", "C", ".5")]
    [True, True, True, False, False]
    """
    lower = cell.lower()
    return lower in _WORDS or (lower[0] in "#$." and bool(_PATTERN.fullmatch(lower)))


def without_letters(cells: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Columns of numbers as text, with the letters that stand for a missing one left blank."""
    coded = cells.isin(_LETTERS).to_numpy()
    coded = coded & ~coded.all(axis=0)
    if not coded.any():
        return cells
    notes.append(_told(sorted(set(cells.to_numpy()[coded])), cells.columns[coded.any(axis=0)]))
    return cells.mask(coded, "")


def without_codes(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Without numbers such as -99.99 and -66. Among losses of that size, they are losses."""
    values = table.to_numpy()
    if not values.size or not np.fmin.reduce(values, axis=None) <= max(_CRSP):
        return table
    far, near = np.isin(values, _FAR), np.isin(values, _CRSP)
    rest = np.where(far | near, np.nan, values)
    if (rest < -100).any():
        return table
    for k in np.flatnonzero(near.any(axis=0)):
        near[:, k] &= _has_no_such_loss(rest[:, k])
    coded: Bools = far | near
    if not coded.any():
        return table
    codes = [f"{code:g}" for code in np.unique(values[coded])]
    note = _told(codes, table.columns[np.flatnonzero(coded.any(axis=0))])
    remedy = f"If these are losses, give {setting('units', 'money')}."
    notes.append(Doubt(f"{note} {remedy}") if near.any() else note)
    return table.mask(coded)


def _has_no_such_loss(column: Floats) -> bool:
    """Whether the values are returns in fractions, or prices. In percent, -66 may be a crash."""
    known = column[~np.isnan(column)]
    if known.size < 2 or known.min() < -1:
        return False
    fractions = (known % 1 != 0).any() and np.median(np.abs(known)) < 0.2
    prices = known.min() > 0 and 0 < np.median(np.abs(np.diff(known)) / known[1:]) < 0.1
    return bool(fractions or prices)


def _told(codes: list[str], columns: pd.Index) -> str:
    return f"Read {' or '.join(codes)} as missing in {listing(columns)}."
