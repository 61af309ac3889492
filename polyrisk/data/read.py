"""Read scenario tables, trees and named values from CSV files."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from polyrisk.data.cells import Notes, Source, read_cells
from polyrisk.data.history import Kind, to_returns
from polyrisk.data.numerals import is_text, parse_numbers
from polyrisk.data.table import labelled_table
from polyrisk.data.tree import ScenarioTree
from polyrisk.data.tree_table import is_tree, tree_of_cells
from polyrisk.errors import InputError
from polyrisk.inputs import require_unique


def read_returns(source: Source, *, kind: Kind | None = None) -> pd.DataFrame:
    """Returns, scenarios by assets, from a CSV of returns or prices with a column for each asset.

    `source` is a path or an open file. `kind` is "returns" or "prices", and is inferred by default.
    Whatever was assumed or set aside is told in `attrs["notes"]`, a tuple of one-line strings.

    >>> from io import StringIO
    >>> returns = read_returns(StringIO("date,A,B\\n2024-01-02,100,50\\n2024-01-03,101,49"))
    >>> returns.round(4).to_dict("list")
    {'A': [0.01], 'B': [-0.02]}
    >>> returns.attrs["notes"]
    ('Assumed prices: 1 return for 2 assets, 2024-01-03 to 2024-01-03.',)
    """
    notes: Notes = []
    with _naming(source, "returns"):
        return _returns(read_cells(source, notes), kind, notes)


def read_tree(source: Source) -> ScenarioTree:
    """A tree from a CSV with the columns node, parent and probability, and any columns of values.

    Names stay text, and the root's parent is blank. Whatever was assumed is told in `notes`.

    >>> from io import StringIO
    >>> read_tree(StringIO("node,parent,probability\\n007,,\\nNA,007,1")).names.tolist()
    ['007', 'NA']
    """
    notes: Notes = []
    with _naming(source, "tree"):
        return tree_of_cells(read_cells(source, notes), notes)


def read_any(source: Source, *, kind: Kind | None = None) -> pd.DataFrame | ScenarioTree:
    """A tree if the header is that of a tree, or else returns. The source is read once."""
    notes: Notes = []
    with _naming(source, "input"):
        cells = read_cells(source, notes)
        if not is_tree(cells):
            return _returns(cells, kind, notes)
        if kind not in (None, "returns"):
            raise InputError(f"this is a tree, whose values cannot be read as {kind}")
        return tree_of_cells(cells, notes)


def _returns(cells: pd.DataFrame, kind: Kind | None, notes: Notes) -> pd.DataFrame:
    if kind not in (None, "returns", "prices"):
        raise InputError(f"kind must be 'returns' or 'prices', not {kind!r}")
    if is_tree(cells):
        raise InputError("this is a scenario tree, not a table of returns; read it with read_tree")
    returns = to_returns(labelled_table(cells, notes), kind, notes)
    returns.attrs["notes"] = tuple(notes)
    return returns


def read_vector(source: Source, what: str) -> pd.Series:
    """Values by name, from `name,value` rows or from a row of names above a row of values.

    `what` names the values in messages, as in "weights".

    >>> from io import StringIO
    >>> read_vector(StringIO("asset,weight\\nA,60%\\nB,40%"), "weights").to_dict()
    {'A': 0.6, 'B': 0.4}
    """
    notes: Notes = []
    with _naming(source, what):
        names, cells = _named_values(read_cells(source, notes))
        values = parse_numbers(cells, notes).ravel()
        require_unique(names, "names")
        if np.isnan(values).any():
            raise InputError(f"no value for {names[np.isnan(values)][0]!r}; give a number")
    vector = pd.Series(values, index=names, name=what)
    vector.attrs["notes"] = tuple(notes)
    return vector


def _named_values(cells: pd.DataFrame) -> tuple[pd.Index, pd.DataFrame]:
    """The names, and the row or column of cells that holds their values."""
    height, width = cells.shape
    text, unnamed = cells.map(is_text).to_numpy(), not str(cells.iat[0, 0])
    names_above = width > 2 or (text[0].all() and not text[-1, 0])
    if height == 2 and names_above:
        start = int(unnamed or text[1, 0])  # a label for the row of values
        names, values = cells.iloc[0, start:], cells.iloc[1:, start:]
    elif width == 2:
        start = int(unnamed or text[0, 1])  # a header
        names, values = cells.iloc[start:, 0], cells.iloc[start:, 1:]
    else:
        raise InputError(
            f"found {height} rows of {width} cells; give one name and one value on each row"
        )
    if names.empty:
        raise InputError("found no values; give one name and one value on each row")
    return pd.Index([" ".join(name.split()) for name in names]), values


@contextmanager
def _naming(source: Source, what: str) -> Iterator[None]:
    """Begin each message with the file that it is about."""
    try:
        yield
    except InputError as error:
        name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", what)
        raise InputError(f"{name}: {error}") from None
