"""An account: what is held of each asset, and the cash beside it."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from polyrisk.data.accounts.prices import Prices, by_asset, last_prices
from polyrisk.display import card
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector, counted, listing, number, per_label, suggestion

Amounts: TypeAlias = Mapping[Any, float] | pd.Series

MOST_LEVERAGE = 10  # weights are never larger than this in all, so larger numbers are not weights


class Account:
    """Holdings as `shares` with their `prices`, or as `values` in money, and `cash`.

    `prices` is a mapping, a Series, a table of prices, or returns that `read_returns` made from
    prices. Cash counts in the `value` and earns nothing. It may be given by name, as in
    `{"SPAXX": 500}`: where the returns have a column of that name, it is that asset.

    >>> account = Account(shares={"A": 10, "B": 20}, prices={"A": 50, "B": 15}, cash=200)
    >>> account.value, account.weights.to_dict()
    (1000.0, {'A': 0.5, 'B': 0.3})
    """

    def __init__(
        self,
        *,
        shares: Amounts | None = None,
        prices: Prices | None = None,
        values: Amounts | None = None,
        cash: float | Amounts = 0,
        notes: Iterable[str] = (),
    ) -> None:
        if shares is None and values is None:
            raise InputError("an account needs shares= with prices=, or values= in money")
        quoted = last_prices(prices)
        units, worth = _finite(shares, "shares"), _finite(values, "values")
        for name in units.index.intersection(worth.index):
            raise InputError(f"{str(name)!r} has both shares and a value; give one of them")
        if unpriced := [name for name in units.index[units != 0] if name not in quoted.index]:
            raise InputError(no_prices(unpriced, quoted.index))
        valued = units * quoted.reindex(units.index).fillna(0)
        self._values = _finite({**valued.to_dict(), **worth.to_dict()}, "values")
        self._shares = (self._values / quoted.reindex(self._values.index)).rename("shares")
        self._shares[units.index] = units
        self._prices, self._notes = quoted, tuple(notes)
        named = isinstance(cash, Mapping | pd.Series)
        self._cash = _finite(cash if named else {None: number(cash, "cash")}, "cash")
        number(sum(self._values.abs()) + sum(self._cash.abs()), "the size of the account")

    @property
    def shares(self) -> pd.Series:
        """NaN where a value was given without a price."""
        return self._shares.copy()

    @property
    def prices(self) -> pd.Series:
        """Every price that was given, also of assets that are not held."""
        return self._prices.copy()

    @property
    def values(self) -> pd.Series:
        return self._values.copy()

    @property
    def cash(self) -> float:
        return math.fsum(self._cash)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader assumed or set aside."""
        return self._notes

    @property
    def value(self) -> float:
        return math.fsum([*self._values, *self._cash])

    @property
    def weights(self) -> pd.Series:
        """Each asset's share of the value. With cash they add up to less than 1."""
        return (self._values / self._positive_value()).rename("weights")

    def amounts_of(self, assets: pd.Index) -> tuple[Floats, float]:
        """The money in each of these assets, and the cash that is none of them."""
        places = {str(name): j for j, name in enumerate(assets)}
        if unknown := [n for n, v in self._values.items() if v and str(n) not in places]:
            raise InputError(
                f"the account holds {listing(unknown, 20)}, for which there are no returns. Add "
                f"them to the data, or take them out of the account{suggestion(unknown[0], assets)}"
            )
        amounts = np.zeros(len(assets) + 1)
        for name, value in (*self._values.items(), *self._cash.items()):
            amounts[places.get(str(name), -1)] += value
        return amounts[:-1], float(amounts[-1])

    def weights_of(self, assets: pd.Index) -> Floats:
        """The weight of each of these assets, with 0 for those that are not held."""
        return self.amounts_of(assets)[0] / self._positive_value()

    def _positive_value(self) -> float:
        if self.value <= 1e-12 * self._values.abs().sum():
            raise InputError(
                f"the account is worth {self.value:,.2f}, so it has no weights; add its cash"
            )
        return self.value

    def __repr__(self) -> str:
        held = counted(int(np.count_nonzero(self._values)), "asset")
        return f"Account(value={self.value:.10g}, cash={self.cash:.10g}, holding {held})"

    def _repr_html_(self) -> str:
        table = pd.DataFrame({"shares": self._shares, "price": self._prices, "value": self._values})
        table = table.loc[self._values.index].dropna(axis=1, how="all")
        if self.value > 0:
            table["weight"] = self._values / self.value
        return card("Account", {"Value": self.value, "Cash": self.cash}, {"Holdings": table})


def in_money(holdings: float | Vector, assets: pd.Index) -> tuple[Floats, float]:
    """A plan's holdings, which are amounts of money, and the cash that comes with them."""
    if isinstance(holdings, Account):
        return holdings.amounts_of(assets)
    return per_label(holdings, "holdings", assets), 0.0


def no_prices(names: list[Any], quoted: pd.Index) -> str:
    if len(quoted):
        return (
            f"there is no price for the shares of {listing(names, 20)}. Add them to the prices, or "
            f"take them out of the account{suggestion(names[0], quoted)}"
        )
    return (
        f"the shares of {listing(names)} need prices. Give a FILE of prices rather than returns "
        "(prices= in Python), or a column of prices or of values beside the shares"
    )


def _finite(amounts: Any, what: str) -> pd.Series:
    series = by_asset({} if amounts is None else amounts, what)
    for name, value in series[~np.isfinite(series)].items():
        raise InputError(f"{what}: the value at {str(name)!r} is {value}; give a number")
    return series
