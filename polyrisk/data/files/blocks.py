"""Tables side by side, each with its own column of dates, as terminals export them."""

import re
from itertools import pairwise

import pandas as pd

from polyrisk.data.files.dates import is_date
from polyrisk.data.files.layout import Grid, Row
from polyrisk.data.files.numerals import holds_text, is_number
from polyrisk.data.files.words import DATES, PERCENT, QUOTES, as_name, word

_ABSENT = re.compile(r"|#.*|n/?a[nt]?|null", re.I)  # what fills the rows below a short block


def blocks_of(grid: Grid) -> list[tuple[str, Grid]]:
    """Each table with its name, or nothing if the grid is one table."""
    heads, body = list(grid.heads.values()), grid.body
    titles = heads[-1] if heads else [""] * body.shape[1]
    starts = [k for k, title in enumerate(titles) if _holds_dates(title, body, k)]
    if len(starts) < 2:
        return []
    used = [k for k in range(body.shape[1]) if titles[k] or _filled(body.iloc[:, k]).any()]
    spans = [[k for k in used if a <= k < b] for a, b in pairwise([*starts, body.shape[1]])]
    words = (holds_text(body.iloc[:, k]) for k in used if k not in starts)
    if min(map(len, spans)) < 2 or any(words):
        return []
    tickers = _tickers(heads, spans)
    fields = {tuple(word(titles[k]) for k in span[1:]) for span in spans}
    if not tickers and len(fields) > 1 and word(titles[spans[0][-1]]) in QUOTES:
        return []  # one asset's quote, with a second date such as that of its dividend
    if not tickers and len(fields) == 1:
        tickers = [f"asset {k + 1}" for k in range(len(spans))]
    return [
        (ticker or titles[span[1]], _block(grid, span, [titles[k] for k in span[1:]], ticker))
        for span, ticker in zip(spans, tickers or [""] * len(spans), strict=True)
    ]


def _filled(column: pd.Series) -> pd.Series:
    if column.dtype != object:
        return column.notna()
    return column.map(lambda cell: not _ABSENT.fullmatch(cell)).astype(bool)


def _is_date_title(title: str) -> bool:
    return word(title).rstrip("0123456789 .") in DATES


def _holds_dates(title: str, body: pd.DataFrame, k: int) -> bool:
    first = body.iat[0, k]
    if not (_is_date_title(title) or (isinstance(first, str) and not is_number(first))):
        return False
    column = body.iloc[:, k]
    cell = str(next((cell for cell in column if not _ABSENT.fullmatch(str(cell))), ""))
    dated = _is_date_title(title) if is_number(cell) else is_date(cell)
    # The year or the month beside a date repeats, and so does a day of expiry.
    return dated and 2 * (cells := column[_filled(column)]).nunique() > len(cells)


def _tickers(heads: list[Row], spans: list[list[int]]) -> Row:
    """From the row of the header that has one name for each block, and no name twice."""
    for row in heads:
        cells = [{row[k] for k in span if row[k] and not _is_date_title(row[k])} for span in spans]
        names = [as_name(min(some)) for some in cells if len(some) == 1]
        if len(set(names)) == len(spans) and word(names[0]) not in QUOTES - {"low", "open"}:
            return names
    above = [heads[-1][span[0]] for span in spans] if heads else []
    shared = len({heads[-1][span[1]] for span in spans}) == 1 if heads else False
    named = shared and len(set(above)) == len(spans) and not any(map(_is_date_title, above))
    return list(map(as_name, above)) if named else []


def _block(grid: Grid, span: list[int], fields: Row, ticker: str) -> Grid:
    body = grid.body.iloc[:, span]
    body = body.loc[pd.concat([_filled(column) for _, column in body.items()], axis=1).any(axis=1)]
    title = grid.title
    if ticker and len(fields) == 1:
        title, fields = title + ("\nin percent" if PERCENT.search(fields[0]) else ""), [ticker]
    return Grid({max(grid.heads, default=0): ["Date", *fields]}, body, title)
