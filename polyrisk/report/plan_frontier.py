"""The two frontiers of a tree, in the terminal."""

import numpy as np
import pandas as pd
from rich.console import Group

from polyrisk.documents.formats import column, largest
from polyrisk.documents.plan_frontier import PlanFrontierSummary
from polyrisk.inputs import counted
from polyrisk.report.layout import line, page, section, table
from polyrisk.report.trees import size_of

_ROWS = 12


def plan_frontier_page(summary: PlanFrontierSummary) -> Group:
    sections = [_efficient(summary), _consistent(summary)]
    if summary.holdings is not None:
        title = f"Efficient plan for an expected final wealth of {summary.wealth:,g}"
        sections.append(
            section(title, line(f"Starts with {_first(summary, summary.holdings, 8)}."))
        )
    return page(*sections)


def _first(summary: PlanFrontierSummary, holdings: pd.DataFrame, most: int = 2) -> str:
    held = holdings.loc[summary.frontier.tree.names[summary.frontier.tree.root]]
    return largest(held / (held.sum() or 1), most, 1)


def _efficient(summary: PlanFrontierSummary) -> Group:
    frontier, corners = summary.frontier, summary.frontier.efficient
    shown = corners.iloc[np.unique(np.linspace(0, len(corners) - 1, _ROWS).round().astype(int))]
    means = shown["expected_wealth"]
    held = [_first(summary, frontier.holdings(expected_wealth=mean)) for mean in means]
    rows = zip(column(means), column(shown["risk"]), held, strict=True)
    grid = table(["Expected wealth", "Risk", "Starts with"], rows)
    grid.columns[0].justify, grid.columns[-1].justify = "right", "left"
    some = f", of which {len(shown)} are shown" if len(shown) < len(corners) else ""
    bound = f"The least risk is within {frontier.error:.1e} of this curve."
    return section(
        f"Efficient frontier of nested {summary.frontier.measure!r}",
        grid,
        line(f"{counted(len(corners), 'corner')}{some}. {bound}", "dim"),
        line("These plans commit at the root: a later self may prefer another.", "dim"),
        line(f"The tree has {size_of(summary.frontier.tree)}.", "dim"),
    )


def _consistent(summary: PlanFrontierSummary) -> Group:
    points = summary.frontier.consistent
    rows = zip(
        [f"{weight:.3g}" for weight in points["weight"]],
        column(points["expected_wealth"]),
        column(points["risk"]),
        [
            line("dominated", "yellow") if beaten else line("efficient")
            for beaten in points["dominated"]
        ],
        strict=True,
    )
    return section(
        "Time-consistent plans",
        table(["Weight on risk", "Expected wealth", "Risk", "Standing"], rows),
        line("Each is optimal in every subtree, for its blend of the mean and the risk.", "dim"),
        line(
            "Dominated: an efficient plan is no worse in either figure, and better in one.", "dim"
        ),
    )
