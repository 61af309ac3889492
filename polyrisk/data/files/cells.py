"""From a file of any format to its cells under one row of names."""

from dataclasses import dataclass, replace

import pandas as pd

from polyrisk.data.files import binary
from polyrisk.data.files.blocks import blocks_of
from polyrisk.data.files.content import Source, read_content
from polyrisk.data.files.dates import is_date
from polyrisk.data.files.delimited import text_grid
from polyrisk.data.files.large import large_grid
from polyrisk.data.files.layout import Grid, Row
from polyrisk.data.files.numerals import is_number
from polyrisk.data.files.quotes import ticker_columns
from polyrisk.data.files.reading import Notes, Reading
from polyrisk.data.files.text import decoded
from polyrisk.data.files.words import CORNERS, PERCENT, as_name, word
from polyrisk.data.files.workbooks import WORKBOOK, workbook_grid
from polyrisk.errors import InputError


@dataclass(frozen=True, eq=False)
class Cells:
    """`body` is that of a `Grid`. Its columns have the file's names, if `named`. `percent` holds
    those of them that the header says are in percent."""

    body: pd.DataFrame
    named: bool
    title: str
    percent: frozenset[object]
    reading: Reading


def read_cells(source: Source, reading: Reading, notes: Notes) -> Cells:
    return _cells(*_grid(read_content(source, notes), reading, notes), notes)


def read_tables(source: Source, reading: Reading, notes: Notes) -> list[tuple[str | None, Cells]]:
    """The file's one table, or else those that stand side by side, each with its name."""
    grid, reading = _grid(read_content(source, notes), reading, notes)
    if blocks := blocks_of(grid):
        notes.append(f"Read {len(blocks)} tables side by side, each with its own dates.")
        return [(name, _cells(block, reading, notes)) for name, block in blocks]
    return [(None, _cells(grid, reading, notes))]


def _cells(grid: Grid, reading: Reading, notes: Notes) -> Cells:
    if closes := ticker_columns(grid, reading.field, notes):
        grid, reading = closes, replace(reading, kind=reading.kind or "prices", field=None)
    body, percent = grid.body, frozenset[object]()
    if grid.heads:
        names = _names(grid, notes)
        units = zip(names, *grid.heads.values(), strict=True)
        percent = frozenset(cells[0] for cells in units if any(map(PERCENT.search, cells)))
        body = body.set_axis(pd.Index(names, dtype=object), axis=1)
    # An empty column without a name is only a spacer.
    used = [(grid.heads and name) or not _is_empty(column) for name, column in body.items()]
    body = body if all(used) else body.loc[:, list(map(bool, used))]
    return Cells(body, bool(grid.heads), grid.title, percent, reading)


def _grid(content: str | bytes, reading: Reading, notes: Notes) -> tuple[Grid, Reading]:
    start = content[:8] if isinstance(content, bytes) else b""
    if isinstance(content, bytes) and start.startswith(WORKBOOK):
        return workbook_grid(content, reading.sheet, notes), reading
    if reading.sheet is not None:
        raise InputError(f"this is not a workbook, so it has no sheet {reading.sheet!r}")
    if isinstance(content, bytes) and start.startswith(binary.NUMPY):
        return binary.numpy_grid(content), reading
    if isinstance(content, bytes) and start.startswith(binary.PARQUET) and b"\0" in content:
        return binary.parquet_grid(content), reading
    return _from_text(content, reading, notes)


def _from_text(content: str | bytes, reading: Reading, notes: Notes) -> tuple[Grid, Reading]:
    plain = isinstance(content, bytes) and not reading.encoding
    if isinstance(content, bytes) and plain and (found := large_grid(content, reading, notes)):
        return found
    text = decoded(content, reading.encoding, notes)
    recoded = text.encode(errors="replace")
    found = None if plain and recoded == content else large_grid(recoded, reading, notes)
    return found or text_grid(text, reading, notes)


def _is_empty(column: pd.Series) -> bool:
    return not any(column) if column.dtype == object else False


def _names(grid: Grid, notes: Notes) -> Row:
    """Of several rows, such as groups, names and units, the one that tells the columns apart."""

    def merit(line: int) -> tuple[int, bool, int]:
        row = grid.heads[line]
        distinct = {cell for cell in row[1:] if cell and cell[0] not in "([%"}
        return len(distinct), any(word(cell) in CORNERS for cell in row), line

    line = max(grid.heads, key=merit)
    names = [as_name(cell) for cell in grid.heads[line]]
    for other, row in grid.heads.items():
        if other != line and word(row[0]) in CORNERS and not any(row[1:]):
            names[0] = row[0]  # pandas gives the name of the index a row of its own
        elif other != line:
            text = ", ".join(filter(None, row))[:60]
            notes.append(f"Took the names from line {line}, and skipped line {other}: {text!r}.")
    if all(map(is_number, names)) and not is_date(names[-1]):
        notes.append(f"The whole numbers on line {line} were read as names.")
    return names
