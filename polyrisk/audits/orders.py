"""The audit of a result's orders."""

from collections.abc import Iterator

import numpy as np

from polyrisk.audits.findings import Finding, differences
from polyrisk.audits.stored import Stored
from polyrisk.documents.orders import order_fields
from polyrisk.inputs import Floats
from polyrisk.portfolio.orders.book import Book
from polyrisk.portfolio.orders.rows import Rulebook
from polyrisk.portfolio.orders.settling import settled
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.results import Portfolio

_CLAIM = (
    "at the stated prices, the trades are whole lots that the account can pay for, and the money, "
    "costs, cash, weights, risks and broken rules follow from them. That no rounding is nearer "
    "rests on the solver's search"
)


def audit_orders(stated: Stored, portfolio: Portfolio, problem: Problem) -> Finding:
    target = portfolio.order_target().on(problem.scenarios)
    names, value = list(target.assets), stated["value"].number()
    if value <= 0 or (held := problem.rules.holdings) is None:
        return Finding("orders", "failed", "orders need holdings that are worth more than 0")
    rows, base = stated["assets"].by_name(names), 1 if target.in_money else value
    prices, shares = (
        np.array([row[key].optional() for row in rows], float) for key in ("price", "shares_before")
    )
    lots, trades = (np.array([row[key].number() for row in rows]) for key in ("lot", "trade"))
    if (prices <= 0).any() or (lots <= 0).any() or trades[np.isnan(prices)].any():
        return Finding("orders", "failed", "every trade needs a price and a lot above 0")
    quoted, endless = np.nan_to_num(prices, nan=1), np.full(len(names), np.inf)
    book = Book(
        shares=np.where(np.isnan(shares), held * base, shares),
        prices=quoted,
        cash=stated["cash_before"].number(),
        goal=target.weights * base,
        lots=lots,
        min_trade=stated["min_trade"].number(),
        costs=target.costs,
        least=-endless,
        most=endless,
    )
    if not abs(book.value - value) <= 1e-9 * value:
        return Finding("orders", "failed", f"the holdings and cash come to {book.value:,.2f}")
    found = order_fields(settled(Rulebook(target, book), prices, trades, gap=0, proved=False))
    del found["gap"], found["proved"]
    faults = [*_faults(book, trades, held * base, names), *differences(stated, found, 1e-9)]
    return Finding.of("orders", faults, _CLAIM)


def _faults(book: Book, trades: Floats, held: Floats, names: list[str]) -> Iterator[str]:
    lots, money = trades / book.lots, np.abs(trades) * book.prices
    whole = np.isclose(lots, lots.round(), rtol=1e-12, atol=1e-9)
    wrong = {
        "is not held as the problem states": np.abs(book.shares * book.prices - held)
        > 1e-9 * book.gross,
        "is not traded in whole lots": ~whole & (book.shares + trades != 0),
        "is traded for less than min_trade": (money > 0) & (money < book.min_trade * (1 - 1e-9)),
    }
    for fault, marks in wrong.items():
        yield from (f"{names[j]!r} {fault}" for j in np.flatnonzero(marks))
    if (cash := book.cash_after(trades)) < 0:
        yield f"the orders spend {-cash:,.2f} more than there is"
