"""The sections of a portfolio's page."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from polyrisk.documents.formats import label_texts, sentence
from polyrisk.documents.frontier import FrontierSummary
from polyrisk.inputs import counted
from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.portfolio.frontier.curve import Frontier
from polyrisk.portfolio.results import Portfolio
from polyrisk.portfolio.rules.constraints import Constraints
from polyrisk.report.frontier import frontier_page
from polyrisk.report.html.blocks import (
    Block,
    Folded,
    Grid,
    Paragraph,
    Section,
    Terms,
    block_of,
    sections_of,
)
from polyrisk.report.html.explorer import Explorer
from polyrisk.report.html.mandate import mandate_section
from polyrisk.report.html.pictures import Picture
from polyrisk.report.plots.distribution import plot_distribution
from polyrisk.report.portfolio import portfolio_page
from polyrisk.report.review import evaluation_page, place_parts
from polyrisk.report.rules import BROKEN

_NAMED = 20  # assets, beyond which their list is folded away
_PROOF = (
    "The answer is worked out twice. The measure's own formula, applied to these weights, shows "
    "what can be reached. A second calculation, from the worst case and the rules, gives a bound "
    "that no portfolio can beat. If the gap between them is within what is allowed, the portfolio "
    "is optimal. This holds for these data and rules, and is not a forecast."
)


def portfolio_sections(
    result: Evaluation, frontier: Frontier | str | None, constraints: Constraints | None
) -> list[Section]:
    """The summary, the data, and then the rest. A string says why there is no frontier."""
    optimal = isinstance(result, Portfolio)
    summary, *rest = sections_of(
        portfolio_page(result, constraints=constraints)
        if isinstance(result, Portfolio)
        else evaluation_page(result, constraints)
    )
    found = {section.title: section for section in rest}
    sections = [summary, _data(result)]
    if not optimal:
        sections[0] = replace(summary, title=f"Review of a portfolio under {result.measure!r}")
    if constraints is not None and "Rules" in found:
        sections.append(mandate_section(constraints, result.weights))
    if "Rules" in found and not optimal:
        sections.append(_marked(found.pop("Rules"), "Check", BROKEN))
    if isinstance(frontier, str):
        reason = Paragraph(sentence(frontier), "caution", "There is no frontier to show.")
        sections.append(Section("Frontier", (reason,)))
    elif frontier is not None:
        sections.append(_frontier(frontier, result))
    risk = result.basis.risk(result.risk, result.measure)
    meaning = f"An asset's contribution is its part of the risk. The parts add up to {risk}."
    found["Holdings"] = found["Holdings"].between([], [Paragraph(meaning, "aside")])
    found["Worst scenarios"] = _tail(found["Worst scenarios"], result)
    if optimal:
        key = "The marked rules bind: the portfolio is at their limit."
        found["Rules"] = _marked(found["Rules"], "Slack", "0", key)
        found["Certificate"] = found["Certificate"].between([], [Paragraph(_PROOF)])
    return [*sections, *found.values()]


def asset_list(assets: pd.Index) -> Block:
    names = ", ".join(label_texts(assets))
    if len(assets) <= _NAMED:
        return Terms([(counted(len(assets), "asset"), names)])
    return Folded(f"The {counted(len(assets), 'asset')}", Paragraph(names))


def _data(portfolio: Evaluation) -> Section:
    p, labels = portfolio.probabilities.to_numpy(), portfolio.outcomes.index
    labels = labels.delete(list(portfolio.basis.stressed))
    span = "From {} to {}".format(*label_texts(labels[[0, -1]]))
    odds = "equally likely" if np.ptp(p) <= 1e-12 * p.max() else "with given probabilities"
    scenarios = Terms([(counted(len(p), "scenario"), f"{span}, {odds}")])
    return Section("Data", (scenarios, asset_list(portfolio.weights.index)))


def _frontier(frontier: Frontier, result: Evaluation) -> Section:
    bare = FrontierSummary(frontier, None, None, 0, None, "the page shows no best ratio")
    summary, points, *ray, _ = sections_of(frontier_page(bare))
    blocks: list[Block] = [Explorer.of(frontier, result), summary.blocks[-1]]
    if result.measure != frontier.measure:
        other = f"The chosen portfolio is not marked, as its risk is {result.measure!r}."
        blocks.append(Paragraph(other, "aside"))
    elif not isinstance(result, Portfolio):
        blocks[:0] = map(block_of, place_parts(result, frontier))
        if result.readings is None:
            blocks.append(Paragraph(_compared(frontier), "aside"))
    blocks += [block for section in ray for block in section.blocks]
    return Section("Frontier", (*blocks, Paragraph(f"{points.title}:"), *points.blocks))


def _compared(frontier: Frontier) -> str:
    short = "includes short sales" if frontier.weights.to_numpy().min() < 0 else "is long only"
    return f"This portfolio was checked against no rules. The frontier {short}."


def _tail(worst: Section, portfolio: Evaluation) -> Section:
    description = "A histogram of the portfolio's returns, with the worst case, VaR and AVaR."
    opening: list[Block] = [Picture.of(partial(plot_distribution, portfolio), description)]
    if portfolio.var is not None and portfolio.tail is not None:
        tail = f"The tail is the worst {100 * portfolio.tail:g}% of outcomes"
        edge = f"It begins at an outcome of {portfolio.basis.rate(-portfolio.var)}."
        held = counted(portfolio.tail_scenarios or 0, "scenario")
        opening.insert(0, Paragraph(f"{tail}, and holds {held}. {edge}"))
    return replace(worst, title="Tail and worst scenarios").between(opening, [])


def _marked(rules: Section, column: str, text: str, key: str = "") -> Section:
    """With the rows that have this text in this column marked, and the `key` to the marks."""
    blocks: list[Block] = []
    for block in rules.blocks:
        if isinstance(block, Grid):
            j = [cell.text for cell in block.head].index(column)
            marked = frozenset(k for k, row in enumerate(block.rows) if row[j].text == text)
            blocks += [*[Paragraph(key)] * bool(key and marked), replace(block, marked=marked)]
        else:
            blocks.append(block)
    return replace(rules, blocks=tuple(blocks))
