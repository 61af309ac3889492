"""`polyrisk solve --orders`."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import pandas as pd

from polyrisk.cli import output
from polyrisk.cli.files import save
from polyrisk.cli.flags.delivery import TableFlags, Views
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.options import flag, paths_in
from polyrisk.cli.flags.sources import matched_by_name, stated
from polyrisk.data.accounts import account
from polyrisk.data.scenarios import Returns
from polyrisk.documents.orders import order_fields
from polyrisk.errors import InputError
from polyrisk.inputs import listing, number
from polyrisk.portfolio.orders.account import Account
from polyrisk.portfolio.orders.orders import Orders
from polyrisk.portfolio.results import Portfolio
from polyrisk.portfolio.rules.constraints import Constraints
from polyrisk.report.layout import page
from polyrisk.report.orders import orders_section, orders_sheet
from polyrisk.report.sheets import sheet

_PANEL = "Orders"
_LOT = "The shares in a lot: a number, a file, or a list as in 'A=100,*=1'. Default: 1."


@dataclass(frozen=True)
class OrderFlags:
    orders: Annotated[
        Path | None,
        flag("--orders", "FILE", _PANEL, "Write the shares to buy and sell to a .csv file."),
    ] = None
    lot: Annotated[str | None, flag("--lot", "SHARES", _PANEL, _LOT)] = None
    min_trade: Annotated[
        float | None, flag("--min-trade", "MONEY", _PANEL, "Leave out smaller trades. Default: 0.")
    ] = None

    @property
    def paths(self) -> list[Path]:
        return paths_in(self.lot)

    def check(self, out: TableFlags, inputs: Iterable[Path]) -> None:
        if self.orders is None:
            refuse("it is for --orders", lot=self.lot, min_trade=self.min_trade)
        number(self.min_trade or 0, "--min-trade", 0)
        out.check_beside(self.orders, "--orders", "csv", inputs)

    def placed(self, best: Portfolio, rules: Constraints, returns: Returns) -> Orders | None:
        """The orders, if any are asked for, which are also written to their file."""
        if self.orders is None:
            return None
        held = rules.holdings
        # A file of weights is read as an account that is worth 1.
        if not isinstance(held, account.Account) or abs(held.value - 1) < 1e-6:
            raise InputError(
                "--orders needs to know what the account is worth. Give --holdings a broker's "
                "export, or a file headed asset,shares or asset,value, with a line for any cash"
            )
        with output.working("Rounding"):
            orders = Account.of(held).orders(
                best,
                lot=self._lots(best.weights.index),
                min_trade=self.min_trade or 0,
                returns=returns,
                time_limit=rules.time_limit / 6,
            )
        save(self.orders, sheet(orders_sheet(orders)).encode())
        if len(orders.breaches):
            output.warning(f"The orders break {listing(orders.breaches.index)}.")
        return orders

    def _lots(self, assets: pd.Index) -> float | pd.Series:
        try:
            return float(self.lot or 1)
        except ValueError:
            return matched_by_name(stated(str(self.lot), "--lot"), "--lot", assets)


def with_orders(views: Views[Portfolio], orders: Orders | None) -> Views[Portfolio]:
    if orders is None:
        return views
    return replace(
        views,
        page=lambda best: page(views.page(best), orders_section(orders, best)),
        fields=lambda best: views.fields(best) | {"orders": order_fields(orders)},
    )
