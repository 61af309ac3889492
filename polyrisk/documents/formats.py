"""Numbers and labels as text."""

import math
import unicodedata

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from polyrisk.inputs import Floats, Ints


def plain(text: object) -> str:
    """Text that a terminal shows rather than obeys: control characters are spelled out."""
    return "".join(ascii(c)[1:-1] if _is_control(c) else c for c in str(text))


def _is_control(character: str) -> bool:
    reorders = "\u202a" <= character <= "\u202e" or "\u2066" <= character <= "\u2069"
    return reorders or unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")


def label_texts(labels: pd.Index) -> list[str]:
    """Labels as a file would spell them: dates carry no time unless one of them needs it."""
    if isinstance(labels, pd.MultiIndex):
        levels = (label_texts(labels.get_level_values(k)) for k in range(labels.nlevels))
        return [" / ".join(filter(None, parts)) for parts in zip(*levels, strict=True)]
    if (
        labels.dtype == object
        and (dated := [isinstance(x, pd.Timestamp) for x in labels])
        and any(dated)
    ):
        days = iter(pd.Index(list(labels[dated])).astype(str))  # as beside stress scenarios
        return [str(next(days) if is_day else x) for x, is_day in zip(labels, dated, strict=True)]
    return [str(label) for label in labels.astype(str)]


def sentence(message: str) -> str:
    return f"{message[:1].upper()}{message[1:].removesuffix('.')}."


def are_shares(gross: float) -> bool:
    """Weights far from 1 in size are amounts of money, not fractions."""
    return bool(0.01 <= gross < 100)


def amounts(values: ArrayLike, gross: float) -> list[str]:
    """Weights or trades in a portfolio of this gross size."""
    return [f"{x:z.2%}" for x in np.asarray(values)] if are_shares(gross) else column(values)


def by_size(sizes: Floats) -> Ints:
    """The positions of the sizes that are more than rounding, the largest first."""
    return np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > 1e-12 * sizes.sum())]


def largest(weights: pd.Series, most: int, gross: float = 0) -> str:
    """The `most` largest holdings by name, and how many more there are."""
    sizes = np.abs(weights.to_numpy())
    held = by_size(sizes)
    names, shown = label_texts(weights.index), amounts(weights, gross or sizes.sum())
    rest = [f"{len(held) - most} more"] if len(held) > most else []
    return ", ".join([f"{names[j]} {shown[j]}" for j in held[:most]] + rest) or "none"


def figure(value: float) -> str:
    """A headline number: ten decimals for a return, ten digits for money or a tiny amount.

    >>> figure(0.03793730481), figure(1234567.891234), figure(3.5e-8)
    ('0.0379373048', '1,234,567.891', '3.500000000e-08')
    """
    if value and not 1e-4 <= abs(value) < 1e15:
        return f"{value:.9e}"
    return f"{value + 0.0:,.{10 if abs(value) < 1 else _decimals(value, 10)}f}"


def _decimals(largest: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(abs(largest) or 1)))


def column(values: ArrayLike) -> list[str]:
    """Numbers with the same decimals, enough to give the largest five digits."""
    array = np.asarray(values, dtype=float)
    decimals = _decimals(np.abs(array).max(initial=0), 5)
    return [f"{value:z,.{decimals}f}" if decimals <= 12 else f"{value:z.4e}" for value in array]


def adding_up(values: ArrayLike, *, percent: bool = False) -> list[str]:
    """The values and then their total, rounded by largest remainder so that they add up.

    >>> adding_up([1 / 3, 1 / 3, 1 / 3], percent=True)
    ['33.34%', '33.33%', '33.33%', '100.00%']
    """
    array = np.asarray(values, dtype=float) * (100 if percent else 1)
    decimals = 2 if percent else min(_decimals(np.abs(array).sum(), 5), 15)
    exact = array * 10**decimals
    units, total = np.floor(exact), np.round(exact.sum())
    units[np.argsort(units - exact, kind="stable")[: max(0, int(total - units.sum()))]] += 1
    return [f"{n / 10**decimals:z,.{decimals}f}{'%' * percent}" for n in [*units, total]]


def outcomes_column(values: ArrayLike, in_money: bool, *, total: bool = False) -> list[str]:
    """Returns or risks with the same decimals, in percent unless they are money.

    >>> outcomes_column([0.012, -0.004], False, total=True)
    ['1.2000%', '-0.4000%', '0.8000%']
    """
    texts = adding_up if total else column
    return texts(values) if in_money else [f"{x}%" for x in texts(100 * np.asarray(values))]


def money_column(values: ArrayLike) -> list[str]:
    return [f"{x:z,.2f}" for x in np.asarray(values)]
