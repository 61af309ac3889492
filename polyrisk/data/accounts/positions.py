"""The lines of a broker's export: its positions, cash and totals, among its other text."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise

from polyrisk.data.accounts.vocabulary import CODES, is_cash, is_total, roles_of
from polyrisk.data.files.layout import Row, Rows
from polyrisk.data.files.numerals import is_missing, is_number
from polyrisk.data.files.reading import Notes
from polyrisk.data.files.words import unquoted
from polyrisk.errors import InputError

FIGURES = ("shares", "price", "value", "multiplier", "weight")

_SIGN = re.compile(rf"(?i:{CODES})|[A-Z]{{0,2}}\$|[€£¥₹₩]|kr\.?|zł|(?<=\d) ?(?:p|St(?:k|ück)?\.?)$")


@dataclass(frozen=True)
class Line:
    """`names` are its symbol, codes and description, and `figures` its cells by their role."""

    number: int
    names: list[str]
    figures: dict[str, str]
    currency: str = ""
    short: bool = False
    total: bool = False


@dataclass(frozen=True)
class _Header:
    line: int
    cells: Row
    names: list[int]
    columns: dict[str, int]


def lines_of(rows: Rows, known: Collection[str], notes: Notes) -> list[Line] | None:
    """None unless a header names a column of shares or of money."""
    rows = _open_positions(rows)
    headers = _headers(rows)
    if not headers:
        return None
    first = max(headers.values(), key=lambda header: (bool(header.names), len(header.columns) > 1))
    if "trade" in first.columns:
        raise InputError(f"line {first.line} heads a list of trades; export the positions instead")
    header, lines, aside, begun = first, list[Line](), list[int](), False
    for number, row in rows.items():
        begun = begun or number == first.line
        if begun and _heads_trades(row):
            notes.append(f"Set aside the trades from line {number}.")
            break
        if begun and number in headers:
            header = headers[number]
        elif begun and (line := _line(number, row, header, known, lines)):
            lines.append(line)
        else:
            aside.append(number)
    if aside:
        where = ", ".join(map(str, aside[:6])) + (" and more" if len(aside) > 6 else "")
        text = ", ".join(filter(None, rows[aside[0]]))[:60]
        notes.append(f"Set aside text on line {where}: {text!r}.")
    if not any(not line.total for line in lines):
        raise InputError(f"there are no holdings below the names on line {first.line}")
    return lines


def _open_positions(rows: Rows) -> Rows:
    """A statement of Interactive Brokers has many sections, and names one in each row."""
    section = {k: row for k, row in rows.items() if row[0] == "Open Positions" and len(row) > 3}
    if not any(row[1] == "Header" for row in section.values()):
        return rows
    kept = {k: row[1:] for k, row in section.items() if row[2] != "Lot"}
    for k, row in rows.items():
        if row[:4] == ["Cash Report", "Data", "Ending Cash", "Base Currency Summary"]:
            kept[k] = ["Cash", *row[4:5]]
    return kept


def _heads_trades(row: Row) -> bool:
    return not any(map(is_number, row)) and len(row) > 3 and len(roles_of(row).get("trade", ())) > 1


def _headers(rows: Rows) -> dict[int, _Header]:
    headers = {line: found for line, row in rows.items() if (found := _header(line, row))}
    for above, below in pairwise(rows):
        if above in headers and {"name", "weight"} <= roles_of(rows[below]).keys():
            del headers[above]  # it only groups the columns of the header below it
    return headers


def _header(line: int, row: Row) -> _Header | None:
    if len(row) < 2 or any(map(is_number, row)):
        return None
    roles = roles_of(row)
    names = roles.pop("name", [])
    columns = {role: found[0] for role, found in roles.items()}
    if len(roles.get("trade", ())) < 2 and ("value" in columns or "trade" not in columns):
        columns.pop("trade", None)  # a lot has the date of its purchase
    amount, position = columns.pop("amount", None), columns.pop("position", None)
    if position == 0 and not names:
        names, position = [0], None
    if amount is not None and "value" in columns:
        columns.setdefault("shares", amount)
    elif amount is not None and "price" in columns and "shares" not in columns:
        raise InputError(
            f"line {line}: beside a price, {row[amount]!r} may be a number of shares or an amount "
            "of money; head the column 'shares' or 'value'"
        )
    elif amount is not None:
        columns["value"] = amount
    if position is not None and columns.keys() & {"price", "value"}:
        columns.setdefault("shares", position)
    if not columns.keys() & {"shares", "value"}:
        return None
    return _Header(line, row, names, columns)


def _line(
    number: int, row: Row, header: _Header, known: Collection[str], above: list[Line]
) -> Line | None:
    """None for a title, a footer or a disclaimer."""
    cells = row + [""] * (len(header.cells) - len(row))
    given = {role: cells[k] for role, k in header.columns.items()}
    figures = {role: _figure(given.get(role, "")) for role in FIGURES}
    names = list(_names(cells, header))
    listed = any(name in known for name in names)
    numbers = [figure for figure in map(_figure, row) if is_number(figure)]
    if not numbers:
        prose = len(row) < len(header.cells) or any(
            _is_prose(cell) for k, cell in enumerate(row) if k == 0 or k not in header.names
        )
        heading = len(row) - row.count("") == 1 < len(row) - 1 or any(map(is_cash, names))
        if listed or (names and not prose and not heading and not is_total(names[0])):
            raise InputError(f"line {number} has no number for {names[0]!r}; give one")
        return None
    label = next(filter(None, row))
    summary = len(row) < len(header.cells) or not (figures["shares"] or figures["value"])
    name = next((name for name in names if is_cash(name) and _figure(name)), label)
    if summary and len(numbers) == 1 and (is_total(label) or is_cash(name)):
        blank = dict.fromkeys(FIGURES, "")
        return Line(number, [name], blank | {"value": numbers[0]}, total=is_total(label))
    if not listed and not figures["price"] and any(map(is_total, [label, *names])):
        return Line(number, [label], figures, given.get("currency", ""), total=True)
    if summary and not listed and any(line.total for line in above[-1:]):
        return None
    if any(row[len(header.cells) :]) or len(row) <= max(header.columns.values()):
        raise InputError(
            f"line {number} has {len(row)} cells, but line {header.line} has {len(header.cells)}; "
            "give a cell for every column, and put quotes around numbers with commas"
        )
    sign = _SIGN.search(given.get("value") or given.get("price", ""))
    converted = "value" in given and _SIGN.search(header.cells[header.columns["value"]])
    currency = "" if converted else sign[0] if sign else given.get("currency", "")
    short = given.get("side", "").casefold() in ("short", "s")
    return Line(number, names, figures, currency, short, total=not names)


def _is_prose(cell: str) -> bool:
    return cell.count(" ") > (1 if cell.endswith(".") else 2)


def _names(cells: Row, header: _Header) -> Iterator[str]:
    """Where no header names the assets, the first column without a role does."""
    spare = [k for k in range(len(header.cells)) if k not in header.columns.values()]
    for k in header.names or spare[:1]:
        # "NA" is a ticker, and stars point to a footnote.
        if (name := unquoted(cells[k])).strip("-–— ") and name.casefold() != "n/a":
            yield name.rstrip("*") or name


def _figure(cell: str) -> str:
    """A cell without its currency or unit, and empty if it is missing."""
    bare = re.sub(r"^([-+(]) +| +(?=\)$)", r"\1", _SIGN.sub("", cell).strip())
    return "" if is_missing(bare) else bare if is_number(bare) else cell
