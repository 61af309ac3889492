"""From a file to a rectangle of text cells: the encoding, the separator and the empty lines."""

import codecs
import csv
import io
import os
from collections import Counter
from pathlib import Path
from typing import IO, TypeAlias

import pandas as pd

from polyrisk.errors import InputError

Source: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]
Notes: TypeAlias = list[str]

_SEPARATORS = "\t;|,"  # the comma is last, because it also occurs inside numbers
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKED = (b"PK\x03\x04", b"\x1f\x8b", b"PAR1", b"\x93NUMPY", b"\xd0\xcf\x11\xe0", b"\xfd7zXZ")


def read_cells(source: Source, notes: Notes) -> pd.DataFrame:
    """Trimmed text cells, indexed by line number and column number, both from 1."""
    text = read_text(source, notes)
    try:
        rows = _rows(text, _separator(text))
    except csv.Error as error:
        raise InputError(f"this is not a CSV table ({error}); check its quotation marks") from None
    if not rows:
        raise InputError("the file is empty")
    cells = _rectangle(_without_titles(rows, notes))
    return cells.loc[:, (cells != "").any()]


def read_text(source: Source, notes: Notes) -> str:
    """The decoded text, without a byte-order mark."""
    return _text(_content(source), notes).lstrip("\ufeff")


def _content(source: Source) -> str | bytes:
    try:
        if isinstance(source, str | os.PathLike):
            return Path(source).expanduser().read_bytes()
        if hasattr(source, "read"):
            return source.read()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    except UnicodeDecodeError as error:
        raise InputError(f"is not {error.encoding} text; pass its path instead") from None
    raise InputError(f"expected a path or an open file, not {type(source).__name__}")


def _text(content: str | bytes, notes: Notes) -> str:
    if isinstance(content, str):
        return content
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if not marked and (content.startswith(_PACKED) or b"\0" in content):
        raise InputError("this is not plain text; save the table as CSV in UTF-8")
    try:
        return content.decode(marked or "utf-8")
    except UnicodeDecodeError:
        if marked:
            raise InputError(f"the {marked} text is damaged; save it again as CSV") from None
    notes.append("The text is not UTF-8, so names were read as Windows-1252.")
    return content.decode("cp1252", errors="replace")


def _separator(text: str) -> str:
    """The first separator that splits most of the opening lines."""
    lines = [line for line in text[:1_000_000].splitlines()[:50] if line.strip()]
    for separator in _SEPARATORS:
        trimmed = (line.strip(" \t") for line in lines)
        if 2 * sum(len(row) > 1 for row in csv.reader(trimmed, delimiter=separator)) > len(lines):
            return separator
    return ","


def _rows(text: str, separator: str) -> dict[int, list[str]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    numbered = ((reader.line_num, [cell.strip() for cell in row]) for row in reader)
    return {line: row for line, row in numbered if any(row)}


def _without_titles(rows: dict[int, list[str]], notes: Notes) -> dict[int, list[str]]:
    """Drop opening lines of one cell, if a line of names follows them."""
    start = next((line for line, row in rows.items() if any(row[1:])), 0)
    titles = [line for line in rows if line < start]
    if not titles or not any(cell[:1].isalpha() for cell in rows[start][1:]):
        return rows
    notes.append(f"Skipped the title above line {start}: {rows[titles[0]][0][:60]!r}.")
    return {line: row for line, row in rows.items() if line >= start}


def _rectangle(rows: dict[int, list[str]]) -> pd.DataFrame:
    """Separators at the end of a line are harmless. Any other difference in length is a fault."""
    width = len(next(iter(rows.values())))
    usual = Counter(map(len, rows.values())).most_common(1)[0][0]
    if usual < width and not any(next(iter(rows.values()))[usual:]):
        width = usual
    while not any(any(row[width - 1 :]) for row in rows.values()):
        width -= 1
    for line, row in rows.items():
        if len(row) < width or any(row[width:]):
            raise InputError(
                f"line {line} is {len(row)} wide, but line {next(iter(rows))} has {width} cells; "
                "keep one table in the file, with a cell for every column in every row"
            )
    cells = [row[:width] for row in rows.values()]
    return pd.DataFrame(cells, index=list(rows), columns=range(1, width + 1), dtype=object)
