"""What looks odd in a table of numbers. They are the user's own word, so it is only doubted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
import pandas as pd

from polyrisk.data.columns import doubts
from polyrisk.data.files.reading import label
from polyrisk.data.jumps import SPLIT, jump_doubts
from polyrisk.data.notes import Doubt
from polyrisk.inputs import DATED, Floats, listing

SAMPLE = 64  # rows that are looked at closely, whatever the table's size

_JUDGED = ContextVar("judged", default=False)


@contextmanager
def already_judged() -> Iterator[None]:
    """For work on parts of a table that has passed the gate, and whose doubts have been told."""
    token = _JUDGED.set(True)
    try:
        yield
    finally:
        _JUDGED.reset(token)


def is_judged() -> bool:
    return _JUDGED.get()


def oddities(values: Floats, means: Floats, labels: pd.Index, assets: pd.Index) -> list[Doubt]:
    """Columns unlike the others, and units unlike fractions. Missing values are passed over."""
    found = doubts(pd.DataFrame(values[-SAMPLE:], columns=assets, copy=False))

    def where() -> tuple[object, object]:
        k, j = np.unravel_index(np.nanargmin(values), values.shape)
        return labels[int(k)], assets[int(j)]

    lowest = float(values.min())
    lowest = float(np.nanmin(values)) if np.isnan(lowest) else lowest
    if lowest < -1 and any(repr(str(where()[1])) in doubt for doubt in found):
        return found
    if -1 < lowest < SPLIT and isinstance(labels, DATED):
        found += jump_doubts(pd.DataFrame(values, labels, assets, copy=False))
    return found + of_units(lowest, means, assets, where)


def of_units(
    lowest: float, means: Floats, assets: pd.Index, where: Callable[[], tuple[object, object]]
) -> list[Doubt]:
    """`where` gives the row and the asset of the lowest value."""
    if lowest < -1:
        row, asset = where()
        message = (
            f"the return of {str(asset)!r} at {label(row)!r} is {lowest:g}, "
            "below -100%. That is fine for profit and loss; divide percentages by 100"
        )
    elif lowest > 0 and means.min() > 0.5:
        message = (
            f"every value of {listing(assets, 3)} is positive and large, like prices or gross "
            "returns. That is fine for profit and loss; otherwise pass net returns, such as "
            "prices.pct_change()"
        )
    else:
        return []
    return [Doubt(message)]


def of_series(series: Floats, name: str, table: Floats, labels: pd.Index) -> list[Doubt]:
    """The doubts that a series would draw as a column of the table. Beside amounts of money it
    may be one too."""
    beside = np.nan_to_num(table[np.arange(len(series))[-SAMPLE:]])
    if np.median(np.abs(beside)) > 0.25:
        return []
    if found := oddities(series[:, None], series.mean(keepdims=True), labels, pd.Index([name])):
        return found
    sample = pd.DataFrame(np.column_stack([series[-SAMPLE:], beside])).rename(columns={0: name})
    return [doubt for doubt in doubts(sample, "give returns in fractions") if repr(name) in doubt]


def of_means(given: Floats, means: Floats, table: Floats, assets: pd.Index) -> list[Doubt]:
    """Means are doubted if most lie further from the data's than any view or luck would put them:
    half a standard deviation of one period, and three standard errors."""
    if (size := len(table)) < 20:
        return []
    spread = table[np.unique(np.linspace(0, size - 1, 4 * SAMPLE).astype(int))].std(axis=0)
    risky = spread > 1e-12 * np.abs(means)
    far = risky & (np.abs(given) - np.abs(means) > spread * (0.5 + 3 / np.sqrt(size)))
    if 2 * far.sum() <= risky.sum():
        return []
    j = int(far.argmax())
    message = (
        f"expected_returns are far outside what the data allow: {str(assets[j])!r} is given "
        f"{given[j]:g}, but its mean is {means[j]:.3g} a row. They are per period of the data, so "
        "divide yearly means by the number of rows in a year, and percent by 100, "
        'or write "7%/year"'
    )
    return [Doubt(message)]
