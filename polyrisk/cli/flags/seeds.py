"""`--seeds`: solve a sampled plan again with other seeds, and say how far the answer moves."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple, TypeVar

import pandas as pd

from polyrisk.cli import output
from polyrisk.cli.flags.delivery import Views
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.options import flag
from polyrisk.cli.flags.sources import Source
from polyrisk.cli.flags.trees import PANEL, redrawn
from polyrisk.data.notes import warn
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.documents.seeds import SeedSpread, seed_fields
from polyrisk.errors import DataWarning, InputError, PolyriskError
from polyrisk.inputs import count
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.plans.plan import Plan, plan_portfolio
from polyrisk.portfolio.plans.policy import Policy
from polyrisk.report.layout import page
from polyrisk.report.seeds import seed_section

R = TypeVar("R")
_MOST = 1_000


class Answer(NamedTuple):
    """The first holdings, in money, and the risk."""

    holdings: pd.Series
    risk: float

    @classmethod
    def of(cls, plan: Plan | Policy) -> "Answer":
        if isinstance(plan, Plan):
            return cls(plan.holdings.iloc[0], plan.risk)
        return cls(plan.holdings if math.isfinite(plan.risk) else pd.Series(), plan.risk)


@dataclass(frozen=True)
class SeedFlags:
    seeds: Annotated[
        int | None,
        flag("--seeds", "N", PANEL, "Solve with N seeds, and say how far the answer moves."),
    ] = None

    def __post_init__(self) -> None:
        if self.seeds is not None and count(self.seeds, "--seeds", 2) > _MOST:
            raise InputError(f"--seeds must be at most {_MOST:,}, not {self.seeds:,}")

    def check(self, source: Source) -> None:
        if isinstance(source.content, ScenarioTree):
            refuse("FILE is a tree already", seeds=self.seeds)

    def of_plan(
        self,
        plan: Plan,
        measure: Measure,
        keywords: dict[str, Any],
        source: Source,
        origin: dict[str, Any],
    ) -> SeedSpread | None:
        """`origin` has the settings that the plan's tree was built by."""

        def solve(seed: int) -> Answer:
            return Answer.of(plan_portfolio(redrawn(source, origin, seed), measure, **keywords))

        return self.spread(lambda: Answer.of(plan), solve, origin)

    def spread(
        self, first: Callable[[], Answer], solve: Callable[[int], Answer], how: dict[str, Any]
    ) -> SeedSpread | None:
        """`how` has the method and the seed of the `first` answer, if anything was drawn."""
        if "seed" not in how:
            return None
        if self.seeds is None:
            output.note("The answer depends on the seed; --seeds 5 shows by how much.")
            return None
        answers = {how["seed"]: first()}
        # The first answer has given the warnings about the data.
        quiet = warnings.catch_warnings(action="ignore", category=DataWarning)
        with quiet, output.working("Trying other seeds") as progress:
            for seed in range(how["seed"] + 1, how["seed"] + self.seeds):
                progress(len(answers) / self.seeds, f"seed {seed}")
                answers[seed] = _attempt(solve, seed)
        return _compared(answers, how["method"])


def _attempt(solve: Callable[[int], Answer], seed: int) -> Answer:
    try:
        return solve(seed)
    except PolyriskError as error:
        error.args = (f"the first seed has an answer, but with --seed {seed}, {error}",)
        raise


def _compared(answers: dict[int, Answer], method: str) -> SeedSpread | None:
    if unsure := [seed for seed, answer in answers.items() if math.isinf(answer.risk)]:
        output.warning(
            f"the seeds cannot be compared, as the time ran out before seed {unsure[0]} had a "
            "policy; raise --time-limit"
        )
        return None
    held = pd.DataFrame([answer.holdings for answer in answers.values()], list(answers))
    risks, totals = pd.Series({seed: a.risk for seed, a in answers.items()}), held.sum(axis=1)
    weights = held.div(totals.where(totals > 0), axis=0).fillna(0.0)  # a saver may start with 0
    spread = SeedSpread(weights, risks, float(totals.mean()), method)
    for text in spread.warnings:
        warn(text)  # so that it also heads a page
    return spread


def with_seeds(views: Views[R], spread: SeedSpread | None) -> Views[R]:
    if spread is None:
        return views
    return replace(
        views,
        page=lambda result: page(views.page(result), seed_section(spread)),
        fields=lambda result: views.fields(result) | {"seeds": seed_fields(spread)},
    )
