"""A frontier in the terminal: its range, a table of points, and the portfolios picked from it."""

import pandas as pd
from rich.console import Group, RenderableType

from polyrisk.documents.formats import figure, largest, outcomes_column, sentence
from polyrisk.documents.frontier import FrontierSummary, last_return_shown
from polyrisk.portfolio.frontier.curve import Frontier, Ray
from polyrisk.report.layout import line, page, section, table
from polyrisk.report.portfolio import portfolio_page
from polyrisk.report.summary import exact_table

_ROWS = 10


def frontier_page(summary: FrontierSummary) -> Group:
    frontier, points = summary.frontier, summary.points
    if points is None:
        single = len(frontier.corners) == 1 and frontier.ray is None
        points = frontier.table(1 if single else _ROWS, up_to=last_return_shown(frontier))
    sections = [_summary(frontier), _points(points, frontier)]
    if frontier.ray:
        sections.append(_ray(frontier.ray))
    sections.append(_best(summary))
    if summary.chosen:
        sections.append(portfolio_page(summary.chosen, "Chosen portfolio"))
    return page(*sections)


def _summary(frontier: Frontier) -> Group:
    ends = frontier.corners.iloc[[0, -1]]
    rows = [
        ("Expected return", *map(figure, ends["expected_return"])),
        ("Risk", *map(figure, ends["risk"])),
    ]
    if year := frontier.per_year:
        rows.append(("Yearly return", *map(frontier.basis.yearly, year * ends["expected_return"])))
    corners = f"{frontier.extent}{' and a ray' if frontier.ray else ''}"
    bound = f"At every return, the least risk is within {frontier.error:.1e} of this curve."
    if not frontier.joined:
        bound = (
            f"At each one's return, the least risk is within {frontier.error:.1e} of its own. "
            "A mixture of two may break the rules on holdings."
        )
    elif frontier.ray and frontier.ray.error:
        bound += f" Along the ray, each unit of return adds {frontier.ray.error:.1e} to that."
    noun = "corner" if frontier.joined and not frontier.curved else "point"
    return section(
        f"Efficient frontier of {frontier.measure!r}",
        table([frontier.basis.per.capitalize(), f"First {noun}", f"Last {noun}"], rows),
        line(f"{corners}. {bound}", "dim"),
    )


def _points(points: pd.DataFrame, frontier: Frontier) -> Group:
    basis, kind = frontier.basis, "Evenly spaced" if frontier.joined else "Solved"
    # By position, because an asset may be named "risk".
    weights = points.iloc[:, 2:]
    held = [largest(row, 2, weights.abs().sum(axis=1).max()) for _, row in weights.iterrows()]
    columns = {"Expected return": outcomes_column(points.iloc[:, 0], basis.in_money)}
    if basis.per_year:
        columns["Yearly"] = [basis.amount(mean * basis.per_year) for mean in points.iloc[:, 0]]
    columns |= {
        "Risk": outcomes_column(points.iloc[:, 1], basis.in_money),
        "Largest holdings": held,
    }
    grid = table(list(columns), zip(*columns.values(), strict=True))
    grid.columns[0].justify, grid.columns[-1].justify = "right", "left"
    return section(f"{kind} points, {basis.per}", grid)


def _ray(ray: Ray) -> Group:
    rate = f"Each further unit of expected return adds {ray.risk:.6g} of risk, without end."
    trade = largest(ray.weights / ray.weights.abs().sum(), 6)
    return section("Last ray", line(rate), line(f"The trade, as shares of its size: {trade}."))


def _best(summary: FrontierSummary) -> Group:
    parts: list[RenderableType]
    if summary.best is None:
        parts = [line(sentence(str(summary.why_none)), "yellow")]
    else:
        best, basis = summary.best, summary.best.basis
        said = f"Expects {basis.mean(best.expected_return)}. Holds {largest(best.weights, 6)}."
        parts = [exact_table(best), line(said)]
    return section(f"Best ratio, at a risk-free rate of {summary.risk_free:g}", *parts)
