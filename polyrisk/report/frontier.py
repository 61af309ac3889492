"""A frontier in the terminal: its range, a table of points, and the portfolios picked from it."""

from dataclasses import dataclass

import pandas as pd
from rich.console import Group, RenderableType

from polyrisk.errors import InfeasibleError, UnboundedError
from polyrisk.inputs import counted
from polyrisk.portfolio.frontier.curve import Frontier, Ray
from polyrisk.portfolio.results import Portfolio
from polyrisk.report.formats import column, figure, largest, sentence
from polyrisk.report.layout import line, page, section, table
from polyrisk.report.portfolio import figure_table, portfolio_page

_ROWS = 10


@dataclass(frozen=True, eq=False)
class Survey:
    """A frontier and what was asked of it. Where there is no `best` ratio, `why_none` says why.
    `points` is an evenly spaced table, if one was asked for."""

    frontier: Frontier
    points: pd.DataFrame | None
    chosen: Portfolio | None
    risk_free: float
    best: Portfolio | None
    why_none: str | None

    @classmethod
    def of(
        cls, frontier: Frontier, points: int | None, chosen: Portfolio | None, risk_free: float
    ) -> "Survey":
        even = None if points is None else frontier.table(points, up_to=reach(frontier))
        try:
            best = frontier.best_ratio(risk_free=risk_free)
        except (InfeasibleError, UnboundedError) as reason:
            return cls(frontier, even, chosen, risk_free, None, str(reason))
        return cls(frontier, even, chosen, risk_free, best, None)


def reach(frontier: Frontier) -> float:
    """The expected return at which to stop showing a frontier. An endless one stops some way along
    its ray, or sooner: free short sales can put the last corner at a leverage of hundreds."""
    first, last = frontier.corners["expected_return"].iloc[[0, -1]]
    if frontier.ray is None:
        return float(last)
    size = frontier.assets["expected_return"].abs().max()
    return float(min(last + max(last - first, size) / 2, first + 4 * size))


def frontier_page(survey: Survey) -> Group:
    frontier, points = survey.frontier, survey.points
    if points is None:
        single = len(frontier.corners) == 1 and frontier.ray is None
        points = frontier.table(1 if single else _ROWS, up_to=reach(frontier))
    sections = [_summary(frontier), _points(points)]
    if frontier.ray:
        sections.append(_ray(frontier.ray))
    sections.append(_best(survey))
    if survey.chosen:
        sections.append(portfolio_page(survey.chosen, "Chosen portfolio"))
    return page(*sections)


def _summary(frontier: Frontier) -> Group:
    ends = frontier.corners.iloc[[0, -1]]
    rows = [
        ("Expected return", *map(figure, ends["expected_return"])),
        ("Risk", *map(figure, ends["risk"])),
    ]
    corners = f"{counted(len(frontier.corners), 'corner')}{' and a ray' if frontier.ray else ''}"
    bound = f"At every return, the least risk is within {frontier.error:.1e} of this curve."
    return section(
        f"Efficient frontier of {frontier.measure!r}",
        table(["Per period", "First corner", "Last corner"], rows),
        line(f"{corners}. {bound}", "dim"),
    )


def _points(points: pd.DataFrame) -> Group:
    # By position, because an asset may be named "risk".
    weights = points.iloc[:, 2:]
    held = [largest(row, 2, weights.abs().sum(axis=1).max()) for _, row in weights.iterrows()]
    rows = zip(column(points.iloc[:, 0]), column(points.iloc[:, 1]), held, strict=True)
    grid = table(["Expected return", "Risk", "Largest holdings"], rows)
    grid.columns[0].justify, grid.columns[-1].justify = "right", "left"
    return section("Evenly spaced points", grid)


def _ray(ray: Ray) -> Group:
    rate = f"Each further unit of expected return adds {ray.risk:.6g} of risk, without end."
    trade = largest(ray.weights / ray.weights.abs().sum(), 6)
    return section("Last ray", line(rate), line(f"The trade, as shares of its size: {trade}."))


def _best(survey: Survey) -> Group:
    parts: list[RenderableType]
    if survey.best is None:
        parts = [line(sentence(str(survey.why_none)), "yellow")]
    else:
        parts = [figure_table(survey.best), line(f"Holds {largest(survey.best.weights, 6)}.")]
    return section(f"Best ratio, at a risk-free rate of {survey.risk_free:g}", *parts)
