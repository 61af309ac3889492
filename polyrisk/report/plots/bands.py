"""Shaded bands: of the quantiles of wealth, and of the largest holdings."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from polyrisk.documents.formats import by_size, label_texts
from polyrisk.inputs import Floats, counted, number
from polyrisk.portfolio.plans.timeline import clock
from polyrisk.report.plots import style

_QUANTILES = (
    ("least", "greatest", "#e4ecf6", "Every path"),
    ("5%", "95%", "#bdd0e8", "5% to 95%"),
    ("25%", "75%", "#8badd6", "25% to 75%"),
)
_COLOURS = (
    *("#1f5fa8", "#e8862d", "#3f9b6e", "#c9483f", "#8667b5", "#e6c245"),
    *("#62b6cf", "#8a5f47", "#e393bd", "#a3c264", "#23395b", "#f3bb8c"),
)


class Holding(NamedTuple):
    name: str
    columns: list[int]
    colour: str


def holdings(weights: Floats, assets: pd.Index, most: int) -> list[Holding]:
    """A band for each of the largest holdings, and one for all the others."""
    sizes, names = np.abs(weights).mean(axis=0), label_texts(assets)
    held = by_size(sizes)
    bands = [
        Holding(style.short(names[j]), [j], _COLOURS[k % len(_COLOURS)])
        for k, j in enumerate(held[:most])
    ]
    if rest := list(held[most:]):
        bands.append(Holding(counted(len(rest), "other"), rest, style.PALE))
    return bands


def timeline(ax: Axes, depth: int, per_year: float | None) -> None:
    """Stages along the x axis, told in years or months if their length is known."""
    unit, size = clock(depth, per_year)
    if size >= 1 and depth <= 12:
        stages = np.arange(0.0, depth + 1, 1 + (depth > 8 and size > 1))
    else:
        times = MaxNLocator(8, steps=[1, 2, 5, 10], integer=True).tick_values(0, depth * size)
        stages = np.array([time / size for time in times if time <= depth * size + 1e-9])
    ax.set_xticks(stages, [f"{stage * size:.4g}" for stage in stages])
    ax.set_xlabel(unit)


def fan(
    ax: Axes,
    wealth: pd.DataFrame,
    per_year: float | None,
    mean: str,
    target: float | None,
    *more: tuple[Artist, str],
) -> Axes:
    """`wealth` is stages by quantiles. `mean` labels its line, and `more` join the legend."""
    entries: list[tuple[Artist, str]] = [
        (ax.fill_between(wealth.index, wealth[low], wealth[high], color=colour, lw=0), label)
        for low, high, colour, label in _QUANTILES
    ]
    entries += [
        (ax.plot(wealth["median"], color=style.BLUE, lw=2)[0], "Median"),
        (ax.plot(wealth["mean"], color=style.ORANGE, lw=1.6, ls="--")[0], mean),
        *more,
    ]
    if target is not None:
        entries.append((ax.axhline(number(target, "target"), color=style.RED, ls=":"), "Target"))
    timeline(ax, len(wealth) - 1, per_year)
    low, high = wealth["least"].min(), wealth["95%"].max()
    high = max(high, *(np.max(line.get_ydata()) for line in ax.lines))
    if wealth["greatest"].max() - low > 2 * (high - low) > 0:  # a few paths would flatten the rest
        low = min(low, low if target is None else target)
        ax.set_ylim(low - 0.05 * (high - low), high + 0.25 * (high - low))
    style.money(ax.yaxis)
    style.legend(ax, entries, loc="upper left")
    return ax
