"""Which column of a long table names the assets, and which only tells trading series apart."""

import numpy as np
import pandas as pd

from polyrisk.data.files import words
from polyrisk.data.files.figures import kind_of
from polyrisk.data.files.numerals import holds_text
from polyrisk.data.files.reading import Notes
from polyrisk.data.files.words import as_name, word
from polyrisk.data.notes import Doubt
from polyrisk.inputs import counted, listing

_PERMANENT = ("permno", "isin")  # identifiers that outlast a change of ticker


def ticker_column(body: pd.DataFrame, labels: pd.Index) -> str | None:
    """The column that names each row's asset, if this is a long table."""
    known, text = _known(body), _text(body)
    if labels.is_unique:
        valued = any(kind_of(name) or word(name) == "value" for name in body.columns)
        return next((name for name in known if valued and name in text), None)
    varied = [name for name in dict.fromkeys(known + text) if body[name].nunique() > 1]
    # Under any header, a code that recurs on most dates tells the assets apart.
    codes = [name for name in body.columns if name not in varied and _recurs(body[name], labels)]
    keys = (name for name in varied + codes if not _repeats(labels, body[name]).any())
    return next(keys, varied[0] if varied else None)


def asset_names(body: pd.DataFrame, tickers: str, notes: Notes) -> pd.Index:
    """Each row's asset. One that changed its ticker goes by the last in the file."""
    codes, cells = body[tickers].factorize(use_na_sentinel=False)
    names = pd.Series(np.array([_spelt(cell) for cell in cells], dtype=object)[codes], body.index)
    for key in (name for name in body.columns if word(name) in _PERMANENT):
        ids = body[key]
        if (ids.isna() | (ids == "")).any():
            continue
        last = names.mask(names == "").groupby(ids).transform("last").fillna("")
        if last.nunique() == ids.nunique() and (last != names).any():
            changed = listing(last[last != names].unique())
            notes.append(f"Followed {changed} through other tickers, by column {key!r}.")
            names = last
    assets: pd.Index = pd.Index(names.to_numpy())
    return assets


def main_series(
    body: pd.DataFrame, labels: pd.Index, notes: Notes
) -> tuple[pd.DataFrame, pd.Index]:
    """Without the rows that quote a security again under a lesser series, such as block deals."""
    if labels.is_unique or len(text := _text(body)) < 2:
        return body, labels
    named = [name for name in _known(body) if word(name) not in words.SERIES]
    symbol = (named or [name for name in text if word(name) not in words.SERIES] or text)[0]
    if not _repeats(labels, body[symbol]).any():
        return body, labels
    for series in (name for name in text if name != symbol):
        rows = body.groupby([symbol, series])[series].transform("size").to_numpy()
        first = np.argsort(-rows, kind="stable")
        lesser = np.zeros(len(body), dtype=bool)
        lesser[first] = _repeats(labels[first], body[symbol].iloc[first])
        stated = word(series) in words.SERIES and word(symbol) in words.SYMBOLS
        rare = lesser.mean() < (0.45 if stated else 0.1)
        if (
            rare
            and (stated or series not in named)
            and not _repeats(labels, body[symbol], body[series]).any()
        ):
            notes.append(
                Doubt(
                    f"Set aside {counted(int(lesser.sum()), 'row')} with "
                    f"{listing(body[series][lesser].unique())} in column {series!r}: each repeats "
                    "a date of the main trading series."
                )
            )
            return body.loc[~lesser], labels[~lesser]
    return body, labels


def _known(body: pd.DataFrame) -> list[str]:
    names = {word(name): name for name in body.columns}
    return [names[name] for name in words.TICKERS if name in names]


def _text(body: pd.DataFrame) -> list[str]:
    return [name for name in body.columns if holds_text(body[name])]


def _repeats(labels: pd.Index, *columns: pd.Series) -> np.ndarray:
    return np.asarray(pd.MultiIndex.from_arrays([labels, *columns]).duplicated())


def _recurs(column: pd.Series, labels: pd.Index) -> bool:
    whole = all(_spelt(cell).isdecimal() for cell in column.iloc[:20])
    return whole and 1 < column.nunique() <= 2 * len(labels) / labels.nunique() < len(labels)


def _spelt(cell: object) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    return as_name(str(cell))
