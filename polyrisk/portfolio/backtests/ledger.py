"""What a portfolio earns between rebalancings, as its weights drift."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from polyrisk.errors import InputError
from polyrisk.inputs import Floats
from polyrisk.lp.measures.var import VaR


class Period(NamedTuple):
    """From one rebalancing to the next. `gains` has each asset's return so far, from a first row
    of zeros. `last` is its growth over the whole period, or 0 if its returns have ended. The
    period begins at position `first` of the `dates`."""

    past: Floats
    gains: Floats
    last: Floats
    dates: pd.Index
    first: int

    @classmethod
    def of(cls, past: Floats, coming: Floats, dates: pd.Index, first: int) -> "Period":
        """`past` has no blanks."""
        blank, growth = np.isnan(coming), np.ones((len(coming) + 1, coming.shape[1]))
        np.where(blank, 1, 1 + coming).cumprod(axis=0, out=growth[1:])
        return cls(past, growth - 1, growth[-1] * ~blank[-1], dates, first)


class Ledger:
    """Weights are shares of wealth. What they leave over is cash, which earns nothing."""

    def __init__(self, weights: Floats, buy: Floats, sell: Floats, tail: float) -> None:
        self.weights, self._buy, self._sell = weights, buy, sell
        self._tail = VaR(tail=tail).tail
        self._growth: list[Floats] = []  # of wealth in each period, before costs
        self._trades: list[tuple[float, ...]] = []  # the other columns, at each rebalancing

    def hold(self, weights: Floats, period: Period) -> None:
        """Trade to these weights, and keep the shares bought through the period. An asset whose
        returns have ended is sold at its last price."""
        traded = np.abs(weights - self.weights)
        cost = float(traded @ np.where(weights > self.weights, self._buy, self._sell))
        wealth = 1 + period.gains @ weights
        if cost >= 1 or wealth.min() <= 0:
            date = period.dates[period.first + int(((wealth[1:] <= 0) | (cost >= 1)).argmax())]
            raise InputError(f"all wealth is lost at {date}; use less leverage")
        self._trades.append((traded.sum(), cost, *_forecast(period.past @ weights, self._tail)))
        self.weights = weights * period.last / wealth[-1]
        self._growth.append(wealth[1:] / wealth[:-1])

    def history(self, dates: pd.Index, benchmark: Floats | None) -> pd.DataFrame:
        lengths = [len(growth) for growth in self._growth]
        turnover, cost, var, avar = np.repeat(self._trades, lengths, axis=0).T
        trading = np.zeros(len(dates), dtype=bool)
        trading[np.cumsum(lengths) - lengths] = True
        growth = np.concatenate(self._growth)
        returns = (1 - cost * trading) * growth - 1
        wealth = np.cumprod(1 + returns)
        columns = {
            "return": returns,
            "turnover": turnover * trading,
            "cost": cost * trading,
            "forecast_var": var,
            "forecast_avar": avar,
            "wealth": wealth,
            "drawdown": 1 - wealth / np.maximum(np.maximum.accumulate(wealth), 1),
            "breach": growth - 1 < -var - 1e-12,  # costs are known, and are not in the forecast
        }
        table = pd.DataFrame(columns, dates)
        if benchmark is None:
            return table
        return table.assign(benchmark_return=benchmark, benchmark_wealth=np.cumprod(1 + benchmark))


def _forecast(z: Floats, tail: float) -> tuple[float, float]:
    """VaR and AVaR of equally likely outcomes, which it reorders."""
    z.partition(k := _rank(z.size, tail))
    return -z[k], -z[k] + (z[k] - z[:k]).sum() / (z.size * (tail or 1))


@lru_cache(maxsize=64)
def _rank(size: int, tail: float) -> int:
    """The place of VaR among so many outcomes, from the worst."""
    return round(-VaR(tail=tail).value(np.arange(float(size)), np.full(size, 1 / size)).item())
