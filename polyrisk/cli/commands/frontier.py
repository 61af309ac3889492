"""`polyrisk frontier`."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from polyrisk.audits.statement import Statement
from polyrisk.cli import output
from polyrisk.cli.flags.delivery import OutputFlags, Views
from polyrisk.cli.flags.folders import is_folder, opened
from polyrisk.cli.flags.groups import given, refuse
from polyrisk.cli.flags.measures import MeasureFlags
from polyrisk.cli.flags.options import DataFlags, RiskFree, Tolerance, flag
from polyrisk.cli.flags.rates import row_rate
from polyrisk.cli.flags.rules import RuleFlags
from polyrisk.cli.flags.sources import Data, load_data
from polyrisk.cli.flags.views import ViewFlags
from polyrisk.cli.flags.workers import WorkerFlags
from polyrisk.documents.frontier import FrontierSummary
from polyrisk.errors import InputError
from polyrisk.inputs import count, number
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.frontier.curve import Frontier
from polyrisk.portfolio.frontier.tracing import POINTS, efficient_frontier
from polyrisk.portfolio.results import Portfolio
from polyrisk.records.frontiers import frontier_record
from polyrisk.report.frontier import frontier_page
from polyrisk.report.sheets import frontier_table

_PANEL = "Frontier"

Points = Annotated[
    int | None,
    flag("--points", "N", _PANEL, "Tabulate N even returns; with few holdings, solve them."),
]


@dataclass(frozen=True)
class ChoiceFlags:
    at_return: Annotated[
        str | None, flag("--at-return", "R", _PANEL, "Choose by return, per period or 7%/year.")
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
        row_rate(self.at_return, "--at-return", None if self.at_return is None else 1)
        for value in (self.at_risk, self.at_weight):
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
    beliefs: ViewFlags,
    workers: WorkerFlags,
    out: OutputFlags,
) -> None:
    """Trace the efficient frontier: the least risk at every expected return."""
    chosen, settings = measure.choose()
    tolerance = number(tolerance, "--tolerance", 0, 1)
    points = None if points is None else count(points, "--points")
    out.check(*files.paths, *beliefs.paths, *rules.paths)
    if not is_folder(files):
        refuse("it is for a tree, or a folder of Parquet files", **vars(workers))
    settings |= {"tolerance": tolerance, "points": points} | vars(choice)
    with opened(files, workers) as table:
        data = beliefs.applied(load_data(rules.assets_of(table), files))
        for name, text in (("risk_free", risk_free or 0), ("at_return", choice.at_return)):
            settings[name] = row_rate(text, f"--{name.replace('_', '-')}", data.scenarios.per_year)
        _trace(data, chosen, rules, choice, out, settings)


def _trace(
    data: Data,
    measure: Measure,
    rules: RuleFlags,
    choice: ChoiceFlags,
    out: OutputFlags,
    settings: dict[str, Any],
) -> None:
    risk, rate = rules.criterion(measure), settings["risk_free"]
    constraints, rule_settings = rules.constraints(risk, data.returns.columns, data.returns)
    with output.working("Tracing") as progress:
        curve = efficient_frontier(
            data.scenarios,
            risk,
            tolerance=settings["tolerance"],
            points=settings["points"] or POINTS,
            constraints=constraints,
            progress=progress,
            **data.keywords,
        )
        summary = FrontierSummary.of(curve, settings["points"], choice.pick(curve), rate)
    statement = Statement("frontier", risk, constraints, risk_free=rate, **data.keywords)
    record = partial(frontier_record, statement=statement, returns=data.scenarios)
    views = Views[FrontierSummary]("frontier", frontier_page, record, frontier_table)
    out.deliver(summary, views, settings | rule_settings | data.settings)
