"""From a history and the flags of a long horizon to a policy and its outlook."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd

from polyrisk.cli import output
from polyrisk.cli.flags.chain import PANEL, ChainFlags
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.money import MoneyFlags
from polyrisk.cli.flags.options import flag
from polyrisk.cli.flags.rules import BoundFlags
from polyrisk.cli.flags.seeds import Answer, SeedFlags
from polyrisk.cli.flags.sources import Source
from polyrisk.cli.flags.trees import StageFlags
from polyrisk.data.oddities import already_judged
from polyrisk.data.outcomes import StageOutcomes, stage_outcomes
from polyrisk.data.scenarios import Scenarios
from polyrisk.documents.seeds import SeedSpread
from polyrisk.dynamic.multistage.lattices.saving import write_document
from polyrisk.errors import InputError
from polyrisk.inputs import Progress, count, counted, number
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.plans.horizon import MAX_STAGES
from polyrisk.portfolio.plans.policy import Policy
from polyrisk.portfolio.plans.policy_training import plan_policy
from polyrisk.portfolio.plans.timeline import duration, whole_stages
from polyrisk.report.policy import PolicySummary

_DEFAULTS = {"outcomes": 50, "tolerance": 1e-3, "time_limit": 60.0, "paths": 500}
_STAGES = ("--stages", "N", PANEL, "The number of stages, or a time such as '30 years'.")


@dataclass(frozen=True)
class HorizonFlags:
    stages: Annotated[str, flag(*_STAGES)]
    outcomes: Annotated[
        int | None, flag("--outcomes", "N", PANEL, "The most outcomes of a stage. Default: 50.")
    ] = None
    tolerance: Annotated[
        float | None,
        flag("--tolerance", "T", PANEL, "The gap allowed, as a share of wealth. Default: 0.001."),
    ] = None
    time_limit: Annotated[
        float | None,
        flag("--time-limit", "SECONDS", PANEL, "Stop training after this. Default: 60."),
    ] = None
    paths: Annotated[
        int | None, flag("--paths", "N", PANEL, "The paths to simulate. Default: 500.")
    ] = None
    save_policy: Annotated[
        Path | None, flag("--save-policy", "FILE", PANEL, "Write the policy as a .json file.")
    ] = None
    evidence: Annotated[
        bool, flag("--evidence", None, PANEL, "Keep in the JSON what an audit of the bounds needs.")
    ] = False

    def settings(self, per_year: float | None) -> dict[str, Any]:
        used = _DEFAULTS | {name: v for name, v in vars(self).items() if v is not None}
        if (stages := whole_stages(self.stages, "--stages", per_year)) > MAX_STAGES:
            raise InputError(
                f"--stages must be at most {MAX_STAGES}, not {stages}; a longer --holding-period "
                "needs fewer"
            )
        return {
            "stages": stages,
            "outcomes": count(used["outcomes"], "--outcomes"),
            "tolerance": number(used["tolerance"], "--tolerance", 1e-8, 1),
            "time_limit": number(used["time_limit"], "--time-limit", 0),
            "paths": count(used["paths"], "--paths", 2),
        }


@dataclass(frozen=True)
class OptionalHorizonFlags(HorizonFlags):
    stages: Annotated[str | None, flag(*_STAGES)] = None  # type: ignore[assignment]


def trained(
    source: Source,
    measure: Measure,
    *,
    horizon: HorizonFlags,
    chain: ChainFlags,
    money: MoneyFlags,
    rules: BoundFlags,
    shape: StageFlags,
    repeat: SeedFlags,
) -> tuple[PolicySummary, SeedSpread | None, dict[str, Any]]:
    """The policy with its outlook, how it moves between seeds, and the settings that made them."""
    if not isinstance(history := source.content, pd.DataFrame):
        raise InputError(
            "--stages needs a history of returns, but FILE is a tree; use polyrisk plan without it"
        )
    period, how = shape.drawing(sample=source.settings["synthetic"], per_year=source.per_year)
    asked = horizon.settings(per_year := source.stages_per_year(period))
    transitions, states = chain.load(history.index)
    stage = stage_outcomes(history, asked["outcomes"], states, period=period, **how)
    if not stage.drawn:
        refuse("every row is an outcome already", method=shape.method, seeds=repeat.seeds)
    _describe(stage, period, per_year, shape, measure)
    keywords, money_settings = money.keywords_by_stage(
        history.columns, asked["stages"], rules, measure, source
    )

    def train(stage: StageOutcomes, progress: Progress | None = None) -> Policy:
        return plan_policy(
            _table(stage, per_year),
            measure,
            transitions=transitions,
            states=stage.states,
            start=chain.start,
            evidence=horizon.evidence and progress is not None,  # other seeds need none
            progress=progress,
            **{name: asked[name] for name in ("stages", "tolerance", "time_limit")},
            **keywords,
        )

    def again(seed: int) -> Answer:
        other: dict[str, Any] = how | {"seed": seed}
        return Answer.of(
            train(stage_outcomes(history, asked["outcomes"], states, period=period, **other))
        )

    with output.working("Planning") as progress:
        found = train(stage, progress)
    if stage.drawn or period > 1:
        drawn = how | {"outcomes": asked["outcomes"], "holding_period": period, "states": states}
        found = replace(found, _horizon=replace(found.problem, drawn=drawn))
    if found.stopped == "time":
        output.warning("the time ran out before the gap closed; a larger --time-limit narrows it")
    if horizon.save_policy is not None:
        # An audit reads the history with these settings.
        write_document(found.document() | {"settings": source.settings}, horizon.save_policy)
        output.note(f"Wrote {horizon.save_policy}.")
    spread = repeat.spread(lambda: Answer.of(found), again, how) if stage.drawn else None
    fresh: dict[str, Any] = {}
    if stage.drawn:
        whole = stage_outcomes(history, len(history), states, period=period)
        fresh = {"fresh": _table(whole, per_year), "states": whole.states}
        runs = counted(len(whole.returns), "return")
        output.note(f"Fresh paths are drawn from all the history's {runs} over one stage.")
    outlook = None
    if math.isfinite(found.risk):
        with output.working("Simulating"):
            outlook = found.outlook(asked["paths"], seed=how["seed"], **fresh)
    markov = {name: value and str(value) for name, value in vars(chain).items()}
    used = money_settings | asked | how | {"holding_period": period} | markov | source.settings
    return PolicySummary(found, outlook), spread, used


def _table(stage: StageOutcomes, per_year: float | None) -> Scenarios:
    with already_judged():
        return Scenarios(stage.returns, probabilities=stage.probabilities, per_year=per_year)


def _describe(
    stage: StageOutcomes, period: int, per_year: float | None, shape: StageFlags, measure: Measure
) -> None:
    origin = "with the history's mean" if stage.drawn else "which are all that the data has"
    size = counted(int(np.size(stage.probabilities)), "outcome")
    time = f" ({duration(1, per_year)})" if per_year else ""
    output.note(f"A stage lasts {counted(period, 'row')}{time} and has {size}, {origin}.")
    if stage.drawn:
        shape.recommend()
    if measure.tails and measure.tails[0] <= stage.probabilities.min() < 1 and not stage.states:
        output.note(
            f"The tail of {measure.tails[0]:g} is no larger than any outcome, so it is the worst "
            "case. A wider --tail or more outcomes would change that."
        )
