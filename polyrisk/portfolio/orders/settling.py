"""What an account comes to after given trades. No solver is needed, so an audit can repeat it."""

import numpy as np
import pandas as pd

from polyrisk.inputs import Floats
from polyrisk.portfolio.orders.orders import Orders
from polyrisk.portfolio.orders.rows import Rulebook


def settled(rules: Rulebook, prices: Floats, trades: Floats, *, gap: float, proved: bool) -> Orders:
    """`prices` is NaN where an asset has none."""
    book, target = rules.book, rules.target
    fees, after = book.fees(trades), book.shares + trades
    risks = [np.nan, target.optimum, np.nan]
    if target.risk is not None:
        risks[::2] = [target.risk.value(rules.point(t), target.table) for t in (0 * trades, trades)]
    series = {
        "trades": trades,
        "prices": prices,
        "costs": fees,
        "shares": np.where(np.isnan(prices) & (after != 0), np.nan, after),
        "weights": after * book.prices / (book.value - fees.sum()),
        "target": book.goal / book.value,
        "lots": book.lots,
    }
    return Orders(
        **{name: pd.Series(x + 0.0, target.assets, name=name) for name, x in series.items()},
        cash=book.cash_after(trades),
        value=book.value,
        cash_before=book.cash,
        min_trade=book.min_trade,
        distance=float(book.misses(trades).sum() / book.value),
        gap=gap,
        proved=proved,
        rules=rules.table(trades),
        risks=pd.Series(risks, ["before", "optimum", "after"], name="risk"),
    )
