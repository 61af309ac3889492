"""From text to a grid: the separator, and the rows that it splits."""

import csv
import re
from dataclasses import replace

from polyrisk.data.files.content import MAX_COLUMNS, require_cells
from polyrisk.data.files.layout import Grid, Rows, grid_of
from polyrisk.data.files.numerals import is_number
from polyrisk.data.files.reading import Notes, Reading
from polyrisk.errors import InputError

_SAMPLE = 80  # lines that show the separator
_SEPARATORS = "\t;|,"  # the comma is last, because it also occurs inside numbers
_DECLARED = re.compile(r'\s*"?sep=(.)"?[,;\t]*(?=\n)', re.I)


def text_grid(text: str, reading: Reading, notes: Notes) -> tuple[Grid, Reading]:
    """The grid, and the reading with its separator filled in."""
    text, separator = separated(text, reading)
    lines = text.count("\n") + 1
    require_cells(lines, 1 + text.count(separator) // lines)
    return grid_of(rows_of(text, separator), notes), replace(reading, separator=separator)


def separated(text: str, reading: Reading) -> tuple[str, str]:
    """The text without the line that tells a spreadsheet the separator, and the separator."""
    if declared := _DECLARED.match(text):
        return text[declared.end() :], reading.separator or declared[1]
    return text, reading.separator or _separator(text)


def _separator(head: str) -> str:
    """The first separator that frees numbers on about as many lines as any does."""
    lines = [
        line[:2000].strip(" \t") for line in head.split("\n", _SAMPLE)[:_SAMPLE] if line.strip()
    ]
    if len(lines) > 1 and "," not in lines[0] and all(map(is_number, lines[1:])):
        return ";"  # one column, perhaps with decimal commas

    def score(separator: str) -> int:
        rows = (next(csv.reader([line], delimiter=separator)) for line in lines)
        return sum(len(row) > 1 and any(is_number(cell.strip()) for cell in row) for row in rows)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    if best := max(scores.values()):
        return next(separator for separator in scores if 2 * scores[separator] > best)
    return " " if 2 * score(" ") >= len(lines) else ","


def rows_of(text: str, separator: str, skipped: int = 0) -> Rows:
    lines = text.split("\n")
    if separator == " ":
        lines = [line.strip().replace("\t", " ") for line in lines]
    if separator == "|":  # a Markdown table has bars at its edges, and a rule below its names
        lines = [re.sub(r"^[-:| ]*---[-:| ]*$|^\|(.*)\|\s*$", r"\1", line) for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows: Rows = {}
    try:
        for row in reader:
            if len(row) > MAX_COLUMNS:
                require_cells(len(lines), len(row))
            if any(cells := [cell.strip() for cell in row]):
                rows[skipped + reader.line_num] = cells
        return rows
    except csv.Error as error:
        raise InputError(f"this is not a CSV table ({error}); check its quotation marks") from None
