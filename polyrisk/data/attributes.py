"""A table of assets by their attributes, such as scores and sectors, from a frame or a file."""

import csv
import io
import os
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.data.containers import frame_of, is_table
from polyrisk.data.files.cells import Cells, read_cells
from polyrisk.data.files.labels import is_counter
from polyrisk.data.files.numerals import holds_text, is_number, is_text, parse_numbers
from polyrisk.data.files.reading import Notes, Reading
from polyrisk.data.files.text import read_text
from polyrisk.data.files.words import TICKERS, as_name, unquoted, word
from polyrisk.data.notes import warn_of
from polyrisk.errors import InputError
from polyrisk.inputs import excerpt, naming, require_unique


def attribute_table(given: Any) -> pd.DataFrame:
    """A copy labelled by text, whose cells are floats, texts, or None where they are blank."""
    if isinstance(given, str | os.PathLike):
        with naming(given):
            return attribute_table(_read(given))
    if not (is_table(given) or isinstance(given, dict | list)):
        raise InputError(
            f"attributes must be a table of assets by columns, or its file, not "
            f"{excerpt(repr(given))}"
        )
    frame = frame_of(given, "attributes")
    require_unique(names := frame.columns.map(str), "the columns of attributes")
    frame = frame.set_axis(names, axis=1)
    if (key := _key(frame)) is not None:
        frame = frame.set_index(key)
    cells = {name: _cells(column) for name, column in frame.items()}
    return pd.DataFrame(cells, pd.Index(list(map(str, frame.index)), dtype=object), dtype=object)


def _key(frame: pd.DataFrame) -> str | None:
    """The column that names the assets, if the index only counts the rows."""
    if frame.index.dtype.kind != "i" or frame.index.name is not None:
        return None
    heads = {word(name): name for name in frame.columns[::-1]}
    named = [heads[head] for head in TICKERS if head in heads]
    texts = [n for n in frame.columns[:1] if frame[n].dtype.kind == "O" and frame[n].is_unique]
    return next(iter(named + texts), None)


def _cells(column: pd.Series) -> list[float | str | None]:
    coded = isinstance(column.dtype, pd.CategoricalDtype)  # its numbers name groups
    cells: list[float | str | None] = []
    for value, blank in zip(column, column.isna(), strict=True):
        if isinstance(value, int | float | Decimal | np.number | np.bool_) and not coded:
            cells.append(None if blank else float(value))
        else:
            cells.append(None if blank else as_name(str(value)) or None)
    return cells


def _read(path: str | os.PathLike[str]) -> pd.DataFrame:
    notes: Notes = []
    plain = _from_header(path) if os.path.isfile(os.path.expanduser(path)) else None
    cells = plain or read_cells(path, Reading(), notes)
    body = cells.body
    if not cells.named:
        raise InputError("the first line must name the columns, as in asset,sector,esg")
    require_unique(body.columns, "column names")
    heads = [word(name) for name in body.columns]
    counted = not heads[0] and len(heads) > 2 and is_counter(body.iloc[:, 0])
    keys = [heads.index(head) for head in TICKERS if head in heads]
    key = body.columns[int(counted) if not keys or not (heads[0] or counted) else keys[0]]
    columns = {name: _parsed(name, cells, notes) for name in body if name not in (key, "")}
    if not columns:
        raise InputError("it has only names; add a column such as sector or esg")
    warn_of(notes)
    return pd.DataFrame(columns).set_axis([unquoted(as_name(str(x))) for x in body[key]])


def _from_header(path: str | os.PathLike[str]) -> Cells | None:
    """A plain table whose first row of values has no number, as one of sectors has none. The
    usual reader tells the header from the rows by their numbers."""
    try:
        text = read_text(path, [])
        for separator in ",;\t|":
            rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
            lines = {
                k: list(map(as_name, row)) for k, row in enumerate(rows, 1) if "".join(row).strip()
            }
            head, *body = lines.values()
            if len(head) > 1 and all(head[1:]) and {len(row) for row in body} == {len(head)}:
                table = pd.DataFrame(body, list(lines)[1:], head, dtype=object)
                plain = Cells(table, True, "", frozenset(), Reading(separator=separator))
                return None if any(map(is_number, body[0][1:])) else plain
    except (InputError, csv.Error, ValueError):
        pass  # it is no plain text, and the usual reader says what it is
    return None


def _parsed(name: Any, cells: Cells, notes: Notes) -> pd.Series:
    """Words stay among numbers, since they may be in the rows of other assets."""
    column: pd.Series = cells.body[name]
    if column.dtype != object:
        return column
    if holds_text(column):
        return column.map(lambda cell: None if word(cell) in ("", "n a", "nan") else unquoted(cell))
    numeric = column.map(is_number).astype(bool)
    found = column.map(lambda cell: cell if is_text(cell) else None).astype(object)
    if numeric.any():
        found[numeric] = parse_numbers(column[numeric].to_frame(), cells.reading, notes)[:, 0]
    return found
