"""A policy's bounds by pass."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from polyrisk.dynamic.multistage.lattices.optimize import REASONS
from polyrisk.portfolio.plans.policy import Policy
from polyrisk.report.plots import style


def plot_bounds(policy: Policy, ax: Axes) -> None:
    style.axes(
        ax, f"Bounds: stopped on {REASONS[policy.stopped].partition(',')[0]}", "Pass", "Nested risk"
    )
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
    style.money(ax.yaxis)
    style.legend(ax, entries, loc="best")
