"""The sections of a portfolio's page."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from polyrisk.documents.formats import figure, label_texts, sentence
from polyrisk.documents.frontier import FrontierSummary
from polyrisk.inputs import counted
from polyrisk.portfolio.frontier.curve import Frontier
from polyrisk.portfolio.results import Portfolio
from polyrisk.portfolio.rules.constraints import Constraints
from polyrisk.report.frontier import frontier_page
from polyrisk.report.html.blocks import Block, Folded, Grid, Paragraph, Section, Terms, sections_of
from polyrisk.report.html.explorer import Explorer
from polyrisk.report.html.mandate import mandate_section
from polyrisk.report.html.pictures import Picture
from polyrisk.report.plots.distribution import plot_distribution
from polyrisk.report.portfolio import portfolio_page

_NAMED = 20  # assets, beyond which their list is folded away
_PROOF = (
    "The answer is worked out twice. The measure's own formula, applied to these weights, shows "
    "what can be reached. A second calculation, from the worst case and the rules, gives a bound "
    "that no portfolio can beat. If the gap between them is within what is allowed, the portfolio "
    "is optimal. This holds for these data and rules, and is not a forecast."
)


def portfolio_sections(
    portfolio: Portfolio, frontier: Frontier | str | None, constraints: Constraints | None
) -> list[Section]:
    """The summary, the data, and then the rest. A string says why there is no frontier."""
    summary, *rest = sections_of(portfolio_page(portfolio))
    found = {section.title: section for section in rest}
    sections = [summary, _data(portfolio)]
    if constraints is not None:
        sections.append(mandate_section(constraints, portfolio.weights))
    if isinstance(frontier, str):
        reason = Paragraph(sentence(frontier), "caution", "There is no frontier to show.")
        sections.append(Section("Frontier", (reason,)))
    elif frontier is not None:
        sections.append(_frontier(frontier, portfolio))
    meaning = "An asset's contribution is its part of the risk. The parts add up to the whole."
    found["Holdings"] = found["Holdings"].between([], [Paragraph(meaning, "aside")])
    found["Worst scenarios"] = _tail(found["Worst scenarios"], portfolio)
    found["Rules"] = _binding(found["Rules"])
    found["Certificate"] = found["Certificate"].between([], [Paragraph(_PROOF)])
    return [*sections, *found.values()]


def asset_list(assets: pd.Index) -> Block:
    names = ", ".join(label_texts(assets))
    if len(assets) <= _NAMED:
        return Terms([(counted(len(assets), "asset"), names)])
    return Folded(f"The {counted(len(assets), 'asset')}", Paragraph(names))


def _data(portfolio: Portfolio) -> Section:
    p, labels = portfolio.probabilities.to_numpy(), portfolio.outcomes.index
    span = "From {} to {}".format(*label_texts(labels[[0, -1]]))
    odds = "equally likely" if np.ptp(p) <= 1e-12 * p.max() else "with given probabilities"
    scenarios = Terms([(counted(len(p), "scenario"), f"{span}, {odds}")])
    return Section("Data", (scenarios, asset_list(portfolio.weights.index)))


def _frontier(frontier: Frontier, portfolio: Portfolio) -> Section:
    bare = FrontierSummary(frontier, None, None, 0, None, "the page shows no best ratio")
    summary, points, *ray, _ = sections_of(frontier_page(bare))
    explorer = Explorer.of(frontier, portfolio)
    blocks: list[Block] = [explorer, summary.blocks[-1]]
    if not explorer.chosen:
        other = f"The chosen portfolio is not marked, as its risk is {portfolio.measure!r}."
        blocks.append(Paragraph(other, "aside"))
    if hidden := len(explorer.names) - len(explorer.singles):
        blocks.append(Paragraph(f"Off the chart: {counted(hidden, 'single asset')}.", "aside"))
    blocks += [block for section in ray for block in section.blocks]
    return Section("Frontier", (*blocks, *points.blocks))


def _tail(worst: Section, portfolio: Portfolio) -> Section:
    description = "A histogram of the portfolio's returns, with the worst case, VaR and AVaR."
    opening: list[Block] = [Picture.of(partial(plot_distribution, portfolio), description)]
    if portfolio.var is not None and portfolio.tail is not None:
        tail = f"The tail is the worst {100 * portfolio.tail:g}% of outcomes"
        edge = f"It begins at an outcome of {figure(-portfolio.var)}."
        held = counted(portfolio.tail_scenarios or 0, "scenario")
        opening.insert(0, Paragraph(f"{tail}, and holds {held}. {edge}"))
    return replace(worst, title="Tail and worst scenarios").between(opening, [])


def _binding(rules: Section) -> Section:
    grid, *rest = rules.blocks
    if not isinstance(grid, Grid):
        return rules
    slack = [cell.text for cell in grid.head].index("Slack")
    marked = frozenset(k for k, row in enumerate(grid.rows) if row[slack].text == "0")
    key = Paragraph("The marked rules bind: the portfolio is at their limit.")
    return replace(rules, blocks=(*[key] * bool(marked), replace(grid, marked=marked), *rest))
