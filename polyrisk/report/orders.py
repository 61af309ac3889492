"""Orders in the terminal, on a page and in a spreadsheet."""

import numpy as np
import pandas as pd
from rich.console import Group, RenderableType

from polyrisk.documents.formats import label_texts
from polyrisk.inputs import listing
from polyrisk.portfolio.orders.orders import Orders
from polyrisk.portfolio.results import Portfolio
from polyrisk.report.layout import line, section, table, verdict

_WHEN = {"before": "Risk before", "optimum": "Risk at the optimum", "after": "Risk after rounding"}


def orders_section(orders: Orders, portfolio: Portfolio) -> Group:
    figures = {"Account value": orders.value, "Cash before": orders.cash_before}
    figures |= {"Costs": orders.costs.sum(), "Cash left": orders.cash}
    rows = [(name, f"{amount:z,.2f}") for name, amount in figures.items()]
    for key, name in _WHEN.items():
        if not np.isnan(risk := orders.risks[key]):
            rows.append((name, portfolio.basis.rate(risk)))
    return section("Orders", _trades(orders), table(None, rows), *_rules(orders), _nearness(orders))


def orders_sheet(orders: Orders) -> pd.DataFrame:
    """`cash_left` is the cash once this order and those above it are filled."""
    trades = orders.table
    flows = -(orders.money + orders.costs)[trades.index]
    cash = (orders.cash_before + flows.cumsum()).to_numpy(copy=True)
    cash[-1:] = orders.cash
    sheet = (
        trades.assign(cash_left=cash).round({"money": 6, "cost": 6, "cash_left": 6}).astype(object)
    )
    for name in sheet.columns.drop("side"):
        sheet[name] = pd.Series(map(_tidy, sheet[name]), sheet.index, dtype=object)
    return sheet


def _tidy(number: float) -> float:
    """Without the noise of binary fractions, and without a point if it is whole."""
    short = float(f"{number:.14g}")
    return int(short) if short.is_integer() else short


def _trades(orders: Orders) -> RenderableType:
    trades = orders.table
    if trades.empty:
        return line("Nothing is to be traded.")
    columns = {
        "Asset": label_texts(trades.index),
        "Side": list(trades["side"]),
        "Shares": [f"{x:,.12g}" for x in trades["shares"]],
        "Price": [f"{x:,.2f}" if x >= 1 else f"{x:.4g}" for x in trades["price"]],
        "Money": [f"{x:,.2f}" for x in trades["money"]],
        "Cost": [f"{x:,.2f}" for x in trades["cost"]],
        "Weight after": [f"{x:z.2%}" for x in orders.weights[trades.index]],
    }
    if not trades["cost"].any():
        del columns["Cost"]
    return table(list(columns), zip(*columns.values(), strict=True))


def _rules(orders: Orders) -> list[RenderableType]:
    parts: list[RenderableType] = []
    if len(broken := orders.breaches):
        reason = "No rounding keeps them all." if orders.proved else "No better one was found."
        rows = [
            (str(name), *(f"{x:.6g}" if np.isfinite(x) else "" for x in row))
            for name, row in broken.iterrows()
        ]
        parts.append(verdict(False, "Rounding breaks these rules.", reason))
        parts.append(table(["Rule", "Value", "Lower", "Upper", "Excess"], rows))
    elif len(orders.rules) and not orders.unchecked:
        parts.append(verdict(True, "Every rule is kept.", "The cash left is not invested."))
    if orders.unchecked:
        parts.append(line(f"Not checked: {listing(orders.unchecked)}.", "yellow"))
    return parts


def _nearness(orders: Orders) -> RenderableType:
    distance = f"The weights miss the optimum's by {orders.distance:.3%} in all."
    if orders.proved:
        return line(f"{distance} Whole lots can come no nearer.", "dim")
    stopped = f"The search was cut short, and a rounding may be nearer by up to {orders.gap:.3%}."
    return line(f"{distance} {stopped}", "yellow")
