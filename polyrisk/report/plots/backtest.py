"""A backtest in four panels over one axis of time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from polyrisk.inputs import count
from polyrisk.portfolio.backtests.backtest import Backtest
from polyrisk.report.plots import style
from polyrisk.report.plots.bands import holdings

_BESIDE: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "handlelength": 1.2}


def plot_backtest(run: Backtest, *, most: int = 10, figure: Figure | None = None) -> Figure:
    """Wealth and drawdown beside equal weights, returns against the forecast VaR, and the weights
    chosen. The `most` largest holdings are named, and the others share one band.
    An empty `figure` may be given, and is resized to fit."""
    style.require(run, Backtest, "the result of backtest")
    most = count(most, "most")
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained")
    figure.set_size_inches(10, 10)
    wealth, drawdown, returns, weights = figure.subplots(4, sharex=True, height_ratios=(3, 2, 3, 3))
    time, unit = _time(run.history.index)
    _wealth(style.axes(wealth, "Wealth", "", "From 1, after costs"), time, run)
    _compare(style.axes(drawdown, "Drawdown", "", "Below the peak"), time, run, "drawdown")
    drawdown.invert_yaxis()
    _returns(style.axes(returns, "Returns against the forecast", "", "Per period"), time, run)
    _weights(style.axes(weights, "Weights chosen", unit, "Weight"), time, run, most)
    for ax in (drawdown, returns, weights):
        style.ticks(ax.yaxis, percent=True)
    for ax in (wealth, drawdown, returns, weights):
        ax.margins(x=0)
    return figure


def _time(labels: pd.Index) -> tuple[Any, str]:
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    if isinstance(labels, pd.DatetimeIndex):
        return labels.tz_localize(None).to_numpy(), ""
    return np.arange(1, len(labels) + 1), "Period out of sample"


def _compare(ax: Axes, time: Any, run: Backtest, column: str) -> None:
    (equal,) = ax.plot(time, run.equal[column].to_numpy(), color=style.GREY, lw=1)
    (own,) = ax.plot(time, run.history[column].to_numpy(), color=style.BLUE, lw=1.4)
    style.legend(ax, [(own, "Portfolio"), (equal, "Equal weights")], **_BESIDE)


def _wealth(ax: Axes, time: Any, run: Backtest) -> None:
    _compare(ax, time, run, "wealth")
    both = np.append(run.history["wealth"], run.equal["wealth"])
    if (growth := both.max() / both.min()) > 10:
        ax.set(yscale="log", ylabel="From 1, after costs (log scale)")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if growth < 1000 else (1,)))
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())


def _returns(ax: Axes, time: Any, run: Backtest) -> None:
    z, var, breach = (run.history[name].to_numpy() for name in ("return", "forecast_var", "breach"))
    size = 3 if len(z) > 1500 else 9
    within = ax.scatter(time[~breach], z[~breach], size, style.GREY, lw=0, alpha=0.7)
    beyond = ax.scatter(time[breach], z[breach], 2 * size, style.RED, lw=0)
    (forecast,) = ax.step(time, -var, where="post", color=style.INK, lw=1.2)
    entries: list[tuple[Artist, str]] = [
        (within, "Return"),
        (forecast, f"−VaR at tail {run.tail:g}"),
        (beyond, f"Breach: {breach.sum():,},\nof {run.tail * len(z):,.1f} expected"),
    ]
    style.legend(ax, entries, **_BESIDE)


def _weights(ax: Axes, time: Any, run: Backtest, most: int) -> None:
    """Short positions are below zero."""
    starts = np.append(time[run.history.index.get_indexer(run.weights.index)], time[-1])
    weights = np.vstack([run.weights, run.weights.iloc[-1:]])
    if not (bands := holdings(weights, run.weights.columns, most)):
        return
    labels, members, colours = zip(*bands, strict=True)
    for side in (weights.clip(max=0), weights.clip(min=0)):
        layers = [side[:, columns].sum(axis=1) for columns in members]
        areas = ax.stackplot(starts, layers, colors=colours, step="post", lw=0)
    ax.margins(y=0)
    style.legend(ax, list(zip(areas, labels, strict=True))[::-1], **_BESIDE)
