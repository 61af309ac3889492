"""The pictures of an outlook, in the sections that plans and policies share."""

from collections.abc import Callable
from functools import partial

from polyrisk.portfolio.plans.outlook import Outlook
from polyrisk.portfolio.plans.plan import Plan
from polyrisk.report.html.blocks import Section
from polyrisk.report.html.pictures import Picture
from polyrisk.report.outlook import COMPARISON, GLIDE, WEALTH
from polyrisk.report.plots.outlook import plot_comparison, plot_glide
from polyrisk.report.plots.plan import plot_fan


def illustrated(section: Section, outlook: Outlook, fanned: Plan | Outlook) -> Section:
    plots: dict[str, tuple[Callable[..., object], str]] = {
        WEALTH: (partial(plot_fan, fanned, target=outlook.target), "The wealth at each stage."),
        GLIDE: (partial(plot_glide, outlook), "The mean weights at each stage."),
        COMPARISON: (partial(plot_comparison, outlook), "The range of final wealth by rule."),
    }
    return section.between(
        [Picture.of(*plots[section.title])] if section.title in plots else [], []
    )
