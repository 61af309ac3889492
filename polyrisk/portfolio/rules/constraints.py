"""The rules that a portfolio must obey, as users state them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector, count, number, per_label, vector
from polyrisk.lp.convex_rules import ConvexRule
from polyrisk.lp.measures.base import Measure, as_measure

Side: TypeAlias = float | Vector | None
Pair: TypeAlias = tuple[float | None, float | None]


@dataclass(frozen=True)
class Relative:
    """A measure of the returns less those of the benchmark in the `Constraints`.
    It serves as an objective or as a limit."""

    measure: Measure

    def __post_init__(self) -> None:
        as_measure(self.measure)

    def __repr__(self) -> str:
        return f"Relative({self.measure!r})"


Criterion: TypeAlias = Measure | Relative


def measure_of(risk: Criterion) -> Measure:
    return risk.measure if isinstance(risk, Relative) else as_measure(risk)


@dataclass(frozen=True, kw_only=True, eq=False)
class Constraints:
    """Rules on the weights. The default is long only and fully invested.

    Where values are given by asset name, the name `"*"` stands for every other asset.

    bounds: `(lower, upper)`, each a number, a value for every asset, or None for no bound;
        or a mapping from assets to their own pairs.
    budget: the sum of the weights, or None to leave it free.
    gross: the greatest sum of their sizes.
    groups: the assets in each group. `group_bounds` gives `(floor, cap)` for some of them.
    rules: linear rules on assets and groups, such as `"tech + energy <= 0.4"`; named by their
        text, or by their keys in a mapping.
    holdings: the weights now. `turnover` limits the sum of purchases and sales, and `costs`
        is the price of trading one unit of each asset.
    benchmark: the weights that `Relative` measures compare with; or else `benchmark_returns`,
        one for each scenario.
    limits: the greatest risk under each of these measures.
    max_assets, min_position: the most assets held, and the least size of a holding. The search
        stops after `time_limit` seconds.
    convex: functions from a cvxpy vector of weights to a constraint, or a list of them; named
        like `rules`.
    """

    bounds: tuple[Side, Side] | Mapping[Any, Pair] = (0, None)
    budget: float | None = 1
    gross: float | None = None
    groups: Mapping[str, Iterable[Any]] = field(default_factory=dict)
    group_bounds: Mapping[str, Pair] = field(default_factory=dict)
    rules: Sequence[str] | Mapping[str, str] = ()
    holdings: Vector | None = None
    turnover: float | None = None
    costs: float | Vector | None = None
    benchmark: Vector | None = None
    benchmark_returns: Vector | None = None
    limits: Mapping[Criterion, float] = field(default_factory=dict)
    max_assets: int | None = None
    min_position: float | None = None
    time_limit: float = 60
    convex: Sequence[ConvexRule] | Mapping[str, ConvexRule] = ()

    def __post_init__(self) -> None:
        for side in _sides(self.bounds):
            vector(np.array([side]) if np.isscalar(side) else side, "bounds", infinite=True)
        if self.budget is not None:
            number(self.budget, "budget")
        for name in ("gross", "turnover", "min_position"):
            if getattr(self, name) is not None:
                number(getattr(self, name), name, 0)
        number(self.time_limit, "time_limit", 0)
        if self.max_assets is not None:
            count(self.max_assets, "max_assets")
        for name in ("groups", "group_bounds", "limits"):
            require_mapping(getattr(self, name), name)
        if self.benchmark is not None and self.benchmark_returns is not None:
            raise InputError("give benchmark (weights) or benchmark_returns, not both")

    def box(self, assets: pd.Index) -> tuple[Floats, Floats]:
        """The lower and upper bound of each asset."""
        low, high = _sides(self.bounds)
        lower = per_label(low, "lower bounds", assets, infinite=True)
        upper = per_label(high, "upper bounds", assets, infinite=True)
        crossed = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
        if crossed.any():
            j = int(crossed.argmax())
            raise InputError(
                f"bounds: no weight of {str(assets[j])!r} is at least {lower[j]:g} and at most "
                f"{upper[j]:g}; the lower bound must not exceed the upper"
            )
        return lower, upper


def require_mapping(value: object, what: str) -> None:
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be a mapping, not {value!r}")


def pair(value: object, what: str) -> tuple[Any, Any]:
    """A lower and an upper side, with infinities for those that are None."""
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise InputError(f"{what} must be a pair (lower, upper), not {value!r}")
    low, high = value
    return -np.inf if low is None else low, np.inf if high is None else high


def _sides(bounds: object) -> tuple[float | Vector, float | Vector]:
    if not isinstance(bounds, Mapping):
        return pair(bounds, "bounds")
    pairs = {name: pair(value, f"the bounds of {str(name)!r}") for name, value in bounds.items()}
    return {name: p[0] for name, p in pairs.items()}, {name: p[1] for name, p in pairs.items()}
