"""The rules that a portfolio must obey, as users state them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector, number, vector

Side: TypeAlias = float | Vector | None
Pair: TypeAlias = tuple[float | None, float | None]


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """Rules on the weights. The default is long only and fully invested.

    bounds: `(lower, upper)`, each a number, a value for every asset, or None for no bound;
        or a mapping from every asset to its own pair.
    budget: the sum of the weights, or None to leave it free.
    """

    bounds: tuple[Side, Side] | Mapping[Any, Pair] = (0, None)
    budget: float | None = 1

    def __post_init__(self) -> None:
        for side in _sides(self.bounds):
            if side is not None:
                vector(np.array([side]) if np.isscalar(side) else side, "bounds", infinite=True)
        if self.budget is not None:
            number(self.budget, "budget")

    def box(self, assets: pd.Index) -> tuple[Floats, Floats]:
        """The lower and upper bound of each asset."""
        low, high = _sides(self.bounds)
        lower = per_asset(-np.inf if low is None else low, "lower bounds", assets)
        upper = per_asset(np.inf if high is None else high, "upper bounds", assets)
        crossed = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
        if crossed.any():
            j = int(crossed.argmax())
            raise InputError(
                f"bounds: no weight of {str(assets[j])!r} is from {lower[j]:g} to {upper[j]:g}; "
                "give them as (lower, upper)"
            )
        return lower, upper


def per_asset(values: float | Vector, what: str, assets: pd.Index) -> Floats:
    """A value for each asset, from one number or from a vector."""
    spread = np.full(len(assets), values) if np.isscalar(values) else values
    return vector(spread, what, assets, infinite=True)


def _sides(bounds: object) -> tuple[Side, Side]:
    if not isinstance(bounds, Mapping):
        return _pair(bounds, "bounds")
    pairs = {name: _pair(pair, f"the bounds of {str(name)!r}") for name, pair in bounds.items()}
    return (
        {name: -np.inf if low is None else low for name, (low, _) in pairs.items()},
        {name: np.inf if high is None else high for name, (_, high) in pairs.items()},
    )


def _pair(pair: object, what: str) -> tuple[Any, Any]:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(f"{what} must be a pair (lower, upper), not {pair!r}")
    return pair[0], pair[1]
