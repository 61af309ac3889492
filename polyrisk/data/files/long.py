"""A long table has a row for each date and asset."""

from dataclasses import replace

import numpy as np
import pandas as pd

from polyrisk.data.columns.headers import says_log_return
from polyrisk.data.files import words
from polyrisk.data.files.cells import Cells
from polyrisk.data.files.content import require_cells
from polyrisk.data.files.figures import Figures, figures_in, kind_of, numeric, require_unique_rows
from polyrisk.data.files.foreign import simple_returns, without_foreign
from polyrisk.data.files.quotes import chosen_field, note_field
from polyrisk.data.files.reading import Notes, label
from polyrisk.data.files.tickers import asset_names
from polyrisk.data.files.words import word
from polyrisk.errors import InputError


def from_long(
    body: pd.DataFrame, labels: pd.Index, tickers: str, cells: Cells, notes: Notes
) -> Figures:
    assets = asset_names(body, tickers, notes)
    if "" in assets:
        line = body.index[int(np.argmax(assets == ""))]
        raise InputError(f"line {line}, column {tickers!r}: the asset has no name; give it one")
    require_unique_rows(body, pd.MultiIndex.from_arrays([labels, assets]))
    body = numeric(body.drop(columns=tickers), cells.reading, notes)
    weights = [name for name in body.columns if words.PROBABILITY.fullmatch(word(name))]
    fields = [name for name in body.columns if name not in weights]
    field = _field(body[fields], labels, assets, cells, notes)
    notes.append(f"Read a long table, with the assets named in column {tickers!r}.")
    note_field(field, fields, notes)
    values, percent = figures_in(body[[field, *weights]], cells, notes)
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
    marked = frozenset(names if percent[0] else ())
    if says_log_return(field):
        table = simple_returns(table, list(names), marked, cells.reading, notes)
    return Figures(table, marked, kind_of(field))


def _field(
    body: pd.DataFrame, labels: pd.Index, assets: pd.Index, cells: Cells, notes: Notes
) -> str:
    """The column of values: by its name, or else the only one that one asset's rows leave."""
    preferred = (*words.ADJUSTED, *words.RETURNS, *words.CLOSES, "value")
    fields, reading = list(body.columns), cells.reading
    if len(fields) > 1 and not reading.field and not set(preferred) & set(map(word, fields)):
        own = np.flatnonzero(assets == assets.value_counts().idxmax())
        values, percent = figures_in(body.iloc[own], cells, [])
        table = pd.DataFrame(values, labels[own], fields)
        plain = replace(reading, keep=None)  # which names assets, not fields
        fields = list(without_foreign(table, body.columns[percent], plain, notes)[0].columns)
    return chosen_field(fields, reading.field, preferred)


def _require_one_spelling(names: pd.Index) -> None:
    """A slip in one row would split an asset in two."""
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(name.casefold().rstrip("."), name)) != name:
            raise InputError(f"{other!r} and {name!r} look like one asset; spell it one way")
