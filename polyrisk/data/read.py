"""Read scenario tables, trees and named values from files."""

import os
import re
from collections.abc import Sequence
from dataclasses import fields
from typing import TypeAlias, Unpack

import pandas as pd

from polyrisk.data.files.cells import Cells, read_cells, read_tables
from polyrisk.data.files.content import Source, name_of
from polyrisk.data.files.figures import Figures
from polyrisk.data.files.history import to_returns
from polyrisk.data.files.joining import joined
from polyrisk.data.files.reading import Notes, Options, Reading
from polyrisk.data.files.table import figures_of
from polyrisk.data.files.vectors import rates_of, rows_of, vector_of
from polyrisk.data.notes import warn_of
from polyrisk.data.trees.table import is_tree, tree_of_cells
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.errors import InputError
from polyrisk.inputs import naming, suggestion

Sources: TypeAlias = Source | Sequence[Source]

_SUFFIXES = re.compile(r"(\.(csv|tsv|txt|xls[xmb]?|ods|parquet|npy|gz|bz2|xz|zip))+$", re.I)


def read_returns(source: Sources, **options: Unpack[Options]) -> pd.DataFrame:
    """Returns, scenarios by assets, from a file of returns or prices.

    `source` is a path, an open file, "-" for standard input, or a list of them to join by date.
    Whatever was assumed or set aside is told in `attrs["notes"]`, a tuple of one-line strings.
    What was lost or looks wrong is a `DataWarning` too. Prices leave `attrs["last_prices"]`.
    A column of probabilities goes to `attrs["probabilities"]`, where the objectives find it.

    Keywords override the guesses: `kind` ("prices" or "returns"), `units` ("fractions", "percent"
    or "money"), `date_order` ("dmy", "mdy" or "ymd"), `separator`, `decimal`, `encoding`, `sheet`,
    `field` (such as "Open"), and lists of assets to `keep` or `drop`. `whole_history=True` keeps
    every row, with NaN where an asset is not listed or is halted.

    >>> from io import StringIO
    >>> returns = read_returns(StringIO("date,A,B\\n2024-01-02,100,50\\n2024-01-03,101,49"))
    >>> returns.round(4).to_dict("list")
    {'A': [0.01], 'B': [-0.02]}
    >>> returns.attrs["notes"]
    ('Assumed prices: 1 return for 2 assets, 2024-01-03 to 2024-01-03, daily.',)
    """
    found = read_any(source, **options)
    if isinstance(found, ScenarioTree):
        with naming(name_of(_listed(source)[0], "returns")):
            raise InputError("this is a scenario tree, not returns; read it with read_tree")
    warn_of(found.attrs["notes"])
    found.attrs["notes"] = tuple(map(str, found.attrs["notes"]))
    return found


def read_tree(source: Source, **options: Unpack[Options]) -> ScenarioTree:
    """A tree from a file with the columns node, parent and probability, and any columns of values.

    Names stay text, and the root's parent is blank. Whatever was assumed is told in `notes`.
    The keywords are those of `read_returns` that do not concern prices or dates.

    >>> from io import StringIO
    >>> read_tree(StringIO("node,parent,probability\\n007,,\\nNA,007,1")).names.tolist()
    ['007', 'NA']
    """
    notes: Notes = []
    reading = _reading(options)
    with naming(name_of(source, "tree")):
        return tree_of_cells(read_cells(source, reading, notes), notes)


def read_any(source: Sources, **options: Unpack[Options]) -> pd.DataFrame | ScenarioTree:
    """A tree if the header is that of a tree, or else returns. Each source is read once.
    It warns of nothing: the notes that call for a warning are of the class `Doubt`."""
    notes: Notes = []
    reading, sources = _reading(options), _listed(source)
    if len(sources) > 1:
        returns = to_returns(_joined(sources, reading, notes), reading, notes)
    else:
        with naming(name_of(sources[0], "input")):
            tables = read_tables(sources[0], reading, notes)
            if is_tree(tables[0][1]):
                return tree_of_cells(tables[0][1], notes)
            figures = _figures(tables, _stem(sources[0]), notes)
            _require_dropped(reading, [(cells, figures) for _, cells in tables])
            returns = to_returns(figures, reading, notes)
    returns.attrs["notes"] = tuple(notes)
    return returns


def read_vector(source: Source, what: str, **options: Unpack[Options]) -> pd.Series:
    """Values by name, from `name,value` rows or from a row of names above a row of values.

    `what` names the values in messages, as in "weights", and picks their column among several.

    >>> from io import StringIO
    >>> read_vector(StringIO("asset,weight\\nA,60%\\nB,40%"), "weights").to_dict()
    {'A': 0.6, 'B': 0.4}
    """
    notes: Notes = []
    with naming(name_of(source, what)):
        vector = vector_of(read_cells(source, _reading(options), notes), what, notes)
    vector.attrs["notes"] = tuple(notes)
    return vector


def read_rates(source: Source, what: str) -> pd.Series:
    """Like `read_vector`, but a value with a unit of time, such as "7%/year", stays text."""
    notes: Notes = []
    with naming(name_of(source, what)):
        found = rates_of(read_cells(source, Reading(), notes), what, notes)
    found.attrs["notes"] = tuple(notes)
    return found


def read_stress(source: Source) -> pd.DataFrame:
    """Named scenarios by assets. Nothing is guessed: each is a return, as a fraction or with %."""
    notes: Notes = []
    with naming(name_of(source, "stress")):
        found = rows_of(read_cells(source, Reading(), notes), notes)
    found.attrs["notes"] = tuple(notes)
    return found


def _reading(options: Options) -> Reading:
    known = [field.name for field in fields(Reading)]
    for name in options.keys() - known:
        raise InputError(f"there is no keyword {name!r}{suggestion(name, known)}")
    return Reading(**options)


def _listed(source: Sources) -> list[Source]:
    if isinstance(source, str | bytes) or not isinstance(source, Sequence):
        return [source]
    if not source:
        raise InputError("the list of files is empty")
    return list(source)


def _figures(tables: list[tuple[str | None, Cells]], stem: str | None, notes: Notes) -> Figures:
    if len(tables) == 1:
        return figures_of(tables[0][1], stem, notes)
    own: Notes = []
    parts = [(repr(name), figures_of(cells, name, own)) for name, cells in tables]
    notes += dict.fromkeys(own)
    return joined(parts, notes)


def _joined(sources: list[Source], reading: Reading, notes: Notes) -> Figures:
    parts, names = [], [name_of(source, f"file {k}") for k, source in enumerate(sources, 1)]
    told: dict[str, list[str]] = {}
    for source, name in zip(sources, names, strict=True):
        own: Notes = []
        with naming(name):
            tables = read_tables(source, reading, own)
            if is_tree(tables[0][1]):
                raise InputError("a tree cannot be joined to other files")
            parts.append((tables[0][1], _figures(tables, _stem(source) or name, own)))
        for note in own:
            told.setdefault(note, []).append(name)
    for note, files in told.items():
        notes.append(type(note)(f"{'Each file' if files == names else ', '.join(files)}: {note}"))
    _require_dropped(reading, parts)
    notes.append(f"Joined {len(parts)} files by date.")
    return joined([(name, part[1]) for name, part in zip(names, parts, strict=True)], notes)


def _require_dropped(reading: Reading, parts: list[tuple[Cells, Figures]]) -> None:
    known = [name for cells, figures in parts for name in (*cells.body, *figures.table)]
    for name in set(reading.drop or ()).difference(known):
        raise InputError(f"there is no column {name!r} to drop{suggestion(name, known)}")


def _stem(source: Source) -> str | None:
    """The file's name, which is all that names the asset in a download of one ticker."""
    name = name_of(source, "")
    return None if name == "standard input" else _SUFFIXES.sub("", os.path.basename(name)) or None
