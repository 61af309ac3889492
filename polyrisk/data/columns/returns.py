"""Columns that do not belong among returns."""

import numpy as np
import pandas as pd

from polyrisk.data.columns.profile import Profile
from polyrisk.data.columns.verdict import Belief, Verdict, Verdicts, grouped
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
    if len(sample) < 2:
        return []
    found = among_returns(Profile(sample.to_numpy(dtype=float)))
    return [
        Doubt(
            f"The values of {listing(sample.columns[columns])} look like {verdict.what}, not like "
            f"the returns beside them; {remedy}."
        )
        for verdict, columns in grouped(found).items()
    ]


def among_returns(seen: Profile) -> Verdicts:
    size, signed = seen.size, seen.low < 0
    fractions = signed & (seen.low >= -1) & (size > 0) & (size < _FRACTION)
    # Among amounts of money, a small one is no return.
    if not fractions.any() or 2 * fractions.sum() < (signed & (size > 0)).sum():
        return {}
    if signed.all() and size.max() <= _FRACTION:  # as nearly always
        return {}
    typical = float(np.median(size[fractions]))
    large = size > np.where(seen.long, max(_FRACTION, _APART * typical), max(2, _APART * typical))
    # Cash never loses either, but it does not earn twice what risky assets move.
    sure = seen.long & (seen.low >= 0) & (size > max(0.02, 2.5 * typical))
    flags = seen.long & (seen.low >= 0) & (seen.high >= 1) & (size == 0)
    odd = np.flatnonzero(large | sure | flags)
    strangers = Profile(seen.values[:, odd])
    return {int(k): _resembles(strangers, j) for j, k in enumerate(odd)}


def _resembles(seen: Profile, k: int) -> Verdict:
    low, high, size = seen.low[k], seen.high[k], seen.size[k]
    if low < 0 and not seen.level[k]:
        return Verdict("percent or amounts of money", Belief.DOUBTED)
    if seen.whole[k]:
        dated = (low >= 19000101 and high <= 21001231) or (low >= 190001 and high <= 210012)
        # Prices in yen are whole too.
        counts = seen.long[k] and (seen.step[k] == 0 or seen.scatters[k])
        what = "dates" if dated else "counts or identifiers" if counts else "prices or counts"
        return Verdict(what, Belief.LIKELY if dated or counts else Belief.DOUBTED)
    if size < _FRACTION:
        return Verdict("yearly interest rates" if size else "payments", Belief.DOUBTED)
    return Verdict("prices" if size > 20 else "prices or interest rates in percent", Belief.DOUBTED)
