"""`polyrisk frontier`."""

from dataclasses import dataclass
from typing import Annotated

from polyrisk.cli import output
from polyrisk.cli.delivery import OutputFlags, Views
from polyrisk.cli.flags import given
from polyrisk.cli.options import DataFlags, MeasureFlags, RiskFree, flag
from polyrisk.cli.rules import RuleFlags
from polyrisk.cli.sources import load_data
from polyrisk.errors import InputError
from polyrisk.inputs import count, number
from polyrisk.portfolio.frontier import Frontier
from polyrisk.portfolio.results import Portfolio
from polyrisk.portfolio.tracing import efficient_frontier
from polyrisk.report.documents import frontier_fields
from polyrisk.report.frontier import Survey, frontier_page
from polyrisk.report.sheets import frontier_table

_VIEWS = Views[Survey]("frontier", frontier_page, frontier_fields, frontier_table)
_PANEL = "Frontier"

Tolerance = Annotated[
    float,
    flag(
        "--tolerance",
        "T",
        _PANEL,
        "The error allowed, as a share of the range of risk. 0 gives every corner.",
    ),
]
Points = Annotated[
    int | None, flag("--points", "N", _PANEL, "Tabulate N evenly spaced expected returns.")
]


@dataclass(frozen=True)
class ChoiceFlags:
    at_return: Annotated[
        float | None, flag("--at-return", "R", _PANEL, "Choose the portfolio with this return.")
    ] = None
    at_risk: Annotated[
        float | None, flag("--at-risk", "R", _PANEL, "Choose the portfolio with this risk.")
    ] = None
    at_weight: Annotated[
        float | None,
        flag("--at-weight", "C", _PANEL, "Choose the one that minimises C * deviation - return."),
    ] = None

    def __post_init__(self) -> None:
        flags = given(**vars(self))
        if len(flags) > 1:
            raise InputError(f"{' and '.join(flags)} each choose a portfolio; give one")
        for value in vars(self).values():
            if value is not None:
                number(value, flags[0])

    def pick(self, curve: Frontier) -> Portfolio | None:
        if not given(**vars(self)):
            return None
        return curve.at(expected_return=self.at_return, risk=self.at_risk, weight=self.at_weight)


def frontier(
    *,
    tolerance: Tolerance = 1e-4,
    points: Points = None,
    choice: ChoiceFlags,
    risk_free: RiskFree = None,
    measure: MeasureFlags,
    rules: RuleFlags,
    files: DataFlags,
    out: OutputFlags,
) -> None:
    """Trace the efficient frontier: the least risk at every expected return."""
    chosen, settings = measure.choose()
    rate = number(risk_free or 0, "--risk-free")
    settings |= {
        "tolerance": number(tolerance, "--tolerance", 0, 1),
        "points": None if points is None else count(points, "--points"),
        "risk_free": rate,
    }
    out.check(*files.paths, *rules.paths)
    data, risk = load_data(files), rules.criterion(chosen)
    constraints, ruled = rules.constraints(risk, data.returns.columns)
    with output.working("Tracing") as progress:
        curve = efficient_frontier(
            data.returns,
            risk,
            tolerance=tolerance,
            constraints=constraints,
            progress=progress,
            **data.keywords,
        )
        survey = Survey.of(curve, points, choice.pick(curve), rate)
    out.deliver(survey, _VIEWS, settings | vars(choice) | ruled | data.settings)
