"""`polyrisk frontier`."""

from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from polyrisk.audits.evidence import frontier_record
from polyrisk.audits.statement import Statement
from polyrisk.cli import output
from polyrisk.cli.commands.tree_frontier import tree_frontier
from polyrisk.cli.flags.delivery import OutputFlags, Views
from polyrisk.cli.flags.folders import is_folder, opened
from polyrisk.cli.flags.groups import given, refuse
from polyrisk.cli.flags.measures import MeasureFlags
from polyrisk.cli.flags.money import MoneyFlags
from polyrisk.cli.flags.options import DataFlags, RiskFree, flag
from polyrisk.cli.flags.rules import RuleFlags
from polyrisk.cli.flags.sources import Data, load_data, read_source
from polyrisk.cli.flags.trees import NO_TREE, ONE_PERIOD, TreeFlags
from polyrisk.cli.flags.workers import WorkerFlags
from polyrisk.errors import InputError
from polyrisk.inputs import count, number
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.frontier.curve import Frontier
from polyrisk.portfolio.frontier.tracing import efficient_frontier
from polyrisk.portfolio.results import Portfolio
from polyrisk.report.documents import frontier_fields
from polyrisk.report.frontier import Survey, frontier_page
from polyrisk.report.sheets import frontier_table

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
    int | None,
    flag(
        "--points",
        "N",
        _PANEL,
        "Tabulate N evenly spaced expected returns. On a tree, find N time-consistent plans.",
    ),
]
AtWealth = Annotated[
    float | None,
    flag("--at-wealth", "X", _PANEL, "On a tree, choose the plan with this expected final wealth."),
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
    at_wealth: AtWealth = None,
    risk_free: RiskFree = None,
    measure: MeasureFlags,
    rules: RuleFlags,
    files: DataFlags,
    shape: TreeFlags,
    money: MoneyFlags,
    workers: WorkerFlags,
    out: OutputFlags,
) -> None:
    """Trace the efficient frontier: the least risk at every expected return or final wealth."""
    chosen, settings = measure.choose()
    tolerance = number(tolerance, "--tolerance", 0, 1)
    points = None if points is None else count(points, "--points")
    out.check(*files.paths, *rules.paths, *money.paths, tree=shape.save_tree)
    source = None if is_folder(files) else read_source(files)
    if source is None:
        refuse("a folder's returns are for one period", **vars(shape))
    elif shape.wanted(source):
        refuse(ONE_PERIOD, **vars(choice), risk_free=risk_free, **rules.one_period)
        tree, origin = shape.load(source, files)
        terms, agreed = money.terms(tree, rules, chosen)
        return tree_frontier(
            tree,
            chosen,
            terms,
            out,
            settings | agreed | origin,
            tolerance=tolerance,
            points=count(points or 11, "--points", 2),
            at_wealth=at_wealth,
            workers=workers,
        )
    else:
        refuse("it is for a tree, or a folder of Parquet files", **vars(workers))
    refuse(NO_TREE, **vars(money), at_wealth=at_wealth)
    rate = number(risk_free or 0, "--risk-free")
    settings |= {"tolerance": tolerance, "points": points, "risk_free": rate} | vars(choice)
    with nullcontext(source) if source else opened(files, workers) as table:
        data = load_data(table, files)
        return _one_period(data, chosen, rules, choice, out, settings, whole=source is not None)


def _one_period(
    data: Data,
    measure: Measure,
    rules: RuleFlags,
    choice: ChoiceFlags,
    out: OutputFlags,
    settings: dict[str, Any],
    *,
    whole: bool,
) -> None:
    """Only a `whole` table, in memory, gives a result that can be audited."""
    risk, rate = rules.criterion(measure), settings["risk_free"]
    constraints, ruled = rules.constraints(risk, data.returns.columns)
    with output.working("Tracing") as progress:
        curve = efficient_frontier(
            data.returns,
            risk,
            tolerance=settings["tolerance"],
            constraints=constraints,
            progress=progress,
            **data.keywords,
        )
        survey = Survey.of(curve, settings["points"], choice.pick(curve), rate)
    statement = Statement("frontier", risk, constraints, risk_free=rate, **data.keywords)
    record = partial(frontier_record, statement=statement, returns=data.returns)
    fields = record if whole else frontier_fields
    views = Views[Survey]("frontier", frontier_page, fields, frontier_table)
    out.deliver(survey, views, settings | ruled | data.settings)
