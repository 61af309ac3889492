"""The latest price of each asset, from whatever holds prices."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from polyrisk.data.files.dates import parse_dates
from polyrisk.errors import InputError
from polyrisk.inputs import floats, labels_of, require_unique

Prices: TypeAlias = Mapping[Any, float] | pd.Series | pd.DataFrame


def by_asset(values: Any, what: str) -> pd.Series:
    """A copy of numbers that carry their assets' names."""
    names = labels_of(values)
    if names is None:
        raise InputError(
            f"{what} must be a mapping or a Series by asset, not {type(values).__name__}"
        )
    require_unique(names, what)
    numbers = floats(list(values.values()) if isinstance(values, Mapping) else values, what)
    if numbers.ndim != 1:
        raise InputError(f"{what} must have one number for each asset")
    return pd.Series(numbers, names, name=what, copy=True)


def last_prices(prices: Prices | None) -> pd.Series:
    """Prices by asset, without the assets that have none. A table of returns has none, unless it
    was read from prices."""
    if isinstance(prices, pd.DataFrame):
        prices = _last_row(prices)
    quoted = by_asset({} if prices is None else prices, "prices").dropna()
    for name, price in quoted[(quoted <= 0) | np.isinf(quoted)].items():
        raise InputError(f"prices: the price of {str(name)!r} is {price:g}; give one above 0")
    return quoted


def _last_row(table: pd.DataFrame) -> Any:
    if (carried := table.attrs.get("last_prices")) is not None:
        return {name: price for name, price in dict(carried).items() if name in table.columns}
    numbers = table.select_dtypes("number")
    if "notes" in table.attrs or numbers.empty or (numbers < 0).any(axis=None):
        return None
    others = table.select_dtypes(exclude="number")
    for labels in (table.index, *(column for _, column in others.items())):
        if (dates := _dates(pd.Index(labels))) is not None:
            numbers = numbers.iloc[dates.argsort(kind="stable")]
            break
    return numbers.astype(float).ffill().iloc[-1]


def _dates(labels: pd.Index) -> pd.Index | None:
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return labels
    text = pd.Series(list(map(str, labels)), range(1, len(labels) + 1), object, "prices")
    return None if isinstance(labels, pd.RangeIndex) else parse_dates(text, None, [])
