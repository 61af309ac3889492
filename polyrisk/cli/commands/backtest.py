"""`polyrisk backtest`."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Annotated, Any

import pandas as pd

from polyrisk.cli import output
from polyrisk.cli.flags.bootstrap import require_equally_likely
from polyrisk.cli.flags.delivery import OutputFlags, Views
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.measures import MeasureFlags
from polyrisk.cli.flags.objectives import Objective, ObjectiveFlags
from polyrisk.cli.flags.options import FileFlags, ScenarioFlags, flag
from polyrisk.cli.flags.rules import StandingFlags
from polyrisk.cli.flags.sources import amount, load_data, load_named, read_source
from polyrisk.cli.flags.workers import WorkerFlags
from polyrisk.inputs import counted
from polyrisk.portfolio.backtests.backtest import Backtest, backtest as walk_forward
from polyrisk.report.backtest import backtest_fields, backtest_page, backtest_table

LONGEST = 756  # the default window of a long history: three years of trading days
_PANEL = "Walking forward"
_VIEWS = Views[Backtest]("backtest", backtest_page, backtest_fields, backtest_table)


class OnInfeasible(StrEnum):
    stop = "stop"
    hold = "hold"


@dataclass(frozen=True)
class WalkFlags:
    window: Annotated[
        int | None,
        flag("--window", "ROWS", _PANEL, f"Behind each decision. Default: half, up to {LONGEST}."),
    ] = None
    step: Annotated[
        int | None,
        flag("--step", "ROWS", _PANEL, "Between rebalancings. Default: a month's, if dated."),
    ] = None
    growing: Annotated[
        bool, flag("--growing", None, _PANEL, "Let the window grow, rather than roll.")
    ] = False
    costs: Annotated[
        str | None,
        flag(
            "--costs --cost",
            "C",
            _PANEL,
            "The share of each trade that is charged, such as 0.1%, or 'A=0.2%,*=0.1%'. "
            "Default: the mandate's, or 0.",
        ),
    ] = None
    on_infeasible: Annotated[
        OnInfeasible,
        flag("--on-infeasible", "WHAT", _PANEL, "When a window has no optimum: stop or hold."),
    ] = OnInfeasible.stop

    def schedule(self, dates: pd.Index) -> dict[str, Any]:
        """The keywords of the backtest. A note tells of those that were chosen here."""
        window = max(1, min(len(dates) // 2, LONGEST)) if self.window is None else self.window
        step = _usual_step(dates, window) if self.step is None else self.step
        if self.window is None or self.step is None:
            kind = "growing window, from" if self.growing else "rolling window of"
            output.note(
                f"Using a {kind} {counted(window, 'row')}, and a step of {step:,}. "
                "--window and --step change them."
            )
        choices = {"growing": self.growing, "on_infeasible": self.on_infeasible.value}
        return {"window": window, "step": step} | choices

    def prices(self, assets: pd.Index) -> float | pd.Series | None:
        if self.costs is None:
            return None
        if "=" in self.costs:
            return load_named(self.costs, "--costs", assets)
        return amount(self.costs, "--costs")


def _usual_step(dates: pd.Index, window: int) -> int:
    if isinstance(dates, pd.DatetimeIndex) and (months := (dates[-1] - dates[0]).days / 30.44) >= 6:
        return max(1, round(len(dates) / months))
    return max(1, window // 20)


def backtest(
    walk: WalkFlags,
    goal: ObjectiveFlags,
    measure: MeasureFlags,
    standing: StandingFlags,
    files: FileFlags,
    workers: WorkerFlags,
    out: OutputFlags,
) -> None:
    """Walk a portfolio rule forward through a history, beside equal weights."""
    (chosen, settings), rules = measure.choose(), standing.charging(walk.costs)
    if goal.objective is Objective.greatest_return and not rules.limits_chosen_measure:
        unused = vars(measure) | {"tail": None, "confidence": None}  # these set the forecasts
        refuse("--objective return needs a --limit to use it", **unused, relative=rules.relative)
    out.check(*files.paths, *rules.paths)
    source = read_source(replace(files, whole_history=bool(files.inputs)))
    data, risk = (
        load_data(rules.assets_of(source), ScenarioFlags(files.inputs)),
        rules.criterion(chosen),
    )
    require_equally_likely(data, "a backtest")
    constraints, rule_settings = rules.constraints(risk, data.returns.columns, data.returns)
    costs, schedule = walk.prices(data.returns.columns), walk.schedule(data.returns.index)
    with workers.executor() as executor, output.working("Walking forward") as progress:
        run = walk_forward(
            data.returns,
            goal.function(risk),
            constraints=constraints,
            costs=costs,
            tail=next((tail for tail in chosen.tails if tail < 1), None),
            executor=executor,
            progress=progress,
            **schedule,
        )
    out.deliver(
        run, _VIEWS, settings | vars(goal) | vars(walk) | schedule | rule_settings | data.settings
    )
