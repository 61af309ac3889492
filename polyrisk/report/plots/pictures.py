"""Whole pictures as the bytes of a file. They need no display, and leave pyplot alone."""

import io

from matplotlib.figure import Figure

from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.report.frontier import Survey
from polyrisk.report.plots.distribution import plot_distribution
from polyrisk.report.plots.frontier import plot_composition, plot_frontier
from polyrisk.report.plots.style import GREY, LITERAL, SIZE, short


def picture(result: Evaluation | Survey, source: str, kind: str) -> bytes:
    """`source` names the data, and `kind` is a format of matplotlib's, such as "png"."""
    if isinstance(result, Survey):
        figure = Figure((12, SIZE[1]), layout="constrained")
        left, right = figure.subplots(1, 2, width_ratios=(5, 4))
        label = "Chosen portfolio" if result.chosen else "Best ratio"
        plot_frontier(result.frontier, portfolio=result.chosen or result.best, label=label, ax=left)
        plot_composition(result.frontier, ax=right)
    else:
        figure = Figure(SIZE, layout="constrained")
        plot_distribution(result, ax=figure.subplots())
    caption = f"Data: {short(source, 60)}"
    figure.supxlabel(caption, x=0.995, ha="right", fontsize=8, color=GREY, **LITERAL)
    figure.savefig(content := io.BytesIO(), format=kind, dpi=130)
    return content.getvalue()
