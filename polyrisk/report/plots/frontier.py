"""The frontier, and what is held along it."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from polyrisk.documents.formats import label_texts
from polyrisk.documents.frontier import last_return_shown
from polyrisk.inputs import Floats, count, number
from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.portfolio.frontier.curve import Frontier
from polyrisk.report.plots import style
from polyrisk.report.plots.bands import holdings
from polyrisk.report.plots.labels import Labels

_MOST_NAMES = 40


def plot_frontier(
    frontier: Frontier,
    *,
    portfolio: Evaluation | None = None,
    label: str = "Chosen portfolio",
    assets: bool = True,
    up_to: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Expected return against risk: the curve, its last ray, the single `assets`, and a
    `portfolio` under this `label`. Where names would collide, the larger holdings keep theirs.
    The curve is drawn `up_to` an expected return: by default all of it, if it has an end."""
    style.require(frontier, Frontier, "the result of efficient_frontier")
    ax = style.axes(ax, "Efficient frontier", f"Risk: {frontier.measure!r}", _mean(frontier))
    if portfolio is not None:
        style.require(portfolio, Evaluation, "a portfolio, such as frontier.best_ratio()")
        up_to = (
            max(last_return_shown(frontier), portfolio.expected_return) if up_to is None else up_to
        )
    curve, entries = _curve(ax, frontier, _end(frontier, up_to))
    if assets:
        entries.append((_single_assets(ax, frontier, curve), "Single assets"))
    if portfolio is not None:
        point = portfolio.risk, portfolio.expected_return
        star = ax.scatter(*point, 260, style.ORANGE, marker="*", edgecolors="white", zorder=4)
        entries.append((star, label))
    ax.margins(0.08)
    style.ticks(ax.xaxis, percent := not frontier.basis.in_money)
    style.ticks(ax.yaxis, percent)
    style.legend(ax, entries, loc="best")
    return ax


def _mean(frontier: Frontier) -> str:
    return f"Expected return {frontier.basis.per}"


def _end(frontier: Frontier, up_to: float | None) -> float:
    first, last = frontier.corners["expected_return"].iloc[[0, -1]]
    end = last_return_shown(frontier) if up_to is None else number(up_to, "up_to", first)
    return end if frontier.ray else float(min(end, last))


def _curve(ax: Axes, frontier: Frontier, end: float) -> tuple[Floats, list[tuple[Artist, str]]]:
    """The points that are drawn, and their legend. Dashes mean that the curve goes on."""
    corners = frontier.corners[["risk", "expected_return"]].to_numpy()
    curve = corners[corners[:, 1] <= end]
    if not frontier.joined:
        (dots,) = ax.plot(*curve.T, color=style.BLUE, ls="", marker="o", ms=6, zorder=3.6)
        return curve, [(dots, f"Frontier, {frontier.extent}")]
    marker = "o" if len(curve) <= 30 and not frontier.curved else ""
    (line,) = ax.plot(*curve.T, color=style.BLUE, lw=2.2, marker=marker, ms=4, zorder=3)
    entries: list[tuple[Artist, str]] = [(line, f"Frontier, {frontier.extent}")]
    if end > curve[-1, 1]:
        curve = np.vstack([curve, [frontier.at(expected_return=end).risk, end]])
        (rest,) = ax.plot(*curve[-2:].T, color=style.BLUE, lw=1.6, ls="--")
        onward = "Goes on, to a ray without end" if frontier.ray else "Goes on"
        entries.append((rest, "Last ray, without end" if end > corners[-1, 1] else onward))
    return curve, entries


def _single_assets(ax: Axes, frontier: Frontier, curve: Floats) -> Artist:
    order = np.argsort(-np.abs(frontier.weights.to_numpy()).max(axis=0), kind="stable")
    alone = frontier.assets.iloc[order]
    points, names = alone[["risk", "expected_return"]].to_numpy(), label_texts(alone.index)
    means = np.linspace(curve[0, 1], curve[-1, 1], 300)
    along = np.column_stack([np.interp(means, curve[:, 1], curve[:, 0]), means])
    avoid = np.vstack([points[_MOST_NAMES:], along])
    ax.add_artist(Labels(ax, names[:_MOST_NAMES], points[:_MOST_NAMES], avoid))
    size = 26 if len(points) <= _MOST_NAMES else 14
    return ax.scatter(points[:, 0], points[:, 1], size, style.GREY, linewidths=0, zorder=3.5)


def plot_composition(
    frontier: Frontier, *, most: int = 12, up_to: float | None = None, ax: Axes | None = None
) -> Axes:
    """The weights at each expected return, stacked, with short positions below zero.
    The `most` largest holdings are named, and the others share one band."""
    style.require(frontier, Frontier, "the result of efficient_frontier")
    most = count(most, "most")
    ax = style.axes(ax, "Composition", _mean(frontier), "Weight")
    means, weights = _path(frontier, _end(frontier, up_to))
    entries: list[tuple[Artist, str]] = []
    top = bottom = np.zeros(means.size)
    for name, members, colour in holdings(weights, frontier.weights.columns, most):
        long, short = weights[:, members].clip(min=0).sum(1), weights[:, members].clip(max=0).sum(1)
        entries.append((ax.fill_between(means, top, top + long, color=colour, lw=0), name))
        if short.any():
            ax.fill_between(means, bottom, bottom + short, color=colour, lw=0)
        top, bottom = top + long, bottom + short
    if bottom.any():
        ax.axhline(0, color=style.INK, lw=0.8)
    ax.margins(0)
    style.ticks(ax.xaxis, not frontier.basis.in_money)
    style.ticks(ax.yaxis, style.are_fractions(top - bottom, 100))
    if frontier.ray and means[-1] > (last := frontier.corners["expected_return"].iloc[-1]):
        edge = ax.axvline(last, color=style.INK, ls="--")
        entries.append((edge, "Last ray begins"))
    elif len(frontier.corners) == 1:
        ax.set_xticks(frontier.corners["expected_return"])
    if entries:
        style.legend(ax, entries[::-1], loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1)
    return ax


def _path(frontier: Frontier, end: float) -> tuple[Floats, Floats]:
    """Expected returns and their weights: the corners, and enough between them to show where a
    position changes sign. A frontier of one point is given some width."""
    known, weights = frontier.corners["expected_return"].to_numpy(), frontier.weights.to_numpy()
    if not frontier.joined and known.size > 1:  # a bar for each point, with nothing between
        half, shown = 0.4 * np.diff(known).min(), known <= end
        edges = known[shown, None] + half * np.array([-1, -1, 1, 1])
        bars = weights[shown, None] * np.array([0, 1, 1, 0])[:, None]
        return edges.ravel(), bars.reshape(-1, weights.shape[1])
    means = np.union1d(known[known <= end], np.linspace(known[0], end, 500))
    if means.size == 1:
        means = means + np.array([-0.1, 0.1]) * (abs(means[0]) or 1)
    path = np.column_stack([np.interp(means, known, column) for column in weights.T])
    if frontier.ray:
        path += np.outer((means - known[-1]).clip(min=0), frontier.ray.weights)
    return means, path
