"""The rules that a portfolio must obey, as users state them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from polyrisk.data.accounts.account import MOST_LEVERAGE, Account
from polyrisk.data.attributes import attribute_table
from polyrisk.data.notes import warn
from polyrisk.data.scenarios import Scenarios
from polyrisk.data.units import Span, span
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector, count, floats, number, per_label, vector
from polyrisk.lp.convex_rules import ConvexRule
from polyrisk.lp.measures.base import Measure, as_measure
from polyrisk.portfolio.rules.groups import by_group
from polyrisk.portfolio.rules.names import attribute_groups

Side: TypeAlias = float | Vector | None
Pair: TypeAlias = tuple[float | None, float | None]


@dataclass(frozen=True)
class Relative:
    """A measure of the returns less those of the benchmark in the `Constraints`.
    It serves as an objective or as a limit."""

    measure: Measure

    def __post_init__(self) -> None:
        if as_measure(self.measure).comparative:
            raise InputError(
                f"{self.measure!r} compares with the benchmark already; leave out Relative"
            )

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
        or a pair for each asset, in a mapping or a list.
    budget: the sum of the weights, or None to leave it free.
    gross: the greatest sum of their sizes.
    groups: the assets in each group, or the group of each asset. `group_bounds` gives
        `(floor, cap)` for some of them.
    rules: linear rules on assets and groups, such as `"tech + energy <= 0.4"`; named by their
        text, or by their keys in a mapping.
    holdings: the weights now, or an `Account`. `turnover` limits the sum of purchases and sales,
        and `costs` is the price of trading one unit of each asset; of buying it, if there are
        `sell_costs`. A trade is held for `cost_horizon`, in rows or as "1 year", and each row
        bears an equal part of its cost.
    attributes: a table of assets by columns, or its file. In rules, a column of numbers stands
        for its weighted sum, and each value in a column of text is a group.
    benchmark: the weights that `Relative` measures compare with; or else `benchmark_returns`,
        one for each scenario, or the name of a column of the returns, which is then no asset.
    limits: the greatest risk under each of these measures.
    max_assets, min_position: the most assets held, and the least size of a holding. The search
        stops after `time_limit` seconds.
    convex: functions from a cvxpy vector of weights to a constraint, or a list of them; named
        like `rules`.
    """

    bounds: tuple[Side, Side] | Mapping[Any, Pair] | Sequence[Pair] = (0, None)
    budget: float | None = 1
    gross: float | None = None
    groups: Mapping[Any, Iterable[Any]] | pd.Series = field(default_factory=dict)
    group_bounds: Mapping[str, Pair] = field(default_factory=dict)
    rules: Sequence[str] | Mapping[str, str] = ()
    holdings: Vector | None = None
    turnover: float | None = None
    costs: float | Vector | None = None
    sell_costs: float | Vector | None = None
    cost_horizon: Span = 1
    attributes: Any = None
    benchmark: Vector | None = None
    benchmark_returns: Vector | str | None = None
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
        span(self.cost_horizon, "cost_horizon", 1)  # its spelling; the data gives its length
        if self.max_assets is not None:
            count(self.max_assets, "max_assets")
        if not isinstance(self.groups, pd.Series):
            require_mapping(self.groups, "groups")
        for name in ("group_bounds", "limits"):
            require_mapping(getattr(self, name), name)
        if self.attributes is not None:
            object.__setattr__(self, "attributes", attribute_table(self.attributes))
        if self.benchmark is not None and self.benchmark_returns is not None:
            raise InputError("give benchmark (weights) or benchmark_returns, not both")

    def box(self, assets: pd.Index) -> tuple[Floats, Floats]:
        """The lower and upper bound of each asset."""
        low, high = _sides(self.bounds)
        if len(assets) == 2 and _has_two_readings(self.bounds):
            pairs = {str(asset): side for asset, side in zip(assets, (low, high), strict=True)}
            warn(
                f"with two assets, bounds={self.bounds!r} is read as the lower bounds and then the "
                f"upper. For a pair for each asset, write bounds={pairs!r}"
            )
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

    @property
    def in_money(self) -> bool:
        """Whether the budget, or else the gross exposure or a bound, is too large for weights."""
        sides = [
            s.values() if isinstance(s, Mapping) else floats(s, "bounds").ravel()
            for s in _sides(self.bounds)
        ]
        largest = max((abs(x) for side in sides for x in side if abs(x) < np.inf), default=0)
        return bool(abs(self.budget or self.gross or largest) > MOST_LEVERAGE)

    def members(self, assets: pd.Index) -> dict[str, Any]:
        """The assets in each group, whichever way the groups were given."""
        return by_group(self.groups, assets)

    def attribute_groups(self, assets: pd.Index) -> dict[str, dict[str, Any]]:
        """For each column of text in the attributes, the assets that have each of its values."""
        return attribute_groups(self.attributes, assets)

    def trading_costs(self, assets: pd.Index) -> tuple[Floats, Floats]:
        """The full cost of buying one unit of each asset, and of selling it."""
        buy = _costs(0 if self.costs is None else self.costs, "costs", assets)
        sell = buy if self.sell_costs is None else _costs(self.sell_costs, "sell_costs", assets)
        return buy, sell

    def cost_rows(self, scenarios: Scenarios) -> float:
        """`cost_horizon`, in rows of this table."""
        timed = isinstance(self.cost_horizon, str)  # reading the calendar takes time
        return span(self.cost_horizon, "cost_horizon", scenarios.per_year if timed else None)

    def held(self, assets: pd.Index) -> Floats | None:
        """The holdings, in the units of the budget."""
        if isinstance(self.holdings, Account) and self.in_money:
            return self.holdings.amounts_of(assets)[0]
        return None if self.holdings is None else per_label(self.holdings, "holdings", assets)


def _costs(given: float | Vector, what: str, assets: pd.Index) -> Floats:
    costs = per_label(given, what, assets)
    if (costs < 0).any():
        j = int(costs.argmin())
        raise InputError(f"{what}: the cost of {str(assets[j])!r} is {costs[j]:g}, below 0")
    return costs


def require_weights(holdings: Floats, budget: float | None) -> None:
    """A trade from money or percent to weights would sell nearly all, and be charged for it."""
    net, gross = holdings.sum(), np.abs(holdings).sum()
    hedged = gross > 5 * MOST_LEVERAGE and abs(net - 1) > 0.5
    if budget == 1 and (abs(net) > MOST_LEVERAGE or hedged):
        raise InputError(
            f"holdings add up to {net:,.10g}, with sizes of {gross:,.10g} in all, but the budget "
            "is 1, so they must be fractions. Divide percent by 100. Give money as "
            "Account(values=...) or in a file headed asset,value, or set the budget to its total"
        )


def require_mapping(value: object, what: str) -> None:
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be a mapping, not {value!r}")


def pair(value: object, what: str) -> tuple[Any, Any]:
    """A lower and an upper side, with infinities for those that are None."""
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise InputError(f"{what} must be a pair (lower, upper), not {value!r}")
    low, high = value
    return -np.inf if low is None else low, np.inf if high is None else high


def _are_pairs(bounds: Any) -> bool:
    return isinstance(bounds, tuple | list) and all(
        isinstance(one, tuple | list) and len(one) == 2 for one in bounds
    )


def _lists_pairs(bounds: Any) -> bool:
    """Whether these can only be a pair for each asset. A side by asset holds no None."""
    if isinstance(bounds, np.ndarray):
        return bool(bounds.shape[1:] == (2,))
    if not _are_pairs(bounds) or not bounds:
        return False
    return len(bounds) != 2 or any(side is None for one in bounds for side in one)


def _has_two_readings(bounds: Any) -> bool:
    return _are_pairs(bounds) and not _lists_pairs(bounds)


def _sides(bounds: Any) -> tuple[float | Vector, float | Vector]:
    if _lists_pairs(bounds):
        listed = [pair(tuple(one), "each of the bounds") for one in bounds]
        return [p[0] for p in listed], [p[1] for p in listed]
    if not isinstance(bounds, Mapping | pd.Series):
        return pair(bounds, "bounds")
    pairs = {name: pair(value, f"the bounds of {str(name)!r}") for name, value in bounds.items()}
    return {name: p[0] for name, p in pairs.items()}, {name: p[1] for name, p in pairs.items()}
