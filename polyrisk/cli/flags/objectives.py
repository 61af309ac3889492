"""From --objective and its flags to the function that optimises."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import pandas as pd

from polyrisk.cli.flags.groups import refuse, unless_default
from polyrisk.cli.flags.options import RiskFree, flag, paths_in
from polyrisk.cli.flags.rates import row_rate
from polyrisk.cli.flags.sources import Data, load_named
from polyrisk.data.units import has_unit, rate
from polyrisk.portfolio.budgets import risk_budget
from polyrisk.portfolio.objectives import maximize_return, minimize_risk
from polyrisk.portfolio.ratio import maximize_ratio
from polyrisk.portfolio.results import Portfolio
from polyrisk.portfolio.rules.constraints import Constraints, Criterion


class Objective(StrEnum):
    least_risk = "risk"
    greatest_return = "return"
    best_ratio = "ratio"
    risk_budget = "budget"


@dataclass(frozen=True)
class ObjectiveFlags:
    objective: Annotated[
        Objective | None,
        unless_default(
            flag(
                "--objective",
                "GOAL",
                "Objective",
                "risk (the least), return (the greatest within --limit), ratio (the best) or "
                "budget (shares of the risk). Default: the mandate's, or risk.",
            )
        ),
    ] = Objective.least_risk
    min_return: Annotated[
        str | None,
        flag("--min-return", "R", "Objective", "The least mean return, per period or 7%/year."),
    ] = None
    risk_free: RiskFree = None
    budgets: Annotated[
        str | None,
        flag("--budgets", "FILE", "Objective", "Shares of the risk, or A=2,*=1. Default: equal."),
    ] = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "objective", self.objective or Objective.least_risk)
        if self.objective is not Objective.least_risk:
            refuse("it is for --objective risk", min_return=self.min_return)
        if self.objective is not Objective.risk_budget:
            refuse("it is for --objective budget", budgets=self.budgets)
        if self.objective is not Objective.best_ratio:
            refuse("it is for --objective ratio", risk_free=self.risk_free)
        elif self.risk_free is None:
            object.__setattr__(self, "risk_free", 0.0)
        for name, value in self.rates(252).items():  # only a rate with a unit waits for the data
            if not has_unit(str(getattr(self, name))):
                object.__setattr__(self, name, value)

    @property
    def paths(self) -> list[Path]:
        return list(paths_in(self.budgets))

    def shares(self, assets: pd.Index) -> pd.Series | None:
        return None if self.budgets is None else load_named(self.budgets, "--budgets", assets)

    def rates(self, per_year: float | None) -> dict[str, Any]:
        """The rates for each row, by name."""
        typed = {"min_return": self.min_return, "risk_free": self.risk_free}
        flags = {name: f"--{name.replace('_', '-')}" for name in typed}
        return {k: None if x is None else rate(x, flags[k], per_year) for k, x in typed.items()}

    def settings(self, per_year: float | None) -> dict[str, Any]:
        return vars(self) | self.rates(per_year)

    def function(
        self, risk: Criterion, assets: pd.Index, **keywords: Any
    ) -> Callable[..., Portfolio]:
        """What takes returns and constraints to the portfolio."""
        if self.objective is Objective.greatest_return:
            return partial(maximize_return, **keywords)
        if self.objective is Objective.risk_budget:
            return partial(risk_budget, risk=risk, budgets=self.shares(assets), **keywords)
        if self.risk_free is not None:
            return partial(maximize_ratio, risk=risk, risk_free=self.risk_free, **keywords)
        return partial(minimize_risk, risk=risk, min_return=self.min_return, **keywords)

    def optimize(self, data: Data, risk: Criterion, constraints: Constraints) -> Portfolio:
        row_rate(self.min_return, "--min-return", data.scenarios.per_year)
        row_rate(self.risk_free, "--risk-free", data.scenarios.per_year)
        solve = self.function(risk, data.returns.columns, **data.keywords)
        return solve(data.scenarios, constraints=constraints)
