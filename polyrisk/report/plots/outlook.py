"""An outlook's glide path, and its final wealth beside that of the simpler rules."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from polyrisk.inputs import count
from polyrisk.portfolio.plans.outlook import Outlook
from polyrisk.report.plots import style
from polyrisk.report.plots.bands import holdings, timeline


def plot_glide(outlook: Outlook, *, most: int = 8, ax: Axes | None = None) -> Axes:
    """The mean weights held through each stage. The `most` largest holdings are named, and short
    positions are below zero."""
    style.require(outlook, Outlook, "the outlook() of a plan or a policy")
    ax = style.axes(ax, "Glide path", "", "Mean weight")
    mean = outlook.glide["mean"]
    weights = np.nan_to_num(np.vstack([mean, mean.iloc[-1:]]))
    if bands := holdings(weights, mean.columns, count(most, "most")):
        labels, members, colours = zip(*bands, strict=True)
        for side in (weights.clip(max=0), weights.clip(min=0)):
            layers = [side[:, columns].sum(axis=1) for columns in members]
            areas = ax.stackplot(range(len(weights)), layers, colors=colours, step="post", lw=0)
        entries: list[tuple[Artist, str]] = list(zip(areas, labels, strict=True))
        if ax.figure.bbox.width > 5 * ax.figure.dpi:
            style.legend(ax, entries[::-1], loc="center left", bbox_to_anchor=(1, 0.5))
        else:
            under = {"bbox_to_anchor": (0.45, -0.2), "handlelength": 1, "columnspacing": 0.8}
            style.legend(ax, entries, loc="upper center", ncols=2, **under)
    ax.margins(0)
    style.ticks(ax.yaxis, percent=True)
    timeline(ax, len(mean), outlook.per_year)
    return ax


def plot_comparison(outlook: Outlook, ax: Axes) -> None:
    """The median of final wealth under each rule, and the range from 5% to 95%."""
    style.axes(ax, f"Wealth after {outlook.horizon}", "Median, and from 5% to 95% of paths", "")
    shown = [(outlook, style.BLUE, "Own paths")]
    shown += [(outlook.fresh, style.ORANGE, "Fresh paths")] if outlook.fresh else []
    entries: list[tuple[Artist, str]] = []
    for k, (one, colour, label) in enumerate(shown):
        low, median, high = one.summary.loc[["5%", "median", "95%"]].to_numpy()
        y = np.arange(median.size) + 0.24 * (k - (len(shown) - 1) / 2)
        bars = ax.hlines(y, low, high, color=colour, lw=7, alpha=0.55)
        ax.plot(median, y, "o", color=colour, mec="white", ms=9)
        entries += [(bars, label)] if outlook.fresh else []
    if outlook.target is not None:
        entries.append((ax.axvline(outlook.target, color=style.RED, ls=":"), "Target"))
    names = [name.capitalize().replace(" ", "\n") for name in outlook.summary.columns]
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.5, -1 if entries else -0.5)
    ax.grid(False, axis="y")
    ax.locator_params(axis="x", nbins=5)
    style.money(ax.xaxis)
    if entries:
        style.legend(ax, entries, loc="upper center", ncols=3, handlelength=1, columnspacing=0.8)
