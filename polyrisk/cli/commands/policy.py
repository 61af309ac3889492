"""`polyrisk policy`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd

from polyrisk.cli import output
from polyrisk.cli.flags.chain import PANEL, ChainFlags
from polyrisk.cli.flags.delivery import OutputFlags, Views
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.measures import MeasureFlags
from polyrisk.cli.flags.money import MoneyFlags
from polyrisk.cli.flags.options import FileFlags, flag
from polyrisk.cli.flags.rules import BoundFlags
from polyrisk.cli.flags.sources import read_source
from polyrisk.cli.flags.trees import StageFlags
from polyrisk.data.outcomes import StageOutcomes, stage_outcomes
from polyrisk.errors import InputError
from polyrisk.inputs import count, counted, number
from polyrisk.portfolio.plans.horizon import MAX_STAGES
from polyrisk.portfolio.plans.policy_training import plan_policy
from polyrisk.report.policy import PolicySummary, policy_fields, policy_page, policy_table

_VIEWS = Views[PolicySummary]("plan", policy_page, policy_fields, policy_table)
_DEFAULTS = {"outcomes": 50, "tolerance": 1e-3, "time_limit": 60.0}


@dataclass(frozen=True)
class HorizonFlags:
    stages: Annotated[int, flag("--stages", "N", PANEL, "The number of stages.")]
    outcomes: Annotated[
        int | None, flag("--outcomes", "N", PANEL, "The most outcomes of a stage. Default: 50.")
    ] = None
    tolerance: Annotated[
        float | None,
        flag("--tolerance", "T", PANEL, "The gap allowed, as a share of wealth. Default: 0.001."),
    ] = None
    time_limit: Annotated[
        float | None,
        flag("--time-limit", "SECONDS", PANEL, "Start no pass after this. Default: 60."),
    ] = None
    save_policy: Annotated[
        Path | None, flag("--save-policy", "FILE", PANEL, "Write the policy as a .json file.")
    ] = None

    def settings(self) -> dict[str, Any]:
        used = _DEFAULTS | {name: v for name, v in vars(self).items() if v is not None}
        if (stages := count(used["stages"], "--stages")) > MAX_STAGES:
            raise InputError(f"--stages must be at most {MAX_STAGES}, not {stages}")
        return {
            "stages": stages,
            "outcomes": count(used["outcomes"], "--outcomes"),
            "tolerance": number(used["tolerance"], "--tolerance", 1e-8, 1),
            "time_limit": number(used["time_limit"], "--time-limit", 0),
        }


def policy(
    *,
    horizon: HorizonFlags,
    chain: ChainFlags,
    money: MoneyFlags,
    choice: MeasureFlags,
    rules: BoundFlags,
    files: FileFlags,
    shape: StageFlags,
    out: OutputFlags,
) -> None:
    """Find a trading policy for many stages from a history, with no tree."""
    measure, settings = choice.choose()
    inputs = [*files.paths, *rules.paths, *money.paths, *chain.paths]
    out.check(*inputs)
    out.check_beside(horizon.save_policy, "--save-policy", "json", inputs)
    source = read_source(files)
    history, asked = source.content, horizon.settings()
    if not isinstance(history, pd.DataFrame):
        raise InputError(
            "--stages needs a history of returns, but FILE is a tree; use polyrisk plan without it"
        )
    transitions, states = chain.load(history.index)
    stage, how = _outcomes(history, states, asked["outcomes"], shape, source.settings["synthetic"])
    keywords, money_settings = money.keywords_by_stage(
        history.columns, asked["stages"], rules, measure, source
    )
    if measure.tails and measure.tails[0] <= stage.probabilities.min() < 1 and not states:
        output.note(
            f"The tail of {measure.tails[0]:g} is no larger than any outcome, so it is the worst "
            "case. A wider --tail or more outcomes would change that."
        )
    with output.working("Planning") as progress:
        found = plan_policy(
            stage.returns,
            measure,
            probabilities=stage.probabilities,
            transitions=transitions,
            states=stage.states,
            start=chain.start,
            progress=progress,
            **{name: value for name, value in asked.items() if name != "outcomes"},
            **keywords,
        )
    if found.stopped == "time":
        output.warning("the time ran out before the gap closed; a larger --time-limit narrows it")
    if horizon.save_policy is not None:
        found.save(horizon.save_policy)
        output.note(f"Wrote {horizon.save_policy}.")
    with output.working("Simulating"):
        summary = PolicySummary.of(found, how["seed"])
    markov = {name: value and str(value) for name, value in vars(chain).items()}
    used = settings | money_settings | asked | how | markov | source.settings
    out.deliver(summary, _VIEWS, used)


def _outcomes(
    history: pd.DataFrame, states: list[str] | None, most: int, shape: StageFlags, sample: bool
) -> tuple[StageOutcomes, dict[str, Any]]:
    period, how = shape.drawing(sample=sample)
    stage = stage_outcomes(history, most, states, period=period, **how)
    if not stage.drawn:
        refuse("every row is an outcome already", method=shape.method)
    origin = "with the history's mean" if stage.drawn else "which are all that the data has"
    size = counted(int(np.size(stage.probabilities)), "outcome")
    output.note(f"A stage lasts {counted(period, 'row')} and has {size}, {origin}.")
    return stage, how | {"holding_period": period}
