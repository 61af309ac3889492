"""A policy's simulated fan of wealth, and its bounds by pass."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from polyrisk.dynamic.multistage.lattices.optimize import REASONS
from polyrisk.portfolio.plans.policy import Policy
from polyrisk.report.plots import style
from polyrisk.report.plots.bands import fan
from polyrisk.report.policy import PATHS


def plot_simulation(wealth: pd.DataFrame, target: float | None, ax: Axes) -> None:
    style.axes(ax, f"Wealth on {PATHS:,} simulated paths", "Stage", "Wealth")
    fan(ax, wealth, "Mean (no bound)", target)


def plot_bounds(policy: Policy, ax: Axes) -> None:
    style.axes(ax, f"Bounds: stopped on {REASONS[policy.stopped]}", "Pass", "Nested risk")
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
