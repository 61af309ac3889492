"""The figures by which a strategy's history is judged."""

import math

import numpy as np
import pandas as pd

from polyrisk.inputs import Floats
from polyrisk.lp.measures.avar import AVaR


def summary(
    history: pd.DataFrame, rebalancings: int, tail: float, per_year: float | None, unproved: int = 0
) -> pd.Series:
    """Figures are per period of the data, unless yearly. Turnover is for each rebalancing after
    the first."""
    returns, year = history["return"].to_numpy(), per_year or math.nan
    mean, volatility = returns.mean() * year, _deviation(returns) * math.sqrt(year)
    downside = math.sqrt(np.mean(np.minimum(returns, 0) ** 2) * year)
    figures = {
        "final_wealth": history["wealth"].iloc[-1],
        "mean_return": returns.mean(),
        "forecast_avar": history["forecast_avar"].mean(),
        "realised_avar": AVaR(tail=tail)(returns),
        "var_breaches": history["breach"].sum(),
        "expected_breaches": tail * len(history),
        "max_drawdown": history["drawdown"].max(),
        "turnover": history["turnover"].iloc[1:].sum() / max(rebalancings - 1, 1),
        "costs": history["cost"].sum(),
        "yearly_return": mean,
        "yearly_volatility": volatility,
        "sharpe": _ratio(mean, volatility),
        "sortino": _ratio(mean, downside),
        "unproved": unproved,
    }
    if "benchmark_return" in history:
        benchmark = history["benchmark_return"].to_numpy()
        active, centred = returns - benchmark, benchmark - benchmark.mean()
        figures |= {
            "active_return": active.mean(),
            "yearly_active_return": active.mean() * year,
            "tracking_error": _deviation(active),
            "yearly_tracking_error": _deviation(active) * math.sqrt(year),
            "beta": _ratio(centred @ returns, centred @ centred if np.ptp(benchmark) else 0),
            "relative_risk": AVaR(tail=tail)(active),
        }
    return pd.Series(figures, dtype=float)


def _deviation(returns: Floats) -> float:
    return float(returns.std(ddof=1)) if returns.size > 1 else math.nan


def _ratio(above: float, below: float) -> float:
    return above / below if below else math.nan
