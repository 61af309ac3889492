"""The section of a page that lists the orders."""

from polyrisk.errors import InputError
from polyrisk.portfolio.orders.orders import Orders
from polyrisk.portfolio.results import Portfolio
from polyrisk.report.html.blocks import Section, section_of
from polyrisk.report.orders import orders_section
from polyrisk.report.plots.style import require


def with_orders_section(sections: list[Section], orders: Orders, result: object) -> list[Section]:
    """The orders follow the summary and the data, since they are what the reader is to act on."""
    require(orders, Orders, "orders such as Account.orders gives")
    if not isinstance(result, Portfolio) or set(orders.trades.index) != set(result.weights.index):
        raise InputError("the orders are not for this result; give account.orders(result)")
    return [*sections[:2], section_of(orders_section(orders, result)), *sections[2:]]
