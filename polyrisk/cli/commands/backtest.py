"""`polyrisk backtest`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from polyrisk.cli import output
from polyrisk.cli.files import check_target, kind_of, save
from polyrisk.cli.flags.bootstrap import require_equally_likely
from polyrisk.cli.flags.delivery import OutputFlags, Views
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.measures import MeasureFlags
from polyrisk.cli.flags.objectives import Objective, ObjectiveFlags
from polyrisk.cli.flags.options import OUTPUT, FileFlags, ScenarioFlags, flag
from polyrisk.cli.flags.rules import StandingFlags
from polyrisk.cli.flags.sources import load_data, read_source, source_name
from polyrisk.cli.flags.strategies import StrategyFlags
from polyrisk.cli.flags.walk import WalkFlags
from polyrisk.cli.flags.workers import WorkerFlags
from polyrisk.inputs import counted
from polyrisk.portfolio.backtests.backtest import Backtest, Comparison, backtest as walk_forward
from polyrisk.portfolio.backtests.windows import history_of
from polyrisk.report.backtest import backtest_fields, backtest_page, backtest_table
from polyrisk.report.comparison import comparison_fields, comparison_page, comparison_table

_VIEWS = Views[Backtest]("backtest", backtest_page, backtest_fields, backtest_table)
_COMPARED = Views[Comparison]("backtest", comparison_page, comparison_fields, comparison_table)
_PAGES = ("html", "htm")

Report = Annotated[
    Path | None, flag("--report", "FILE", OUTPUT, "Also write a .html page, as -o FILE.html does.")
]


def backtest(
    walk: WalkFlags,
    strategies: StrategyFlags,
    goal: ObjectiveFlags,
    measure: MeasureFlags,
    standing: StandingFlags,
    files: FileFlags,
    workers: WorkerFlags,
    out: OutputFlags,
    report: Report = None,
) -> None:
    """Walk a strategy forward through a history, or compare several on the same dates."""
    (chosen, settings), rules = measure.choose(), standing.charging(walk.costs)
    unused = vars(measure) | {"tail": None, "confidence": None}  # these set the forecasts
    if strategies.strategy:
        other = vars(goal) | {"objective": goal.objective is not Objective.least_risk}
        refuse("each --strategy has its own objective", **unused, **other, relative=rules.relative)
    elif goal.objective is Objective.greatest_return and not rules.limits_chosen_measure:
        refuse("--objective return needs a --limit to use it", **unused, relative=rules.relative)
    if report is None and out.destination and kind_of(out.destination) in _PAGES:
        report, out = out.destination, replace(out, destination=None)
    out.check(*(inputs := [*files.paths, *rules.paths, *goal.paths, *strategies.paths]))
    if report is not None:
        check_target(report, "--report", _PAGES, inputs)
    source = read_source(replace(files, whole_history=bool(files.inputs)))
    data = load_data(strategies.assets_of(source, rules), ScenarioFlags(files.inputs))
    require_equally_likely(data, "a backtest")
    returns, tail = data.returns, next((tail for tail in chosen.tails if tail < 1), None)
    if strategies.strategy:
        objective: Any = strategies.read(rules, returns)
        tail = None if measure.tail is None and measure.confidence is None else tail
        constraints, settings = None, {"tail": tail}
    else:
        objective = goal.function(risk := rules.criterion(chosen), returns.columns)
        constraints, rule_settings = rules.constraints(risk, returns.columns, returns)
        settings |= vars(goal) | rule_settings
    history = history_of(returns, strategies.per_year)
    schedule = walk.schedule(history)
    with workers.executor() as executor, output.working("Walking forward") as progress:
        run = walk_forward(
            history,
            objective,
            constraints=constraints,
            costs=walk.prices(returns.columns),
            tail=tail,
            executor=executor,
            progress=progress,
            **schedule,
            **strategies.outlook(),
        )
    settings |= vars(walk) | schedule | data.settings | strategies.settings
    if report is not None:
        save(report, _page(run, settings).encode())
    views: Views[Any] = _COMPARED if strategies.strategy else _VIEWS
    out.deliver(run, views, settings)


def _page(run: Backtest | Comparison, settings: dict[str, Any]) -> str:
    # These import matplotlib and Jinja, which the command otherwise starts without.
    from polyrisk.report.html.backtest import backtest_sections
    from polyrisk.report.html.blocks import Paragraph, Terms
    from polyrisk.report.html.page import render

    window = counted(settings["window"], "row") + ", growing" * settings["growing"]
    step = counted(step, "row") if isinstance(step := settings["step"], int) else step
    pairs = [("Window", window), ("Rebalanced every", step)]
    given = {"Costs": "costs", "Half-life": "half_life"}
    pairs += [(name, settings[key]) for name, key in given.items() if settings[key]]
    pairs += [("View", view) for view in settings["view"] or ()]
    origin = [*map(Paragraph, settings["notes"]), Terms(pairs)]
    with output.working("Drawing"):
        return render(backtest_sections(run), None, origin, source=source_name(settings))
