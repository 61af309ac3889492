"""A day's open, high and low, beside the close that stands for the asset."""

from itertools import permutations

import numpy as np

from polyrisk.data.columns import relations
from polyrisk.data.columns.headers import CLOSES, EXTREMES, OPENS, ticker_and_field
from polyrisk.data.columns.profile import LONG_ENOUGH
from polyrisk.data.columns.verdict import Belief, Verdict, Verdicts
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, listing

_FIELDS = 12  # prices among which every pair is compared
OTHER_PRICES = "other prices of the day, such as the open, high and low"


def other_prices(
    values: Floats, names: list[str], prices: list[int], changed: set[int]
) -> Verdicts:
    """`changed` holds the prices whose change the table gives, which marks them as closes."""
    parts = {k: ticker_and_field(names[k]) for k in prices}
    found = _by_header(values, parts)
    for high, low, inside in relations.ranges(values, prices):
        if not (free := [k for k in inside if k not in found and parts[k][1] not in OPENS]):
            continue
        named = [k for k in free if parts[k][1] in CLOSES] or [k for k in free if k in changed]
        close = named[0] if named else _close(values, names, free, inside)
        # Beside a single quote, a price that hugs the close is one more of its fields.
        near = (k for k in prices if relations.is_near(values[:, k], values[:, close]))
        quote = {high, low, *inside, *(near if len(prices) <= _FIELDS // 2 else ())} - {close}
        found = dict.fromkeys(quote, Verdict(OTHER_PRICES, Belief.LIKELY)) | found
    rest = [k for k in prices if k not in found]
    if len(values) >= LONG_ENOUGH and len(rest) <= _FIELDS:
        for k, j in permutations(rest, 2):
            if relations.follows(values[:, k], values[:, j]):
                found[k] = Verdict(OTHER_PRICES, Belief.LIKELY)
    return found


def _by_header(values: Floats, parts: dict[int, tuple[str, str]]) -> Verdicts:
    rank = {field: place for place, field in reversed(list(enumerate((*CLOSES, ""))))}
    closes: dict[str, int] = {}
    for k in sorted((k for k in parts if parts[k][1] in rank), key=lambda k: rank[parts[k][1]]):
        closes.setdefault(parts[k][0], k)
    found = {}
    for k, (ticker, field) in parts.items():
        if not field or closes.get(ticker) == k:
            continue
        if ticker and ticker in closes and parts[closes[ticker]][1]:
            found[k] = Verdict(OTHER_PRICES)
        elif field in OPENS + EXTREMES:
            owners = [j for name, j in closes.items() if ticker in ("", name)]
            if any(relations.is_near(values[:, k], values[:, j]) for j in owners):
                found[k] = Verdict(OTHER_PRICES)
    return found


def _close(values: Floats, names: list[str], free: list[int], inside: list[int]) -> int:
    """The price that the next row's open follows."""
    if all(np.array_equal(values[:, free[0]], values[:, k], equal_nan=True) for k in free):
        return free[0]
    lags = {(o, c): relations.lag(values[:, o], values[:, c]) for o, c in permutations(inside, 2)}
    opening, close = min((pair for pair in lags if pair[1] in free), key=lags.__getitem__)
    if lags[opening, close] < 0.7 * lags[close, opening]:
        return close
    raise InputError(
        f"{listing(names[k] for k in free)} lie between a day's high and low, and any of them may "
        "be the close; choose it with --field, or name the assets with --keep"
    )
