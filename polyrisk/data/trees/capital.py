"""Read capital from a file: a tree, or a table with a row for each simulated path."""

import numpy as np
import pandas as pd

from polyrisk.data.files.cells import read_cells
from polyrisk.data.files.content import Source
from polyrisk.data.files.numerals import is_text, parse_numbers
from polyrisk.data.files.reading import Notes, Reading
from polyrisk.data.trees.paths import tree_from_paths
from polyrisk.data.trees.table import is_tree, tree_of_cells
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.errors import InputError

_LAYOUT = (
    "Give a header, and then a row for each path: its name if you like, today's capital, which is "
    "the same on every row, and the capital of each later year"
)


def read_capital(source: Source, notes: Notes, reading: Reading | None = None) -> ScenarioTree:
    """Amounts are taken as they stand, never as prices. Paths may have a `probability` column.

    >>> from io import StringIO
    >>> read_capital(StringIO("path,now,next\\na,10,12\\nb,10,7"), []).values.squeeze().tolist()
    [10.0, 12.0, 7.0]
    """
    cells = read_cells(source, reading or Reading(), notes)
    if is_tree(cells):
        return tree_of_cells(cells, notes)
    body, reading = cells.body, cells.reading
    header = body.columns.to_series()
    if not cells.named:  # years make a header of numbers
        header, body = body.iloc[0].astype(str), body.iloc[1:]
    weighed = (header.str.lower() == "probability").to_numpy()
    if len(body) < 2 or weighed.sum() > 1 or (~weighed).sum() < 2:
        raise InputError(f"this is neither a tree nor a table of capital paths. {_LAYOUT}")
    p = parse_numbers(body.loc[:, weighed], reading, notes).ravel() if weighed.any() else None
    header, body = header[~weighed], body.loc[:, ~weighed]
    named = int(body.iloc[:, 0].is_unique)  # today's capital repeats, so this column names paths
    names = body.iloc[:, 0] if named else [f"row {line}" for line in body.index]
    header, values = header.iloc[named:], parse_numbers(body.iloc[:, named:], reading, notes)
    if values.shape[1] < 2 or (np.isfinite(values).all() and np.ptp(values[:, 0])):
        raise InputError(f"found no column of today's capital with a year after it. {_LAYOUT}")
    if header.iloc[0] == body.iloc[0, named] and not header.map(is_text).any():
        raise InputError("the first row looks like a path; name the columns, as in now,year 1")
    tree = tree_from_paths(pd.DataFrame(values, pd.Index(names)), p, includes_root=True)
    likely = "equally likely" if p is None else "weighted"
    notes.append(
        f"Read {len(values):,} {likely} paths of capital, from {header.iloc[0]!r} (today) to "
        f"{header.iloc[-1]!r}{'; the first column names them' * named}."
    )
    assert tree.values is not None
    return tree.with_values(tree.values.set_axis(["capital"], axis=1))
