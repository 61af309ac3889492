"""The user's own portfolio: its figures, the rules that it keeps or breaks, and its place."""

from rich.console import Group, RenderableType

from polyrisk.documents.formats import largest
from polyrisk.documents.review import Place
from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.portfolio.frontier.curve import Frontier
from polyrisk.portfolio.rules.constraints import Constraints
from polyrisk.report.layout import line, page, section, table
from polyrisk.report.portfolio import result_sections
from polyrisk.report.rules import checked_section
from polyrisk.report.summary import exact_table


def evaluation_page(result: Evaluation, constraints: Constraints | None = None) -> Group:
    sections = result_sections(f"{result.measure!r} of the given weights", result, constraints)
    rules = [] if result.readings is None else [checked_section(result)]
    return page(
        *sections, *rules, section(f"Exact figures, {result.basis.per}", exact_table(result))
    )


def place_parts(result: Evaluation, frontier: Frontier) -> list[RenderableType]:
    """What the frontier offers in place of this portfolio, in words and then in a table."""
    place, basis, safer = Place.of(result, frontier), result.basis, None
    noise = frontier.error + 1e-9 * float(result.outcomes.abs().max())
    said, rival = [], "portfolio within the rules" if frontier.joined else "solved point"
    if place.safer is None:
        said.append(f"No {rival} has as much expected return.")
    elif (saved := result.risk - place.safer.risk) > noise:
        safer, less = place.safer, result.said(saved, basis.risk(saved, result.measure))
        said.append(f"With at least this expected return, the risk could be lower by {less}.")
    if place.richer is None:
        said.append(f"No {rival} has as little risk.")
    elif safer and (gain := place.richer.expected_return - result.expected_return) > 0:
        more = basis.yearly(gain * result.per_year) if result.per_year else basis.rate(gain)
        said.append(f"With no more risk, the expected return could be higher by {more}.")
    if not said and place.safer and place.safer.risk - result.risk > noise:
        said.append(f"No {rival} has both its expected return and its risk.")
    if not said and not frontier.joined:
        return [line("No solved point has its return at less risk.")]
    if not said:
        return [line("This portfolio is on the frontier: its return cannot be had at less risk.")]
    shown = {"This portfolio": result, "Least risk": place.safer, "Most return": place.richer}
    rows = [
        (
            name,
            basis.risk(one.risk, one.measure),
            basis.yearly(one.yearly_return or 0)
            if one.per_year
            else basis.rate(one.expected_return),
            largest(one.weights, 3),
        )
        for name, one in shown.items()
        if one is not None
    ]
    grid = table(["Portfolio", "Risk", "Expected return", "Largest holdings"], rows)
    grid.columns[-1].justify = "left"
    caveat = "The frontier is fitted to these same scenarios, so it flatters the alternatives."
    return [line(" ".join(said)), grid, line(caveat, "dim")]
