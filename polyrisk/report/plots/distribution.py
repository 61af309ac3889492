"""A portfolio's returns, as they are and as its worst case weighs them."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D

from polyrisk.inputs import Floats, count, tail_level
from polyrisk.lp.measures.avar import AVaR
from polyrisk.lp.measures.var import VaR
from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.portfolio.rules.constraints import Relative
from polyrisk.report.plots import style
from polyrisk.report.portfolio import are_probabilities

_TALLEST = 0.5  # the worst case's tallest bar, as a share of the distribution's


def plot_distribution(
    portfolio: Evaluation, *, tail: float | None = None, bins: int = 70, ax: Axes | None = None
) -> Axes:
    """A histogram of the returns, under the scenarios' probabilities and under the worst case,
    which has the right-hand scale if it would dwarf the rest.
    VaR and AVaR are marked at `tail`: by default the measure's own, or else 0.05."""
    style.require(portfolio, Evaluation, "a portfolio, such as minimize_risk or evaluate gives")
    tail, bins = tail_level(tail, None, portfolio.tail or 0.05), count(bins, "bins")
    series = portfolio.outcomes, portfolio.probabilities, portfolio.worst_case
    z, p, q = (values.to_numpy() for values in series)
    var, avar = (kind(tail=tail)(z, probabilities=p) for kind in (VaR, AVaR))
    basis = portfolio.basis
    relative = " less the benchmark's" if isinstance(portfolio.measure, Relative) else ""
    ax = style.axes(ax, "Distribution of returns", f"Return {basis.per}{relative}", "Probability")
    shown = z[(p > 0) | (q != 0)]
    edges, percent = _edges(shown, -var, bins), not basis.in_money
    plain, worst = (np.histogram(z, edges, weights=weights)[0] for weights in (p, q))
    dual = "Worst case"
    if not are_probabilities(q):  # a drawdown's weights add up to its length, and would swamp p
        dual, worst = "Scaled dual weights", worst / (np.abs(q).sum() or 1)
    shrink = min(1.0, _TALLEST * plain.max() / (np.abs(worst).max() or 1))
    scaled: dict[str, Any] = {"transform": Affine2D().scale(1, shrink) + ax.transData, "lw": 1.2}
    entries: list[tuple[Artist, str]] = [
        (ax.stairs(plain, edges, fill=True, color=style.BLUE, alpha=0.85, zorder=2), "Scenarios"),
        (
            ax.stairs(worst, edges, fill=True, fc=f"{style.ORANGE}55", ec=style.ORANGE, **scaled),
            f"{dual} of {style.short(repr(portfolio.measure), 48)}",
        ),
    ]
    ax.stairs(worst, edges, color=style.ORANGE, zorder=3, **scaled)
    if shrink < 1:
        right = ax.secondary_yaxis(
            "right", functions=(partial(np.multiply, 1 / shrink), partial(np.multiply, shrink))
        )
        right.set_ylabel(dual, color=style.ORANGE)
        right.tick_params(color=style.ORANGE, labelcolor=style.ORANGE, labelsize=9)
        right.spines["right"].set_color(style.ORANGE)
        style.ticks(right.yaxis, True)
    for name, loss, colour, dashes in (
        ("VaR", var, style.INK, "--"),
        ("AVaR", avar, style.RED, "-"),
    ):
        amount = f"{100 * loss:z.3g}%" if percent else f"{loss:z,.6g}"
        mark = ax.axvline(-loss, color=colour, ls=dashes, lw=1.3, zorder=4)
        entries.append((mark, f"{name} at tail {tail:g}: {amount}"))
    style.ticks(ax.xaxis, percent)
    style.ticks(ax.yaxis, True)
    style.legend(ax, entries, loc="best")
    return ax


def _edges(z: Floats, threshold: float, bins: int) -> Floats:
    """Equal bins with an edge just above the threshold, so that none is partly in the tail."""
    size = float(np.abs(z).max()) or 0.01
    width = max(float(np.ptp(z)), 1e-3 * size) / bins
    origin = threshold + 1e-6 * width
    first, last = np.floor((np.array([z.min(), z.max()]) - origin) / width)
    return np.asarray(origin + width * np.arange(first, last + 2))
