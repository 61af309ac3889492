"""The record of how a table was made from the data, and the steps that only reshape it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from polyrisk.data.units import rate
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, labels_of, require_unique, suggestion


class Step(NamedTuple):
    """A method of `Scenarios`, and its arguments as values that JSON can hold."""

    method: str
    arguments: dict[str, Any]


def compounded(returns: Floats, rows: int) -> Floats:
    """The return over every run of rows, from runs whose lengths are powers of two.

    >>> compounded(np.array([0.5, 1.0, -0.5, 0.0]), 3).tolist()
    [0.5, 0.0]
    """
    runs, done, length = len(returns) - rows + 1, 0, 1
    total = np.zeros_like(returns[:runs])
    while True:
        if rows & length:
            part = returns[done : done + runs]
            total, done = total + part + total * part, done + length
        if done == rows:
            return total
        early, late = returns[:-length], returns[length:]
        returns, length = early + late + early * late, 2 * length


def decay(p: Floats, half_life: float) -> Floats:
    """The same total, with less of it on the earlier rows."""
    newest = np.flatnonzero(p)[-1]  # ages count from here, so that not all of them underflow
    with np.errstate(over="ignore"):
        weights = p * 0.5 ** (np.maximum(newest - np.arange(p.size), 0) / half_life)
    return np.asarray(weights / weights.sum() * p.sum())


def named_means(means: Any, assets: pd.Index, per_year: float | None) -> tuple[Ints, Floats]:
    """The positions of the assets that are named, and their means for each row."""
    if (names := labels_of(means)) is None:
        if np.ndim(means) != 1 or len(means) != len(assets):
            raise InputError(
                f'means must name assets, as in {{"A": "6%/year"}}, or list all {len(assets)}'
            )
        names = assets
    require_unique(names, "means")
    if ((places := assets.get_indexer(names)) < 0).any():
        odd = names[places < 0][0]
        raise InputError(f"means: there is no asset {str(odd)!r}{suggestion(odd, assets)}")
    pairs = zip(names, means.values() if isinstance(means, Mapping) else means, strict=True)
    return places, np.array([rate(x, f"the mean of {str(name)!r}", per_year) for name, x in pairs])
