"""Which columns of figures are assets: not the probabilities, an index, or those left out."""

import pandas as pd

from polyrisk.data.columns.probabilities import holds_probabilities, probabilities_of
from polyrisk.data.files import words
from polyrisk.data.files.foreign import note_odd
from polyrisk.data.files.reading import Notes, Reading
from polyrisk.data.files.table import is_unwanted
from polyrisk.data.files.words import word
from polyrisk.errors import InputError
from polyrisk.inputs import listing, suggestion


def split_assets(
    table: pd.DataFrame, reading: Reading, notes: Notes, percent: frozenset[object]
) -> tuple[pd.DataFrame, pd.Series | None, pd.DataFrame]:
    """The assets, the probabilities if the table has them, and the indices."""
    keep = reading.keep or ()
    for name in keep:
        if name not in table.columns:
            raise InputError(f"there is no asset {name!r} to keep{suggestion(name, table.columns)}")
    names = [name for name in table.columns if not is_unwanted(name, reading)]
    weights = [name for name in names if name not in keep and holds_probabilities(table[name])]
    if len(weights) > 1:
        raise InputError(f"each of {listing(weights)} looks like probabilities; --drop all but one")
    names = [name for name in names if name not in weights and (name in keep or not keep)]
    if not names:
        raise InputError("no column is left to invest in")
    if left := list(table.columns.difference(names + weights, sort=False)):
        notes.append(f"Set aside {listing(left)}, as asked.")
    wanted, names = names, names if keep else _investable(names, notes)
    indices = table[pd.Index(wanted).difference(names, sort=False)]
    assets = table if len(names) == table.shape[1] else table[names]
    note_odd(assets, percent, reading, notes)
    return assets, probabilities_of(table[weights[0]], notes) if weights else None, indices


def _investable(names: list[str], notes: Notes) -> list[str]:
    """A table of nothing but indices is one of asset classes."""
    indices = [name for name in names if words.INDEX.fullmatch(name)]
    if 0 < len(indices) < len(names):
        notes.append(f"Set aside {listing(indices)} as an index; --keep invests in it.")
        names = [name for name in names if name not in indices]
    alike = [name for name in names if words.MAYBE_INDEX.fullmatch(word(name))]
    if 0 < len(alike) < len(names):
        notes.append(f"{listing(alike)} may be an index, but is an asset here; --drop removes it.")
    return names
