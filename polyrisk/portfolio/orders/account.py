"""The account that users hold: the data's account, which can also place orders."""

from typing import Unpack

from polyrisk.data.accounts import account, read
from polyrisk.data.accounts.prices import Prices
from polyrisk.data.files.content import Source
from polyrisk.data.files.reading import Options
from polyrisk.data.notes import warn
from polyrisk.data.scenarios import Returns
from polyrisk.inputs import Vector, listing, number
from polyrisk.portfolio.orders.orders import Orders
from polyrisk.portfolio.orders.placing import place, plain_target, with_costs
from polyrisk.portfolio.orders.target import Result


class Account(account.Account):
    __doc__ = account.Account.__doc__

    @classmethod
    def of(cls, holdings: account.Account) -> "Account":
        """The same holdings, which cannot change and so are shared."""
        vars(made := object.__new__(cls)).update(vars(holdings))
        return made

    def orders(
        self,
        portfolio: Result | Vector,
        *,
        lot: float | Vector = 1,
        min_trade: float = 0,
        costs: float | Vector | None = None,
        sell_costs: float | Vector | None = None,
        returns: Returns | None = None,
        time_limit: float = 10,
    ) -> Orders:
        """The whole lots to trade that come nearest to a result, or to plain weights.

        They never spend more than there is, and keep the result's rules where any rounding can.
        `lot` is in shares and `min_trade` in money. `costs` and `sell_costs` are shares of the
        money traded, by default the result's. `returns` is the table that was solved, which a
        result keeps only if it is small. The search stops after about `time_limit` seconds.

        >>> account = Account(shares={"A": 10}, prices={"A": 50, "B": 30}, cash=500)
        >>> orders = account.orders({"A": 0.3, "B": 0.7})
        >>> orders.trades.to_dict(), orders.cash
        ({'A': -4.0, 'B': 23.0}, 10.0)
        """
        if isinstance(portfolio, Result):
            target = portfolio.order_target()
        else:
            target = plain_target(getattr(portfolio, "weights", portfolio), self)
        target = with_costs(target if returns is None else target.on(returns), costs, sell_costs)
        least, seconds = number(min_trade, "min_trade", 0), number(time_limit, "time_limit", 0)
        orders = place(self, target, lot, least, seconds)
        if orders.unchecked:
            warn(
                f"the orders could not be checked against {listing(orders.unchecked)}: a convex "
                "rule must have no variables of its own, and a lambda is lost in a pickle"
            )
        return orders


def read_account(
    source: Source, prices: Prices | None = None, **options: Unpack[Options]
) -> Account:
    return Account.of(read.read_account(source, prices, **options))


read_account.__doc__ = read.read_account.__doc__
