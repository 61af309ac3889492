"""A large CSV: the layout from its two ends, and the rows between from Arrow.

Whatever is irregular gives None. Reading cell by cell then gives the same values, or names the
fault. Copies of the file would cost as much as parsing it, so there are none.
"""

import os
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd

from polyrisk.data.files.content import require_cells
from polyrisk.data.files.delimited import rows_of, separated
from polyrisk.data.files.layout import Grid, grid_of
from polyrisk.data.files.numerals import is_missing
from polyrisk.data.files.reading import Notes, Reading
from polyrisk.data.files.text import decoded
from polyrisk.errors import InputError

LARGE = 2**21  # bytes, from which Arrow repays its import
_PIECE = 2**21
_HEAD, _TAIL = 60, 20  # lines that show the layout
_FLOAT = re.compile(r"[-+]?\d*\.?\d+([eE][-+]?\d+)?", re.ASCII)
_NULLS = ["", ".", "NA", "N/A", "#N/A", "NaN", "nan", "null"]


def large_grid(data: bytes, reading: Reading, notes: Notes) -> tuple[Grid, Reading] | None:
    """As `text_grid`, for UTF-8."""
    if len(data) <= LARGE or (count := _lines(data)) <= _HEAD + _TAIL or reading.decimal == ",":
        return None
    said: Notes = []
    try:
        head, separator = separated(decoded(data[: _after(data, _HEAD)], "utf-8", said), reading)
        tail = decoded(data[_before(data, _TAIL) + 1 :], "utf-8", said)
        rows = rows_of(head, separator) | rows_of(tail, separator, count + 1 - _TAIL)
        ends = grid_of(rows, said)
    except InputError:
        return None
    require_cells(count, ends.body.shape[1])
    first, last = int(ends.body.index[0]), int(ends.body.index[-1])
    floats = [_holds_floats(column, separator) for _, column in ends.body.items()]
    unbroken = sum(first <= line <= last for line in rows) == len(ends.body)
    if not (any(floats) and unbroken and first < _HEAD and last > count + 1 - _TAIL):
        return None
    middle = list(_pieces(data, _after(data, first - 1), _before(data, count + 1 - last)))
    spare = [False] * (len(rows[first]) - len(floats))  # after separators at the end of a line
    body = _parsed(middle, separator, floats + spare, pd.RangeIndex(first, last + 1))
    if body is None or (body.iloc[:, len(floats) :] != "").any(axis=None):
        return None
    notes += said
    return replace(ends, body=body.iloc[:, : len(floats)]), replace(reading, separator=separator)


def _lines(data: bytes | memoryview) -> int:
    """Faster than `bytes.count`."""
    codes, step = np.frombuffer(data, np.uint8), 2**18
    return sum(int(np.count_nonzero(codes[k : k + step] == 10)) for k in range(0, len(data), step))


def _after(data: bytes, lines: int) -> int:
    """The position after so many opening lines."""
    at = 0
    for _ in range(lines):
        at = data.find(b"\n", at) + 1
    return at


def _before(data: bytes, lines: int) -> int:
    """The position of the line end before so many closing lines."""
    at = len(data)
    for _ in range(lines):
        at = data.rfind(b"\n", 0, at)
    return at


def _holds_floats(column: pd.Series, separator: str) -> bool:
    """Whole numbers may be dates or labels, and 1.234 between semicolons may be whole."""
    cells = [cell for cell in column.tolist() if not is_missing(cell)]
    fraction = re.compile(r"\.(?!\d{3}$)" if separator == ";" else r"\.")
    return all(map(_FLOAT.fullmatch, cells)) and any(map(fraction.search, cells))


def _pieces(data: bytes, start: int, stop: int) -> Iterator[memoryview]:
    """Runs of whole lines, to be parsed side by side."""
    while start < stop:
        end = data.find(b"\n", start + _PIECE, stop)
        end = stop if end < 0 else end
        yield memoryview(data)[start : end + 1]
        start = end + 1


def _parsed(
    pieces: list[memoryview], separator: str, floats: list[bool], lines: pd.RangeIndex
) -> pd.DataFrame | None:
    import pyarrow as pa
    from pyarrow import csv

    types = {str(k): pa.float64() if real else pa.string() for k, real in enumerate(floats)}
    block = max(2**19, 2**11 * len(types))  # small enough for the cache, and longer than a row
    options = (
        csv.ReadOptions(use_threads=False, block_size=block, column_names=list(types)),
        csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
        csv.ConvertOptions(column_types=types, null_values=_NULLS),
    )
    reals = np.flatnonzero(floats)
    values = np.empty((len(reals), len(lines)))
    texts = {k: np.empty(len(lines), object) for k, real in enumerate(floats) if not real}

    def parse(piece: memoryview, start: int, stop: int) -> None:
        table = csv.read_csv(pa.py_buffer(piece), *options)
        if len(table) != stop - start:
            raise ValueError("a row spans lines")
        for row, k in zip(values, reals.tolist(), strict=True):
            row[start:stop] = table.column(k).to_numpy()
        for k, cells in texts.items():
            cells[start:stop] = list(map(str.strip, table.column(k).to_pylist()))

    try:
        with ThreadPoolExecutor(min(8, os.cpu_count() or 1)) as pool:
            starts = np.cumsum([0, *pool.map(_lines, pieces)])
            starts[-1] += pieces[-1][-1] != ord("\n")
            if starts[-1] != len(lines):
                return None
            list(pool.map(parse, pieces, starts, starts[1:]))
    except ValueError:  # Arrow's faults too
        return None
    if any(cells[0].startswith('"') for cells in texts.values()):
        return None
    body = pd.DataFrame(values.T, lines, reals + 1, copy=False)
    empty = np.isnan(values[0])
    empty[empty] = np.isnan(values[:, empty]).all(axis=0)
    for k, cells in texts.items():
        body.insert(k, k + 1, column := pd.Series(cells, lines, dtype=object))
        empty[empty] = column[empty] == ""
    return body[~empty] if empty.any() else body
