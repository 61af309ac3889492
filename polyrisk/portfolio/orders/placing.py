"""From an account and a target, in the user's labels, to orders."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.data.accounts.account import MOST_LEVERAGE, Account
from polyrisk.data.notes import warn
from polyrisk.errors import InputError
from polyrisk.inputs import OTHERS, Floats, Vector, labels_of, listing, per_label
from polyrisk.portfolio.orders.book import Book
from polyrisk.portfolio.orders.orders import Orders
from polyrisk.portfolio.orders.rows import Rulebook
from polyrisk.portfolio.orders.search import Search
from polyrisk.portfolio.orders.settling import settled
from polyrisk.portfolio.orders.target import Target


def plain_target(weights: Any, account: Account) -> Target:
    """Weights have no rules. A holding that they do not name is to be sold."""
    held, named = account.values.index, labels_of(weights)
    assets = held
    if named is not None:
        own = named[named != OTHERS].unique()
        assets = held.append(own[~own.map(str).isin(held.map(str))]) if len(held) else own
        by_text = {str(asset): asset for asset in assets}
        given = pd.Series(weights).rename(lambda name: by_text.get(str(name), name))
        weights = given if OTHERS in named else pd.concat([given, pd.Series({OTHERS: 0.0})])
    x = per_label(weights, "weights", assets)
    if np.abs(x).sum() > MOST_LEVERAGE:
        raise InputError(
            f"the weights add up to {x.sum():,.10g}; give fractions of the account, as 0.6 for 60%"
        )
    endless = np.full(x.size, np.inf)
    return Target(assets, x, -endless, endless, np.zeros((2, x.size)))


def with_costs(target: Target, buying: Any, selling: Any) -> Target:
    """`buying` serves for sales too, unless `selling` is given."""
    costs = target.costs.copy()
    for lines, given, what in ((slice(2), buying, "costs"), (1, selling, "sell_costs")):
        if given is not None:
            costs[lines] = per_label(given, what, target.assets)
    for side, j in np.argwhere((costs < 0) | (costs >= 1)):
        raise InputError(
            f"costs: the cost of {str(target.assets[j])!r} is {costs[side, j]:g}; give a share of "
            "the money traded, from 0 to below 1, as 0.001 for 0.1%"
        )
    return replace(target, costs=costs)


def place(
    account: Account, target: Target, lot: float | Vector, min_trade: float, seconds: float
) -> Orders:
    assets = target.assets
    prices = _by_text(account.prices, assets)
    book = _book(account, target, prices, _lots(lot, assets), min_trade)
    rules = Rulebook(target, book)
    search = Search(book, rules, seconds)
    trades, bound = search.run()
    gap = float(max(book.misses(trades).sum() - bound, 0))
    return settled(rules, prices, trades, gap=gap / book.value, proved=search.closed(gap))


def _book(account: Account, target: Target, prices: Floats, lots: Floats, least: float) -> Book:
    assets, (values, cash) = target.assets, account.amounts_of(target.assets)
    account.weights_of(assets)  # an account that is worth nothing has none
    goal = target.weights * (1 if target.in_money else account.value)
    # Cash that is one of the assets, as a money market fund may be, has a price of 1.
    stated = np.nan_to_num(_by_text(account.values, assets))
    prices[np.isnan(prices) & (stated == 0) & (values != 0)] = 1
    unpriced = np.isnan(prices)
    if (needed := unpriced & (np.abs(goal - values) > 1e-9 * account.value)).any():
        raise InputError(
            f"there is no price for {listing(assets[needed], 20)}, which must be traded. Add to "
            "the account's prices= in Python; on the command line, give a FILE of prices, or a "
            "line with 0 shares and the price in the holdings"
        )
    if goal.sum() > account.value * (1 + 1e-6):
        warn(
            f"the target needs {goal.sum():,.2f}, but the account is worth {account.value:,.2f}. "
            "Orders never borrow, so they fall short of it"
        )
    quoted = np.where(unpriced, 1, prices)
    shares = np.where(values == stated, _by_text(account.shares, assets), np.nan)
    shares = np.where(np.isnan(shares), values / quoted, shares)
    may_short = (goal < 0) | ((target.lower < 0) & (target.risk is not None))
    low, high = np.where(may_short, -np.inf, np.minimum(shares, 0)), np.full(goal.size, np.inf)
    fixed = unpriced
    if target.limited and target.table is not None:
        fixed = fixed | ~target.table.known
        if (unknown := ~target.table.known & ((shares != 0) | (goal != 0))).any():
            raise InputError(
                f"a limit on risk needs the returns of {listing(assets[unknown])}, which the "
                "result of a large table does not keep; give that table as returns="
            )
    low, high = np.where(fixed, shares, low), np.where(fixed, shares, high)
    return Book(shares, quoted, cash, goal, lots, least, target.costs, low, high)


def _lots(lot: float | Vector, assets: pd.Index) -> Floats:
    lots = per_label(lot, "lot", assets)
    for j in np.flatnonzero(lots <= 0).tolist():
        raise InputError(
            f"lot: the lot of {str(assets[j])!r} is {lots[j]:g}; give a number of shares above 0"
        )
    return lots


def _by_text(values: pd.Series, assets: pd.Index) -> Floats:
    known = {str(name): value for name, value in values.items()}
    return np.array([known.get(str(asset), np.nan) for asset in assets], dtype=float)
