"""A policy's simulated fan of wealth, and its bounds by pass."""

import io

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from polyrisk.portfolio.policy import Policy
from polyrisk.report.plots import style
from polyrisk.report.plots.plan import _BANDS
from polyrisk.report.policy import PATHS, Outlook


def policy_picture(outlook: Outlook, source: str, kind: str) -> bytes:
    figure = Figure((12, style.SIZE[1]), layout="constrained")
    if outlook.wealth is None:
        _bounds(outlook.policy, figure.subplots())
    else:
        left, right = figure.subplots(1, 2, width_ratios=(5, 4))
        _fan(outlook.wealth, outlook.policy._horizon.step.target, left)
        _bounds(outlook.policy, right)
    caption = f"Data: {style.short(source, 60)}"
    figure.supxlabel(caption, x=0.995, ha="right", fontsize=8, color=style.GREY, **style.LITERAL)
    figure.savefig(content := io.BytesIO(), format=kind, dpi=130)
    return content.getvalue()


def _fan(wealth: pd.DataFrame, target: float | None, ax: Axes) -> None:
    style.axes(ax, f"Wealth on {PATHS:,} simulated paths", "Stage", "Wealth")
    entries: list[tuple[Artist, str]] = [
        (ax.fill_between(wealth.index, wealth[low], wealth[high], color=colour, lw=0), label)
        for low, high, colour, label in _BANDS
    ]
    entries += [
        (ax.plot(wealth["median"], color=style.BLUE, lw=2)[0], "Median"),
        (ax.plot(wealth["mean"], color=style.ORANGE, lw=1.6, ls="--")[0], "Mean (no bound)"),
    ]
    if target is not None:
        entries.append((ax.axhline(target, color=style.RED, ls=":"), "Target"))
    style.stages(ax, len(wealth) - 1)
    ax.ticklabel_format(axis="y", useOffset=False)
    style.legend(ax, entries, loc="best")


def _bounds(policy: Policy, ax: Axes) -> None:
    reason = "the gap" if policy.stopped == "gap" else "time, not on the gap"
    style.axes(ax, f"Bounds: stopped on {reason}", "Pass", "Nested risk")
    bounds = policy.bounds.where(np.isfinite(policy.bounds))
    marker = "o" if len(bounds) <= 40 else ""
    ax.fill_between(bounds.index, bounds["lower"], bounds["upper"], color=style.PALE, alpha=0.5)
    entries: list[tuple[Artist, str]] = [
        (ax.plot(bounds[name], color=colour, lw=2, marker=marker, ms=4)[0], label)
        for name, colour, label in (
            ("upper", style.ORANGE, "Upper: this policy risks no more"),
            ("lower", style.BLUE, "Lower: no policy risks less"),
        )
    ]
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.ticklabel_format(axis="y", useOffset=False)
    style.legend(ax, entries, loc="best")
