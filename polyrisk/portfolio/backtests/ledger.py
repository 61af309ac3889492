"""What a portfolio earns between rebalancings, as its weights drift."""

import numpy as np
import pandas as pd

from polyrisk.errors import InputError
from polyrisk.inputs import Floats
from polyrisk.lp.measures.var import VaR

COLUMNS = ("return", "turnover", "cost", "forecast_var", "forecast_avar")


class Ledger:
    """Weights are shares of wealth. What they leave over is cash, which earns nothing."""

    def __init__(self, weights: Floats, buy: Floats, sell: Floats, tail: float) -> None:
        self.weights, self._buy, self._sell = weights, buy, sell
        self._var = VaR(tail=tail)
        self._rows: list[Floats] = []

    def hold(self, weights: Floats, past: Floats, coming: Floats, dates: pd.Index) -> None:
        """Trade to these weights, and keep the shares bought through the `coming` returns.
        An asset whose returns have ended is sold at its last price."""
        traded, rows = np.abs(weights - self.weights), np.zeros((len(coming), len(COLUMNS)))
        values = weights * np.cumprod(1 + np.where(np.isnan(coming), 0, coming), axis=0)
        wealth = np.append(1, values.sum(axis=1) + 1 - weights.sum())
        rows[0, 1:3] = (
            traded.sum(),
            traded @ np.where(weights > self.weights, self._buy, self._sell),
        )
        if (ruined := (wealth[1:] <= 0) | (rows[0, 2] >= 1)).any():
            raise InputError(f"all wealth is lost at {dates[ruined.argmax()]}; use less leverage")
        rows[:, 0] = (1 - rows[:, 2]) * wealth[1:] / wealth[:-1] - 1
        z, p = np.where(np.isnan(past), 0, past) @ weights, np.full(len(past), 1 / len(past))
        var = self._var.value(z, p)
        rows[:, 3:] = var, var + p @ np.maximum(-var - z, 0) / (self._var.tail or 1)
        self.weights = np.where(np.isnan(coming[-1]), 0, values[-1] / wealth[-1])
        self._rows.append(rows)

    def history(self, dates: pd.Index, benchmark: Floats | None) -> pd.DataFrame:
        table = pd.DataFrame(np.vstack(self._rows), dates, list(COLUMNS))
        wealth = (1 + table["return"]).cumprod()
        table = table.assign(
            wealth=wealth,
            drawdown=1 - wealth / np.maximum(wealth.cummax(), 1),
            # Costs are known in advance, and are not in the forecast.
            breach=(1 + table["return"]) / (1 - table["cost"]) - 1 < -table["forecast_var"] - 1e-12,
        )
        if benchmark is None:
            return table
        return table.assign(benchmark_return=benchmark, benchmark_wealth=np.cumprod(1 + benchmark))
