"""A backtest in panels over one axis of time."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from polyrisk.inputs import Floats, count
from polyrisk.portfolio.backtests.backtest import Backtest, Comparison
from polyrisk.report.plots import style
from polyrisk.report.plots.bands import holdings

_BESIDE: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "handlelength": 1.2}
_LINES = (style.BLUE, style.ORANGE, "#3f9b6e", "#c9483f", "#8667b5", "#62b6cf", "#8a5f47")


def plot_backtest(
    run: Backtest | Comparison, *, most: int = 10, figure: Figure | None = None
) -> Figure:
    """Wealth and drawdown beside equal weights and any benchmark, returns against the forecast
    VaR, and the weights chosen. A comparison has each strategy's weights in place of the returns.
    The `most` largest holdings are named, and the others share one band.
    An empty `figure` may be given, and is resized to fit."""
    runs, most = named_runs(run), count(most, "most")
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained")
    heights = [3, 2] + [3] * (len(runs) + isinstance(run, Backtest))
    figure.set_size_inches(10, sum(heights) / 1.1)
    wealth, drawdown, *rest = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    plot_wealth(run, wealth, _BESIDE)
    plot_drawdown(run, drawdown, _BESIDE)
    if isinstance(run, Backtest):
        _returns(style.axes(rest.pop(0), "Returns against the forecast", "", "Per period"), run)
    for ax, (name, one) in zip(rest, runs.items(), strict=True):
        plot_weights(one, None if one is run else name, ax, most)
    for ax in (wealth, drawdown, *rest[:-1]):
        ax.set_xlabel("")
    return figure


def named_runs(result: Backtest | Comparison) -> dict[str, Backtest]:
    if isinstance(result, Comparison):
        return {str(name): run for name, run in result.items()}
    style.require(result, Backtest, "the result of backtest")
    return {"Portfolio": result}


def _time(labels: pd.Index) -> tuple[Any, str]:
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    if isinstance(labels, pd.DatetimeIndex):
        return labels.tz_localize(None).to_numpy(), ""
    return np.arange(1, len(labels) + 1), "Period out of sample"


def _timeline(ax: Axes, title: str, y: str, run: Backtest) -> Any:
    """Sets up axes over the dates of the run, and gives those dates."""
    time, unit = _time(run.history.index)
    style.axes(ax, title, unit, y).margins(x=0)
    if not unit:
        locator = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    return time


def _wealths(result: Backtest | Comparison) -> list[tuple[str, Floats, dict[str, Any]]]:
    """The name, the wealth and the style of each line, with the yardsticks first."""
    runs, lines = named_runs(result), list[tuple[str, Floats, dict[str, Any]]]()
    if isinstance(result, Backtest):
        grey = {"color": style.GREY, "lw": 1}
        lines.append(("Equal weights", result.equal["wealth"].to_numpy(), grey))
    marks = {
        run.history["benchmark_wealth"].to_numpy().tobytes(): (name, run)
        for name, run in runs.items()
        if "benchmark_wealth" in run.history
    }
    for (name, run), dashes in zip(marks.values(), cycle(("--", ":", "-."))):
        label = "Benchmark" if len(marks) == 1 else f"Benchmark of {name}"
        ink = {"color": style.INK, "lw": 0.9, "ls": dashes}
        lines.append((label, run.history["benchmark_wealth"].to_numpy(), ink))
    for (name, run), colour in zip(runs.items(), cycle(_LINES)):
        lines.append((name, run.history["wealth"].to_numpy(), {"color": colour, "lw": 1.3}))
    return lines


def plot_wealth(result: Backtest | Comparison, ax: Axes, placing: Any = None) -> None:
    first, lines = next(iter(named_runs(result).values())), _wealths(result)
    time = _timeline(ax, "Wealth", "From 1, after costs", first)
    entries = [(ax.plot(time, y, **look)[0], style.short(name)) for name, y, look in lines]
    style.legend(ax, entries, **placing or {"loc": "upper left"})
    every = np.concatenate([y for _, y, _ in lines])
    if every.min() > 0 and (growth := every.max() / every.min()) > 10:
        ax.set(yscale="log", ylabel="From 1, after costs (log scale)")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if growth < 1000 else (1,)))
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())


def plot_drawdown(result: Backtest | Comparison, ax: Axes, placing: Any = None) -> None:
    time = _timeline(ax, "Drawdown", "Below the peak", next(iter(named_runs(result).values())))
    entries = []
    for name, wealth, look in _wealths(result):
        fall = 1 - wealth / np.maximum(np.maximum.accumulate(wealth), 1)
        look["lw"] = 0.9
        entries.append((ax.plot(time, fall, **look)[0], style.short(name)))
    style.legend(ax, entries, **placing or {"loc": "lower left"})
    style.ticks(ax.yaxis, percent=True)
    ax.invert_yaxis()


def _returns(ax: Axes, run: Backtest) -> None:
    time, _ = _time(run.history.index)
    style.ticks(ax.yaxis, percent=True)
    ax.margins(x=0)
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


def plot_weights(run: Backtest, name: str | None, ax: Axes, most: int = 10) -> None:
    """Short positions are below zero."""
    title = "Weights chosen" if name is None else f"Weights: {style.short(name)}"
    time = _timeline(ax, title, "Weight", run)
    style.ticks(ax.yaxis, percent=True)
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
