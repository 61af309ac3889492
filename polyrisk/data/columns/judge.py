"""Which columns of a table are no assets, when it may hold prices or returns."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from polyrisk.data.columns import headers
from polyrisk.data.columns.prices import among_prices
from polyrisk.data.columns.profile import Profile
from polyrisk.data.columns.returns import among_returns
from polyrisk.data.columns.verdict import Verdict, Verdicts

_ROWS = 250  # successive rows that show what a column is


def judge(table: pd.DataFrame, percent: Collection[object], *, returns: bool) -> Verdicts:
    """`percent` names the columns that are in percent, and `returns` is whether the table is known
    to hold returns. At least one column is left as an asset."""
    if table.shape[1] < 2 or table.empty:
        return {}
    seen, names = Profile(_latest(table)), list(map(str, table.columns))
    marked = table.columns.isin(percent)
    with np.errstate(all="ignore"):
        found = {k: v for k, name in enumerate(names) if (v := _by_header(seen, k, name))}
        if len(found) == seen.present.sum():
            return {}
        priced = {} if returns else among_prices(seen, names, marked, found)
        rest = [k for k in range(len(names)) if k not in found]
        fractions = seen.values[:, rest] / np.where(marked[rest], 100, 1)
        found |= priced or {rest[k]: v for k, v in among_returns(Profile(fractions)).items()}
    return found if sum(v.foreign for v in found.values()) < seen.present.sum() else {}


def _latest(table: pd.DataFrame) -> np.ndarray:
    """The last rows that have values, oldest first."""
    rows = np.arange(len(table))
    if isinstance(table.index, pd.DatetimeIndex) and not table.index.is_monotonic_increasing:
        rows = table.index.argsort()
    values = table.iloc[rows[-_ROWS:]].to_numpy(dtype=float)
    filled = values[~np.isnan(values).all(axis=1)]
    return filled if len(filled) else values


def _by_header(seen: Profile, k: int, name: str) -> Verdict | None:
    """What the header says, if the values bear it out."""
    text, size, unsigned = headers.word(name), seen.size[k], seen.low[k] >= 0
    if not seen.present[k]:
        return None
    forgets = seen.step[k] == 0 or seen.scatters[k]
    no_price = seen.pace[k] > 0.08 or size > 1e6 or (seen.whole[k] and forgets)
    if text == "volume" or (headers.COUNT.search(text) and unsigned and size > 2 and no_price):
        return Verdict("volumes or counts")
    if headers.IDENTIFIER.search(text) and unsigned and seen.whole[k] and size > 0:
        return Verdict("identifiers")
    if headers.MARKET_VALUE.search(text) and unsigned and size > 2:
        return Verdict("market values")
    if headers.RATE.search(text) and not headers.NO_RATE.search(text):
        # The return on cash is smaller than a yearly rate, and its price only grows.
        grows = seen.rises[k] and seen.step[k] > 0
        cash = grows or seen.low[k] == seen.high[k] == 1
        if 0.02 < size < 25 and seen.pace[k] < 0.15 and not cash and _is_yearly(seen, k):
            return Verdict("interest rates")
    return None


def _is_yearly(seen: Profile, k: int) -> bool:
    """Beside returns, a rate for the same period is the return on cash, and smaller than they."""
    others = seen.size[(seen.low < 0) & ~seen.level & (np.arange(seen.size.size) != k)]
    priced = (seen.level & (seen.size > 25)).any()
    return bool(priced or not others.size or seen.size[k] > 2.5 * np.median(others))
