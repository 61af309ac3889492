"""From text to a grid: the separator, and a fast way through the middle of a large file."""

import csv
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from polyrisk.data.files.content import require_cells
from polyrisk.data.files.layout import Grid, Rows, grid_of
from polyrisk.data.files.numerals import is_missing, is_number
from polyrisk.data.files.reading import Notes, Reading
from polyrisk.errors import InputError

LARGE = 2**21  # characters, from which Arrow repays its import
_HEAD, _TAIL = 200, 40  # lines that show the layout of a large file
_SEPARATORS = "\t;|,"  # the comma is last, because it also occurs inside numbers
_DECLARED = re.compile(r'\s*"?sep=(.)"?[,;\t]*(?=\n)', re.I)
_FLOAT = re.compile(r"[-+]?\d*\.?\d+([eE][-+]?\d+)?", re.ASCII)
_NULLS = ["", ".", "NA", "N/A", "#N/A", "NaN", "nan", "null"]


def text_grid(text: str, reading: Reading, notes: Notes) -> tuple[Grid, Reading]:
    """The grid, and the reading with its separator filled in."""
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]
    head = text[: _after(text, _HEAD)]
    try:
        separator = reading.separator or (declared[1] if declared else _separator(head))
        reading = replace(reading, separator=separator)
        count = text.count("\n")
        require_cells(count, max(map(len, _rows(head, separator).values()), default=1))
        if len(text) > LARGE and count > _HEAD + _TAIL and reading.decimal != ",":
            said: Notes = []
            if grid := _large(text, head, count, separator, said):
                notes += said
                return grid, reading
        return grid_of(_rows(text, separator), notes), reading
    except csv.Error as error:
        raise InputError(f"this is not a CSV table ({error}); check its quotation marks") from None


def _after(text: str, lines: int) -> int:
    """The position after so many opening lines."""
    at = 0
    for _ in range(lines):
        at = text.find("\n", at) + 1 or len(text)
    return at


def _before(text: str, lines: int) -> int:
    """The position of the line end before so many closing lines."""
    at = len(text)
    for _ in range(lines):
        at = text.rfind("\n", 0, at)
    return at


def _separator(head: str) -> str:
    """The first separator that frees numbers on about as many lines as any does."""
    lines = [line[:2000].strip(" \t") for line in head.split("\n")[:80] if line.strip()]
    if len(lines) > 1 and "," not in lines[0] and all(map(is_number, lines[1:])):
        return ";"  # one column, perhaps with decimal commas

    def score(separator: str) -> int:
        rows = (next(csv.reader([line], delimiter=separator)) for line in lines)
        return sum(len(row) > 1 and any(is_number(cell.strip()) for cell in row) for row in rows)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    if best := max(scores.values()):
        return next(separator for separator in scores if 2 * scores[separator] > best)
    return " " if 2 * score(" ") >= len(lines) else ","


def _rows(text: str, separator: str, skipped: int = 0) -> Rows:
    lines = text.split("\n")
    if separator == " ":
        lines = [line.strip().replace("\t", " ") for line in lines]
    if separator == "|":  # a Markdown table has bars at its edges, and a rule below its names
        lines = [re.sub(r"^[-:| ]*---[-:| ]*$|^\|(.*)\|\s*$", r"\1", line) for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    numbered = ((skipped + reader.line_num, [cell.strip() for cell in row]) for row in reader)
    return {line: row for line, row in numbered if any(row)}


def _large(text: str, head: str, count: int, separator: str, notes: Notes) -> Grid | None:
    """The layout from the two ends, and the rows from Arrow. None if the file is not that regular:
    reading it cell by cell gives the same values, and names any fault."""
    import pyarrow as pa
    from pyarrow import csv as arrow

    tail = _rows(text[_before(text, _TAIL) + 1 :], separator, count + 1 - _TAIL)
    rows = _rows(head, separator) | tail
    try:
        ends = grid_of(rows, notes)
    except InputError:
        return None
    first, last = int(ends.body.index[0]), int(ends.body.index[-1])
    floats = [k for k, column in ends.body.items() if _holds_floats(column, separator)]
    unbroken = sum(first <= line <= last for line in rows) == len(ends.body)
    if not (floats and unbroken and first < _HEAD and last in tail):
        return None
    names = range(1, len(rows[first]) + 1)
    types = {str(k): pa.float64() if k in floats else pa.string() for k in names}
    stop = _before(text, count + 1 - last)
    try:
        table = arrow.read_csv(
            pa.py_buffer(text[_after(text, first - 1) : stop].encode()),
            arrow.ReadOptions(column_names=list(types), block_size=2**23),
            arrow.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow.ConvertOptions(column_types=types, null_values=_NULLS),
        )
    except (pa.ArrowInvalid, UnicodeError):
        return None
    if len(table) != last + 1 - first:
        return None
    lines = pd.RangeIndex(first, last + 1)
    columns = {
        k: column.to_numpy() if k in floats else np.array(_trimmed(column.to_pylist()), object)
        for k, column in zip(names, table.columns, strict=True)
    }
    body = pd.DataFrame({k: pd.Series(v, lines, v.dtype, copy=False) for k, v in columns.items()})
    filled = np.any([~np.isnan(v) if k in floats else v != "" for k, v in columns.items()], axis=0)
    width = ends.body.shape[1]
    if (body.iloc[:, width:] != "").any(axis=None):
        return None
    return replace(ends, body=(body if filled.all() else body[filled]).iloc[:, :width])


def _trimmed(cells: list[str]) -> list[str]:
    return [cell.strip(' \t\xa0"') if cell[:1] == " " else cell.strip() for cell in cells]


def _holds_floats(column: pd.Series, separator: str) -> bool:
    """Whole numbers may be dates or labels, and 1.234 between semicolons may be whole."""
    cells = [cell for cell in column.tolist() if not is_missing(cell)]
    fraction = re.compile(r"\.(?!\d{3}$)" if separator == ";" else r"\.")
    return all(map(_FLOAT.fullmatch, cells)) and any(map(fraction.search, cells))
