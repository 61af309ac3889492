"""Values by name, such as weights or holdings, from cells."""

from dataclasses import replace

import numpy as np
import pandas as pd

from polyrisk.data.files.cells import Cells
from polyrisk.data.files.labels import is_counter
from polyrisk.data.files.numerals import holds_text, parse_figures
from polyrisk.data.files.reading import Notes
from polyrisk.data.files.words import LABELS, TICKERS, unquoted, word
from polyrisk.data.units import has_unit
from polyrisk.errors import InputError
from polyrisk.inputs import listing, require_unique

_NAMES = (*TICKERS, *sorted(LABELS - {""}))
_SHARES: tuple[str, ...] = (
    "weight",
    "weights",
    "allocation",
    "gewicht",
    "gewichtung",
    "poids",
    "peso",
)
_SHARES += ("percent of account", "of account", "percent of portfolio", "of portfolio")
_VALUES = {
    "probabilities": ("probability", "prob", "p"),
    "expected returns": ("mean", "expected return", "return"),
    "means": ("mean", "expected return", "return"),
    "costs": ("cost",),
    "weights": _SHARES,
    "holdings": ("holding", *_SHARES),
    "benchmark": _SHARES,
}
_REMEDY = "give one name and one value on each row"


def vector_of(cells: Cells, what: str, notes: Notes) -> pd.Series:
    names, body = _named_values(cells, what, notes)
    figures, signed = parse_figures(body, cells.reading, notes)
    percent = signed | body.columns.isin(cells.percent)
    if percent.any():
        notes.append("Values in percent were divided by 100.")
    values = np.where(percent, figures / 100, figures).ravel()
    require_unique(names, "names")
    if "" in names:
        raise InputError(f"a value has no name; {_REMEDY}")
    if np.isnan(values).any():
        raise InputError(f"no value for {names[np.isnan(values)][0]!r}; give a number")
    vector = pd.Series(values, index=names, name=what)
    vector.attrs = {"header": str(body.columns[0]), "percent": bool(percent.any())}
    return vector


def rates_of(cells: Cells, what: str, notes: Notes) -> pd.Series:
    timed = cells.body.map(lambda cell: isinstance(cell, str) and has_unit(cell))
    if not timed.any(axis=None):
        return vector_of(cells, what, notes)
    # The cells with a unit stand in as zeros, so that the layout is found as for any vector.
    plain = replace(cells, body=cells.body.mask(timed, "0"))
    found, place = vector_of(plain, what, notes).astype(object), _named_values(plain, what, [])[1]
    texts = cells.body.loc[place.index, place.columns].to_numpy().ravel()
    return found.mask(timed.loc[place.index, place.columns].to_numpy().ravel(), texts)


def rows_of(cells: Cells, notes: Notes) -> pd.DataFrame:
    """Figures under the names of their columns. A first column of text names the rows."""
    body = cells.body
    named = holds_text(body.iloc[:, 0]) or word(body.columns[0]) in LABELS
    names = pd.Index([unquoted(str(name)) for name in body.iloc[:, 0]]) if named else None
    body = body.iloc[:, int(named) :]
    figures, signed = parse_figures(body, cells.reading, notes)
    values = np.where(signed | body.columns.isin(cells.percent), figures / 100, figures)
    return pd.DataFrame(values, names, list(map(unquoted, body.columns)))


def _named_values(cells: Cells, what: str, notes: Notes) -> tuple[pd.Index, pd.DataFrame]:
    """The names, and the row or column of cells that holds their values."""
    body = cells.body
    heads = [word(name) for name in body.columns]
    text = [k for k in range(len(heads)) if holds_text(body.iloc[:, k])]
    wanted = [heads.index(name) for name in (word(what), *_VALUES.get(what, ())) if name in heads]
    keyed = [heads.index(name) for name in _NAMES if name in heads]
    if cells.named and len(body) == 1 and not (keyed and wanted) and (len(heads), text) != (2, [0]):
        start = int(not heads[0] or 0 in text)  # a label for the row of values
        return pd.Index(list(map(unquoted, body.columns[start:]))), body.iloc[:, start:]
    key = next(iter([k for k in keyed if k in text] + text + keyed), 0)
    others = [k for k in range(len(heads)) if k != key]
    if len(others) > 1:
        numeric = [k for k in others if k not in text and not is_counter(body.iloc[:, k])]
        choice = [k for k in wanted if k != key][:1] or numeric
        if len(choice) != 1:
            raise InputError(f"any of {listing(body.columns[others])} may be the {what}; {_REMEDY}")
        aside = listing(body.columns[[k for k in others if k not in choice]])
        notes.append(f"Read the {what} from {body.columns[choice[0]]!r}, and set aside {aside}.")
        others = choice
    if not others:
        raise InputError(f"found {len(body)} rows of one cell; {_REMEDY}")
    return pd.Index([unquoted(str(name)) for name in body.iloc[:, key]]), body.iloc[:, others]
