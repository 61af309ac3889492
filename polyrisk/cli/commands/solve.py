"""`polyrisk solve`."""

from functools import partial

from polyrisk.audits.evidence import solve_record
from polyrisk.audits.statement import Statement
from polyrisk.cli import output
from polyrisk.cli.flags.bootstrap import BootstrapFlags
from polyrisk.cli.flags.delivery import OutputFlags, Views
from polyrisk.cli.flags.folders import is_folder, opened
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.measures import MeasureFlags
from polyrisk.cli.flags.objectives import Objective, ObjectiveFlags
from polyrisk.cli.flags.options import DataFlags
from polyrisk.cli.flags.orders import OrderFlags, with_orders
from polyrisk.cli.flags.rules import RuleFlags
from polyrisk.cli.flags.sources import load_data
from polyrisk.cli.flags.views import ViewFlags
from polyrisk.cli.flags.workers import WorkerFlags
from polyrisk.errors import InputError
from polyrisk.portfolio.results import Portfolio
from polyrisk.report.portfolio import portfolio_page
from polyrisk.report.sheets import weights_table


def solve(
    goal: ObjectiveFlags,
    measure: MeasureFlags,
    rules: RuleFlags,
    files: DataFlags,
    beliefs: ViewFlags,
    trading: OrderFlags,
    resampling: BootstrapFlags,
    workers: WorkerFlags,
    out: OutputFlags,
) -> None:
    """Find the portfolio of least risk, greatest return or best ratio, and prove that it is."""
    chosen, settings = measure.choose()
    if goal.objective is Objective.greatest_return and not rules.limits_chosen_measure:
        reason = "--objective return uses the chosen measure only in a limit such as --limit 0.03"
        refuse(reason, **vars(measure), relative=rules.relative)
        settings = {}
    if (folder := is_folder(files)) and resampling.bootstrap is not None:
        raise InputError("--bootstrap needs the whole table in memory, and FILE is a folder")
    resampling.check(WorkerFlags() if folder else workers)
    out.check(
        *(inputs := [*files.paths, *beliefs.paths, *rules.paths, *goal.paths, *trading.paths])
    )
    trading.check(out, inputs)
    with opened(files, workers) as source:
        data, risk = (
            beliefs.applied(load_data(rules.assets_of(source), files)),
            rules.criterion(chosen),
        )
        constraints, rule_settings = rules.constraints(risk, data.returns.columns, data.returns)
        with output.working("Solving"):
            portfolio = goal.optimize(data, risk, constraints)
        statement = Statement(
            portfolio.objective,
            None if goal.objective is Objective.greatest_return else risk,
            constraints,
            **goal.rates(data.scenarios.per_year),
            **data.keywords,
            budgets=portfolio.budgets,
        )
        record = partial(solve_record, statement=statement, returns=data.scenarios)
        views = Views[Portfolio]("solve", portfolio_page, record, weights_table)
        objective = goal.function(risk, data.returns.columns, **data.keywords)
        views = resampling.added(views, data, objective, constraints, workers)
        views = with_orders(views, trading.placed(portfolio, constraints, data.returns))
        out.deliver(
            portfolio,
            views,
            settings | goal.settings(data.scenarios.per_year) | rule_settings | data.settings,
        )
