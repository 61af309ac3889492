"""Whole pictures as the bytes of a file. They need no display, and leave pyplot alone."""

import io

from matplotlib.axes import Axes
from matplotlib.backend_bases import get_registered_canvas_class
from matplotlib.figure import Figure

from polyrisk.documents.frontier import FrontierSummary
from polyrisk.documents.plan import PlanSummary
from polyrisk.documents.plan_frontier import PlanFrontierSummary
from polyrisk.portfolio.backtests.backtest import Backtest, Comparison
from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.portfolio.plans.outlook import Outlook
from polyrisk.report.plots.backtest import plot_backtest
from polyrisk.report.plots.distribution import plot_distribution
from polyrisk.report.plots.frontier import plot_composition, plot_frontier
from polyrisk.report.plots.outlook import plot_comparison, plot_glide
from polyrisk.report.plots.plan import plot_fan, plot_plan_frontier
from polyrisk.report.plots.policy import plot_bounds
from polyrisk.report.plots.style import DRAWING, GREY, LITERAL, SIZE, short
from polyrisk.report.plots.tree import plot_tree
from polyrisk.report.policy import PolicySummary
from polyrisk.report.valuation import Valuation


def picture(result: object, source: str, kind: str) -> bytes:
    """`source` names the data, and `kind` is a format of matplotlib's, such as "png"."""
    figure = Figure(SIZE, dpi=130, layout="constrained")
    _draw(result, figure)
    caption = f"Data: {short(source, 60)}"
    figure.supxlabel(caption, x=0.995, ha="right", fontsize=8, color=GREY, **LITERAL)
    canvas = get_registered_canvas_class(kind)(figure)
    with DRAWING:  # `savefig` would draw everything twice
        getattr(canvas, f"print_{kind}")(content := io.BytesIO())
    return content.getvalue()


def _draw(result: object, figure: Figure) -> None:
    match result:
        case FrontierSummary(frontier=frontier, chosen=chosen, best=best):
            left, right = _pair(figure)
            label = "Chosen portfolio" if chosen else "Best ratio"
            plot_frontier(frontier, portfolio=chosen or best, label=label, ax=left)
            plot_composition(frontier, ax=right)
        case PlanSummary():
            left, right = _pair(figure)
            plot_tree(result.plan, ax=left)
            plot_fan(result.plan, target=result.target, ax=right)
        case PolicySummary(policy=policy, outlook=None):
            plot_bounds(policy, figure.subplots())
        case PolicySummary(policy=policy, outlook=Outlook() as outlook):
            figure.set_size_inches(12, 7.6)
            (fan, glide), (ends, bounds) = figure.subplots(2, 2, height_ratios=(3, 2))
            plot_fan(outlook, ax=fan)
            plot_glide(outlook, ax=glide)
            plot_comparison(outlook, ends)
            plot_bounds(policy, bounds)
        case PlanFrontierSummary():
            plot_plan_frontier(result.frontier, ax=figure.subplots())
        case Valuation():
            plot_tree(result.tree, result.risks, ax=figure.subplots())
        case Backtest() | Comparison():
            plot_backtest(result, figure=figure)
        case Evaluation():
            plot_distribution(result, ax=figure.subplots())
        case _:
            raise TypeError(f"there is no picture of a {type(result).__name__}")


def _pair(figure: Figure) -> tuple[Axes, Axes]:
    figure.set_figwidth(12)
    left, right = figure.subplots(1, 2, width_ratios=(5, 4))
    return left, right
