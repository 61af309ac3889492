"""Quotes have an open, a close, a volume and more for each ticker. One field is the price."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from polyrisk.data.files.layout import Grid, Row
from polyrisk.data.files.reading import Notes, setting
from polyrisk.data.files.words import CLOSES, CORNERS, LABELS, QUOTES, word
from polyrisk.errors import InputError
from polyrisk.inputs import listing, suggestion

_BESIDE = LABELS | {"price", "attributes"}  # what stands above the dates, beside the fields
_FIELD = r"(?P<field>adj(?:usted)?[._ ]?close|adjusted|open|high|low|close|volume)"
_JOINED = [
    re.compile(pattern, re.I)
    for pattern in (
        rf"(?P<ticker>.+?)[._ ]{_FIELD}",
        rf"{_FIELD}[._ ](?P<ticker>.+)",
        rf"\('{_FIELD}', '(?P<ticker>.+)'\)",
    )
]


def is_quote(names: Iterable[object]) -> bool:
    """LOW and OPEN are tickers too, so it takes a close as well, or most of a quote."""
    fields = QUOTES.intersection(map(word, names))
    return len(fields) > 2 or (len(fields) == 2 and not fields.isdisjoint(CLOSES))


def chosen_field(names: Row, field: str | None, preferred: Iterable[str] = CLOSES) -> str:
    known = {word(name): name for name in names}
    if field is not None and word(field) not in known:
        raise InputError(f"there is no field {field!r}{suggestion(field, names)}")
    for wanted in preferred if field is None else [word(field)]:
        if wanted in known:
            return known[wanted]
    if len(known) == 1:
        return names[0]
    raise InputError(
        f"any of {listing(known.values())} may hold the values; choose with {setting('field')}"
    )


def note_field(chosen: str, names: Row, notes: Notes) -> None:
    if others := [name for name in dict.fromkeys(names) if name != chosen]:
        notes.append(f"Read {chosen!r}, and set aside {listing(others)}; --field overrides this.")


def ticker_columns(grid: Grid, field: str | None, notes: Notes) -> Grid | None:
    """One column for each ticker, if the header gives a field and a ticker for each column."""
    rows = [list(row) for row in grid.heads.values()][:2]  # a third only names the index
    if len(rows) == 1:
        rows = _split(rows[0])
    if len(rows) != 2:
        return None
    rows.sort(key=lambda row: -sum(word(cell) in QUOTES for cell in row))
    fields, tickers = rows
    labels = [
        k
        for k, (name, ticker) in enumerate(zip(fields, tickers, strict=True))
        if word(name) in _BESIDE and (k == 0 or word(ticker) in CORNERS | {""})
    ]
    quoted = [k for k in range(len(fields)) if k not in labels]
    for before, k in pairwise(quoted):  # merged cells name only the first of their columns
        fields[k], tickers[k] = fields[k] or fields[before], tickers[k] or tickers[before]
    known = [k for k in quoted if word(fields[k]) in QUOTES]
    if 2 * len(known) <= len(quoted) or not all(word(tickers[k]) for k in known):
        return None
    # A failed download leaves an adjusted close for one ticker alone, so the field must be shared.
    counts = Counter(fields[k] for k in quoted)
    shared = [name for name in counts if counts[name] >= len({tickers[k] for k in known})]
    if not shared:
        return None
    note_field(chosen := chosen_field(shared, field), list(counts), notes)
    kept = [k for k in quoted if fields[k] == chosen]
    names = ["", "Date"][-len(labels) :] if labels else []
    heads = {min(grid.heads): names + [tickers[k] for k in kept]}
    return replace(grid, heads=heads, body=grid.body.iloc[:, labels[-2:] + kept])


def _split(names: Row) -> list[Row]:
    """Names such as AAPL.Close, as a row of fields and a row of tickers."""
    for pattern in _JOINED:
        found = [match for name in names[1:] if (match := pattern.fullmatch(name))]
        if len(found) == len(names) - 1 and len({match["field"] for match in found}) > 1:
            return [["", *(match[part] for match in found)] for part in ("field", "ticker")]
    return []
