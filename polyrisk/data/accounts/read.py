"""Read holdings from a file: weights, money, shares, or a broker's export."""

import io
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Unpack

import pandas as pd

from polyrisk.data.accounts.account import MOST_LEVERAGE, Account
from polyrisk.data.accounts.positions import Line, lines_of
from polyrisk.data.accounts.prices import Prices, last_prices
from polyrisk.data.accounts.valuation import account_of, figures_of
from polyrisk.data.accounts.weights import account_of_weights, as_weights
from polyrisk.data.files import binary
from polyrisk.data.files.cells import read_cells
from polyrisk.data.files.content import Source, name_of, read_content, require_cells
from polyrisk.data.files.delimited import rows_of, separated
from polyrisk.data.files.layout import Rows
from polyrisk.data.files.reading import Notes, Options, Reading, label
from polyrisk.data.files.text import decoded
from polyrisk.data.files.vectors import vector_of
from polyrisk.data.files.workbooks import WORKBOOK, workbook_rows
from polyrisk.data.notes import Doubt, warn_of
from polyrisk.errors import InputError
from polyrisk.inputs import OTHERS, naming, suggestion

_OPTIONS = ("separator", "decimal", "encoding", "sheet")


def read_account(
    source: Source, prices: Prices | None = None, **options: Unpack[Options]
) -> Account:
    """An account from a file of shares, money or weights, or from a broker's export.

    Shares are valued at the file's own prices, or else at `prices`, which are given as to
    `Account`. Weights make an account of value 1. Whatever was assumed is told in `notes`.
    The keywords `separator`, `decimal`, `encoding` and `sheet` are those of `read_returns`.

    >>> from io import StringIO
    >>> read_account(StringIO("Symbol,Shares\\nA,10\\nCash,500"), {"A": 150}).weights.to_dict()
    {'A': 0.75}
    """
    for name in options.keys() - _OPTIONS:
        raise InputError(f"there is no keyword {name!r}{suggestion(name, _OPTIONS)}")
    notes: Notes = []
    with naming(name_of(source, "account")):
        found = read_holdings(source, "holdings", notes, prices, reading=Reading(**options))
        if isinstance(found, pd.Series):
            found = account_of_weights(as_weights(found, notes), prices, notes)
    warn_of(notes)
    return found


def read_holdings(
    source: Source,
    what: str,
    notes: Notes,
    prices: Prices | None = None,
    *,
    assets: Iterable[object] = (),
    reading: Reading | None = None,
) -> Account | pd.Series:
    """An account if the file speaks of shares or money, and else its figures as they stand.
    A line with the name of one of the `assets`, or of a price, is never cash or a total."""
    content, reading, own = read_content(source, notes), reading or Reading(), list[str]()
    quoted = last_prices(prices)
    columns = prices.columns if isinstance(prices, pd.DataFrame) else ()
    known = {str(name) for name in (*assets, *columns, *quoted.index)}
    rows, found = _rows(content, reading, own)
    lines = lines_of(rows, known, own) or lines_of(_transposed(rows), known, own)
    if lines and not _states_percent(lines):
        figures = figures_of(lines, found, own)
        if not _are_weights(lines, figures, own):
            notes += own
            return account_of(lines, figures, quoted, known, notes)
        notes += [note for note in own if isinstance(note, Doubt)]
    return vector_of(read_cells(_reopened(content), reading, notes), what, notes)


def _reopened(content: str | bytes) -> Source:
    return io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)


def _rows(content: str | bytes, reading: Reading, notes: Notes) -> tuple[Rows, Reading]:
    """Every row as it stands, since totals and sections matter here."""
    if isinstance(content, bytes) and content.startswith(WORKBOOK):
        return workbook_rows(content, reading.sheet, notes), reading
    if isinstance(content, bytes) and content.startswith((binary.PARQUET, binary.NUMPY)):
        body = read_cells(_reopened(content), reading, notes).body
        table = [list(body.columns), *body.to_numpy().tolist()]
        return {k: list(map(label, row)) for k, row in enumerate(table, 1)}, reading
    text, separator = separated(decoded(content, reading.encoding, notes), reading)
    require_cells(count := text.count("\n") + 1, 1 + text.count(separator) // count)
    return rows_of(text, separator), replace(reading, separator=separator)


def _transposed(rows: Rows) -> Rows:
    """A row of names may stand above a row of shares."""
    if len(rows) > 4 or len(set(map(len, rows.values()))) != 1:
        return {}
    return dict(enumerate(map(list, zip(*rows.values(), strict=True)), 1))


def _states_percent(lines: list[Line]) -> bool:
    return all(not line.figures["shares"] for line in lines) and any(
        line.figures["value"].endswith("%") for line in lines
    )


def _are_weights(lines: list[Line], figures: list[dict[str, float]], notes: Notes) -> bool:
    """`asset,value` may head weights, and a column of weights may overrule shares or money."""
    table = pd.DataFrame(figures)[[not line.total for line in lines]]
    money = table["value"].fillna(table["shares"] * table["price"])
    if table["weight"].notna().all():
        if money.isna().any():
            return True
        shares = (money / (money.sum() or math.nan), table["weight"] / table["weight"].sum())
        if differ := bool((shares[0] - shares[1]).abs().max() > 0.01):
            notes.append(
                Doubt("The weights disagree with the values, and are used; remove one column.")
            )
        return differ
    if table["shares"].notna().any() or any(line.currency for line in lines):
        return False
    return bool(money.abs().sum() <= MOST_LEVERAGE) or any(OTHERS in line.names for line in lines)
