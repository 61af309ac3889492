"""Columns that do not belong among returns."""

import numpy as np
import pandas as pd

from polyrisk.data.columns.profile import Profile
from polyrisk.data.notes import Doubt
from polyrisk.inputs import listing

_FRACTION = 0.25  # a typical size that few returns in fractions reach
_APART = 20  # times the size of the others: beyond a leveraged fund, and short of percent


def doubts(sample: pd.DataFrame, remedy: str = "drop or convert what is no return") -> list[Doubt]:
    """Doubts about the columns of numbers that stand out from returns in fractions beside them.
    A table with no such returns, as of profits and losses, draws none.

    >>> doubts(pd.DataFrame({"A": [0.01, -0.02, 0.01], "B": [99.5, 99.7, 99.6]}), "drop it")
    ["The values of 'B' look like prices, not like the returns beside them; drop it."]
    """
    return [
        Doubt(
            f"The values of {listing(sample.columns[found])} look like {what}, not like the "
            f"returns beside them; {remedy}."
        )
        for what, found in _strangers(sample).items()
    ]


def _strangers(sample: pd.DataFrame) -> dict[str, list[int]]:
    if sample.shape[1] < 2 or len(sample) < 2:
        return {}
    seen = Profile(sample.to_numpy(dtype=float))
    size, signed = seen.size, seen.low < 0
    fractions = signed & (seen.low >= -1) & (size > 0) & (size < _FRACTION)
    # Among amounts of money, a small one is no return.
    if not fractions.any() or 2 * fractions.sum() < (signed & (size > 0)).sum():
        return {}
    typical = float(np.median(size[fractions]))
    large = size > np.where(seen.long, max(_FRACTION, _APART * typical), max(2, _APART * typical))
    # Cash never loses either, but it does not earn twice what risky assets move.
    sure = seen.long & (seen.low >= 0) & (size > max(0.02, 2.5 * typical))
    found: dict[str, list[int]] = {}
    for k in np.flatnonzero(large | sure):
        found.setdefault(_resembles(Profile(seen.values[:, [k]])), []).append(int(k))
    return found


def _resembles(column: Profile) -> str:
    low, high, size = column.low[0], column.high[0], column.size[0]
    if low < 0 and not column.level[0]:
        return "percent or amounts of money"
    if column.whole[0]:
        dated = (low >= 19000101 and high <= 21001231) or (low >= 190001 and high <= 210012)
        return "dates" if dated else "counts or identifiers"
    if size < _FRACTION:
        return "yearly interest rates"
    return "prices" if size > 20 else "prices or interest rates in percent"
