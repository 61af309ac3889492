"""The list of orders, and what the account is afterwards."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from polyrisk.display import card
from polyrisk.inputs import counted


@dataclass(frozen=True, eq=False, repr=False)
class Orders:
    """What `Account.orders` gives. Each Series has every asset.

    `trades` is in shares and `money` is their worth, both above 0 for a purchase. `shares`, `cash`
    and `weights` are those afterwards. `distance` is `Σ|weight - target|`, over the `value` before
    trading. No rounding within the rules is nearer by more than `gap`, and `proved` says that the
    search closed it. `rules` has each rule's `value`, `lower`, `upper` and `excess`. `risks` is the
    result's measure "before", at the "optimum" and "after" rounding, with NaN where unknown.
    """

    trades: pd.Series
    prices: pd.Series
    costs: pd.Series
    shares: pd.Series
    cash: float
    weights: pd.Series
    target: pd.Series
    value: float
    cash_before: float
    lots: pd.Series
    min_trade: float
    distance: float
    gap: float
    proved: bool
    rules: pd.DataFrame
    risks: pd.Series

    @property
    def money(self) -> pd.Series:
        return (self.trades * self.prices.fillna(0)).rename("money")

    @property
    def breaches(self) -> pd.DataFrame:
        """The rules that rounding breaks."""
        return self.rules[self.rules["excess"] > 0]

    @property
    def unchecked(self) -> list[str]:
        return list(self.rules.index[self.rules["excess"].isna()])

    @property
    def table(self) -> pd.DataFrame:
        """A row for each order. Sales come first, since they pay for the purchases."""
        columns = {
            "side": np.where(self.trades > 0, "buy", "sell"),
            "shares": self.trades.abs(),
            "price": self.prices,
            "money": self.money.abs(),
            "cost": self.costs,
        }
        table = pd.DataFrame(columns).rename_axis("asset")[self.trades != 0]
        return table.sort_values(["side", "money"], ascending=False)

    def __repr__(self) -> str:
        broken = f", breaking {counted(len(self.breaches), 'rule')}" * (len(self.breaches) > 0)
        return f"Orders({counted(len(self.table), 'trade')}, cash={self.cash:.10g}{broken})"

    def _repr_html_(self) -> str:
        figures = {"Cash left": self.cash, "Distance": self.distance, "Proved nearest": self.proved}
        return card("Orders", figures, {"Trades": self.table, "Broken rules": self.breaches})
