"""Orders as JSON."""

from polyrisk.documents.fields import Fields
from polyrisk.documents.formats import label_texts
from polyrisk.portfolio.orders.orders import Orders


def order_fields(orders: Orders) -> Fields:
    """Enough to repeat the arithmetic: every asset has its price and its holding."""
    columns = {
        "price": orders.prices,
        "lot": orders.lots,
        "shares_before": orders.shares - orders.trades,
        "trade": orders.trades,
        "money": orders.money,
        "cost": orders.costs,
        "weight": orders.weights,
    }
    names = label_texts(orders.trades.index)
    figures = ("value", "cash_before", "cash", "min_trade", "distance", "gap", "proved")
    return {name: getattr(orders, name) for name in figures} | {
        "assets": {
            name: {key: float(values.iloc[j]) for key, values in columns.items()}
            for j, name in enumerate(names)
        },
        "risks": orders.risks.to_dict(),
        "breaches": orders.breaches.reset_index().to_dict("records"),
    }
