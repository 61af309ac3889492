"""Rules as named rows of a linear program.

The variables are the weights x and then, for each *anchor* a, the distances |x - a|: from 0 for
the gross exposure, and from the holdings for turnover and costs. Where buying and selling differ
in cost, a last distance from the holdings counts the cheaper side at its share of the dearer.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy

from polyrisk.inputs import Floats, require_unique
from polyrisk.lp.convex_rules import ConvexRule
from polyrisk.lp.highs.model import Sparse
from polyrisk.lp.precision import ROUNDING
from polyrisk.lp.program import Cardinality, ProgramRisk
from polyrisk.lp.region import Region

MAX_ASSETS, MIN_POSITION = "max assets", "min position"


@dataclass(frozen=True, eq=False)
class Rule:
    """`lower <= coefficients @ variables <= upper`, in the user's units."""

    name: str
    coefficients: Floats
    lower: float = -np.inf
    upper: float = np.inf

    @property
    def norm(self) -> float:
        return float(np.abs(self.coefficients).max()) or 1.0

    def __str__(self) -> str:
        if any(sign in self.name for sign in "<=>≤≥") and not isinstance(self, Limit):
            return self.name  # the rule as it was typed
        if self.lower == self.upper:
            return f"{self.name} = {self.lower:g}"
        sides = (">=", self.lower), ("<=", self.upper)
        return f"{self.name} " + " and ".join(f"{op} {b:g}" for op, b in sides if np.isfinite(b))


@dataclass(frozen=True, eq=False, kw_only=True)
class Limit(Rule):
    """`risk <= upper`. The coefficients are 0, and `scale` is that of the returns."""

    risk: ProgramRisk
    scale: float

    @property
    def norm(self) -> float:
        return self.scale


@dataclass(frozen=True)
class Selection:
    """Rules on which assets are held."""

    max_assets: int | None
    min_position: float | None

    @property
    def rules(self) -> dict[str, str]:
        """How each rule that is set reads, by name."""
        found = {MAX_ASSETS: f"{MAX_ASSETS} {self.max_assets}"} if self.max_assets else {}
        if self.min_position:
            found[MIN_POSITION] = f"{MIN_POSITION} {self.min_position:g}"
        return found


@dataclass(frozen=True, eq=False)
class Rules:
    """Everything that restricts the weights. `size` is their unit: 1, or an amount of money.

    `buy_costs` and `sell_costs` are the full costs of a unit traded. `charge` gives the part that
    one period bears from the variables.
    """

    assets: pd.Index
    lower: Floats
    upper: Floats
    anchors: tuple[Floats, ...]
    rows: tuple[Rule, ...]
    size: float
    holdings: Floats | None
    charge: Floats
    selection: Selection
    buy_costs: Floats
    sell_costs: Floats
    convex: Mapping[str, ConvexRule] = field(default_factory=dict)
    cost_horizon: float = 1
    book: Rule | None = None  # without a budget, the rule that fixes the market value

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of the first release hold only the charge."""
        costs = state["charge"][-len(state["assets"]) :]
        vars(self).update({"buy_costs": costs, "sell_costs": costs} | state)

    def __post_init__(self) -> None:
        names = [*(rule.name for rule in self.rows), *self.selection.rules, *self.convex]
        if len(set(names)) < len(names):
            require_unique(pd.Index(names), "rules")

    @property
    def nonlinear(self) -> dict[str, str]:
        """How each rule that is not a row reads, by name."""
        return self.selection.rules | {name: name for name in self.convex}

    def cardinality(self, deadline: float) -> Cardinality | None:
        if not (texts := self.selection.rules):
            return None
        most, least = (
            self.selection.max_assets or len(self.assets),
            self.selection.min_position or 0,
        )
        text = " and ".join(texts.values())
        return Cardinality(most, least / self.size, deadline, text, self.assets.tolist())

    @property
    def market_values(self) -> Floats:
        """The capital that a unit of each asset takes, which is 0 for a future."""
        n = len(self.assets)
        return self.book.coefficients[:n] if self.book else np.ones(n)

    def trade_costs(self, trade: Floats) -> Floats:
        """The full cost of each asset's signed trade."""
        return np.abs(trade) * np.where(trade > 0, self.buy_costs, self.sell_costs)

    def held_for(self, rows: float) -> "Rules":
        """With the cost of a trade spread over this many periods."""
        if rows == self.cost_horizon:
            return self
        return replace(self, charge=self.charge * (self.cost_horizon / rows), cost_horizon=rows)

    def with_rows(self, *rows: Rule) -> "Rules":
        return replace(self, rows=self.rows + rows)

    def only(self, names: Collection[str]) -> "Rules":
        """The bounds, and the rules of these names."""
        selection = replace(
            self.selection,
            max_assets=self.selection.max_assets if MAX_ASSETS in names else None,
            min_position=self.selection.min_position if MIN_POSITION in names else None,
        )
        rows = tuple(rule for rule in self.rows if rule.name in names)
        convex = {name: rule for name, rule in self.convex.items() if name in names}
        return replace(self, rows=rows, selection=selection, convex=convex)

    def tighten(self, v: Floats, noise: float = ROUNDING) -> Floats:
        """A point of the region, with the distances that its weights really have."""
        if not self.anchors:
            return v
        x, anchors = v[: len(self.assets)], [anchor / self.size for anchor in self.anchors]
        for anchor in anchors:
            x = np.where(np.abs(x - anchor) < noise, anchor, x)
        moves, (up, down) = np.ravel([x - anchor for anchor in anchors]), self.slopes
        return np.append(x, np.abs(moves) * np.where(moves > 0, up, down))

    @cached_property
    def slopes(self) -> Floats:
        """How fast each distance grows above its anchor, and below it."""
        n, costs = len(self.assets), np.array([self.buy_costs, self.sell_costs])
        slopes, dearer = np.ones((2, n * len(self.anchors))), costs.max(axis=0)
        if self.anchors:
            np.divide(costs, dearer, out=slopes[:, -n:], where=dearer > 0)
        return slopes

    @cached_property
    def units(self) -> Floats:
        """What 1 in each named row of the region stands for."""
        return np.array([self.size * rule.norm for rule in self.rows])

    @cached_property
    def region(self) -> Region:
        """The named rows, and then two for each distance d: `d >= down·(a - x)` and
        `d >= up·(x - a)`."""
        n, width = len(self.assets), self.charge.size
        named = np.array([rule.coefficients / rule.norm for rule in self.rows]).reshape(-1, width)
        anchors, (up, down) = np.ravel(self.anchors) / self.size, self.slopes
        matrix = _matrix(named, n, np.concatenate((down, -up)))
        floors = np.array([rule.lower for rule in self.rows]) / self.units
        caps = np.array([rule.upper for rule in self.rows]) / self.units
        endless = np.full(anchors.size, np.inf)
        return Region(
            np.append(self.lower / self.size, -endless),
            np.append(self.upper / self.size, endless),
            matrix,
            np.concatenate([floors, down * anchors, -up * anchors]),
            np.concatenate([caps, endless, endless]),
            range(len(self.rows), len(self.rows) + 2 * anchors.size),
        )


def _matrix(named: Floats, n: int, slopes: Floats) -> Sparse:
    """The named rows, and then `slope * x + d` for each distance d, twice over. It is laid out by
    hand, because scipy's stacking takes longer than a small solve."""
    (m, width), (row, column) = named.shape, named.nonzero()
    distance = np.arange(slopes.size) % max(width - n, 1)
    pairs, values = np.array((distance % n, n + distance)).T, np.ones((slopes.size, 2))
    values[:, 0] = slopes
    kept = values != 0
    rows = np.concatenate((row, m + kept.nonzero()[0]))
    columns = np.concatenate((column, pairs[kept]), dtype=np.int32)
    starts = rows.searchsorted(np.arange(m + slopes.size + 1)).astype(np.int32)
    entries = np.concatenate((named[row, column], values[kept]))
    return scipy.sparse.csr_array((entries, columns, starts), (m + slopes.size, width))
