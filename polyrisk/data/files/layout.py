"""Where the table is among a file's rows: below its titles and names, and above its footers."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import TypeAlias

import pandas as pd

from polyrisk.data.files.dates import is_date
from polyrisk.data.files.numerals import is_number, is_text
from polyrisk.data.files.reading import Notes
from polyrisk.data.files.words import CORNERS, QUOTES, TICKERS, word
from polyrisk.errors import InputError

Row: TypeAlias = list[str]
Rows: TypeAlias = dict[int, Row]  # trimmed cells by line number, without the empty lines

_REMARK = re.compile(r"(sources?|notes?|quelle)\s*:|(copyright|disclaimer)\b|©|[#*] |.*:$", re.I)
_TOTALS = re.compile(r"(grand )?totals?|summe|gesamt")
_STATISTICS = re.compile(r"sum|mean|average|avg|median|min|max|count|std|st ?dev|volatility")
_UNITS = re.compile(r"|-|[(\[].*|units?|currency|ccy|text|type|(yyyy|dd|mm)\b.*", re.I)


@dataclass(frozen=True, eq=False)
class Grid:
    """`body` has trimmed text, or floats in the columns that need no parsing. Its index holds line
    numbers, and its columns count from 1. `heads` are the rows of names above it, if any."""

    heads: Rows
    body: pd.DataFrame
    title: str = ""


def grid_of(rows: Rows, notes: Notes) -> Grid:
    if not rows:
        raise InputError("the file is empty")
    numeric = (row for row in islice(rows.values(), 500) if any(map(is_number, row)))
    extents = Counter(map(_extent, numeric))
    if not extents:
        raise InputError(
            "found no rows of numbers; give a table with commas, semicolons or tabs between columns"
        )
    spans = Counter(map(_extent, islice(rows.values(), 500)))
    width = max(extents, key=lambda extent: (extents[extent], spans[extent], extent))
    lines = list(rows)
    start = _first_data(rows, lines, _after_details(rows, lines, width), width)
    heads = _heads(rows, lines[:start], width)
    titles = [", ".join(filter(None, rows[line])) for line in lines[:start] if line not in heads]
    if titles:
        below = min(heads, default=lines[start])
        notes.append(f"Skipped the title above line {below}: {titles[0][:60]!r}.")
    body = _without_totals(_without_remarks(rows, lines[start:], heads, notes), notes)
    return _rectangle(heads, body, "\n".join(titles))


def _extent(row: Row) -> int:
    return next((k for k in range(len(row), 0, -1) if row[k - 1]), 0)


def _filled(row: Row) -> int:
    return len(row) - row.count("")


def _is_names(row: Row, width: int) -> bool:
    return _extent(row) >= width and not any(map(is_number, row)) and not is_date(row[0])


def _after_details(rows: Rows, lines: list[int], width: int) -> int:
    """Details of an export, such as `Account,1234`, look like data, but the names follow them."""
    for k, (above, line) in enumerate(pairwise(lines[:30]), 1):
        if _filled(rows[above]) > 2 or not is_text(rows[above][0]) or is_date(rows[above][0]):
            break
        if _is_names(rows[above], width) and word(rows[above][0]) in CORNERS:
            break
        apart = word(rows[line][0]) in CORNERS or (line > above + 1 and k < len(lines) / 2)
        if apart and k + 1 < len(lines) and _is_names(rows[line], width):
            return k
    return 0


def _first_data(rows: Rows, lines: list[int], start: int, width: int) -> int:
    names: Row = []
    for k in range(start, len(lines)):
        following = lines[min(k + 1, len(lines) - 1)]
        row, below = rows[lines[k]], rows[following]
        if _is_data(row, names, below, width):
            return k
        prose = len(row) != len(below) and following > lines[k] + 1
        names = row if _extent(row) >= width and not prose else []
    raise InputError(f"there are no rows of numbers below the names on line {lines[-1]}")


def _is_data(row: Row, names: Row, below: Row, width: int) -> bool:
    """`names` is the row above, if that could be the names."""
    numbers = [cell for cell in row if is_number(cell)]
    whole = all(map(str.isdecimal, numbers))
    if word(row[0]) in CORNERS and whole and not _is_holding(row, names, below):
        return False
    if not numbers and not is_date(row[0]):
        return bool(names) and len(row) >= width > 1 and _is_faulty_data(row, names)
    if names:
        return True
    if _extent(row) < width and (len(row) < width or not is_date(row[0])) and _filled(row) <= 2:
        return False
    return not (whole and _has_numbers_for_names(row, below))


def _is_holding(row: Row, names: Row, below: Row) -> bool:
    """In `stock,60`, "stock" is an asset and no header. pandas heads a column with 0."""
    listed = word(row[0]) in TICKERS and is_text(below[0]) and not is_date(below[0])
    return listed and len(row) == 2 and is_number(row[1]) and (bool(names) or row[1] != "0")


def _is_faulty_data(row: Row, names: Row) -> bool:
    """A row of words below the names is more of the header, or else data that lacks its numbers."""
    if _UNITS.fullmatch(row[0]) or word(row[-1]) in CORNERS:
        return False
    words = sum(map(is_text, row[1:]))
    return words < 2 or (word(names[0]) in CORNERS and words < _filled(names) - 1)


def _has_numbers_for_names(row: Row, below: Row) -> bool:
    """Numeric tickers, or the 0, 1, 2 that pandas writes."""
    if is_date(row[0]):
        return False
    if not row[0] or any(map(is_text, row[1:])):
        return True
    if is_text(row[0]):
        return is_date(below[0]) or is_number(below[0])
    decimals = all(is_number(cell) and not cell.lstrip("-").isdecimal() for cell in below)
    return decimals and len(set(row)) == len(row)


def _heads(rows: Rows, lines: list[int], width: int) -> Rows:
    """The rows that reach across the table, just above it. R leaves out the first name."""
    heads: Rows = {}
    for line in lines[:-5:-1]:
        row = rows[line]
        if not heads and len(row) == _filled(row) == width - 1 > 1:
            return {line: ["", *row]}
        index_name = not heads and _filled(row) == 1 and word("".join(row)) in CORNERS
        merged = not heads or not QUOTES.isdisjoint(map(word, row))  # so it may end early
        spans = _extent(row) >= width or (_filled(row) > 1 and (merged or _repeats(heads)))
        apart = width == 1 or (line + 1 not in heads and (_filled(row) < 3 or len(row) < width))
        if not (spans or index_name) or (heads and apart):
            break
        heads = {line: row + [""] * (width - len(row))} | heads
    return heads


def _repeats(heads: Rows) -> bool:
    """Whether the names come in blocks, each of which needs a ticker above it."""
    names = [cell for cell in heads[max(heads)] if cell]
    return len(set(names)) < len(names)


def _without_remarks(rows: Rows, lines: list[int], heads: Rows, notes: Notes) -> Rows:
    """Rows of words are remarks, unless they could be data with a fault, which is told later."""
    body, remarks = {lines[0]: rows[lines[0]]}, []
    width, step = len(rows[lines[0]]), min((b - a for a, b in pairwise(lines[:9])), default=1)
    last = next((line for line in reversed(lines) if any(map(is_number, rows[line]))), 0)
    for above, line in pairwise(lines):
        row = rows[line]
        if any(map(is_number, row)) or is_date(row[0]) or not any(map(is_text, row)):
            remark = _filled(row) <= 2 < width and bool(_REMARK.match(row[0]))
        else:
            apart = line > above + step or above not in body
            if apart and line < last and _is_names(row, max(2, _extent(rows[lines[0]]))):
                notes.append(f"Read the first table, and set aside the rest from line {line}.")
                return body
            lone = _filled(row) == 1 and (len(row) < width or row[0].count(" ") > 2)
            remark = apart or lone or row in heads.values() or bool(_REMARK.match(row[0]))
        if remark:
            remarks.append(line)
        else:
            body[line] = row
    if remarks:
        where = ", ".join(map(str, remarks[:6])) + (" and more" if len(remarks) > 6 else "")
        text = ", ".join(filter(None, rows[remarks[0]]))[:60]
        notes.append(f"Set aside text on line {where}: {text!r}.")
    return body


def _without_totals(body: Rows, notes: Notes) -> Rows:
    first = next(iter(body.values()))
    for line in list(body)[:0:-1]:
        words = [(k, cell) for k, cell in enumerate(body[line][: len(first)]) if is_text(cell)]
        if len(words) != 1:
            break
        k, cell = words[0]
        # Among named scenarios, one may well be called "average".
        unnamed = is_date(first[k]) or any(map(str.isdigit, first[k]))
        if not (_TOTALS.fullmatch(word(cell)) or (unnamed and _STATISTICS.fullmatch(word(cell)))):
            break
        notes.append(f"Set aside line {line}, {cell!r}, as a summary.")
        del body[line]
    return body


def _rectangle(heads: Rows, body: Rows, title: str) -> Grid:
    """Separators at the end of a line are harmless. Any other difference in length is a fault."""
    first, model = max((heads or body).items(), key=lambda item: _extent(item[1]) if heads else 0)
    usual = Counter(map(len, body.values())).most_common(1)[0][0]
    width = max(_extent(model), min(usual, len(model), max(map(_extent, body.values()))))
    if heads and _repeats(heads):  # of tables side by side, the last may end first
        body = {line: row + [""] * (width - len(row)) for line, row in body.items()}
    for line, row in body.items():
        if len(row) < width or any(row[width:]):
            raise InputError(
                f"line {line} is {len(row)} wide, but line {first} has {width} cells; "
                "give a cell for every column in every row"
            )
    cells = [row[:width] for row in body.values()]
    # Python's own integers, which a message shows plainly whatever pandas does with the columns.
    numbers = pd.Index(range(1, width + 1), dtype=object)
    table = pd.DataFrame(cells, index=list(body), columns=numbers, dtype=object)
    return Grid({line: (row + [""] * width)[:width] for line, row in heads.items()}, table, title)
