"""The strategies that `polyrisk backtest` compares, and how each window is read."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import pandas as pd

from polyrisk.cli import output
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.options import flag, paths_in
from polyrisk.cli.flags.rules import RuleFlags
from polyrisk.cli.flags.sources import Source, stated_rates
from polyrisk.errors import InputError
from polyrisk.portfolio.backtests.strategy import BacktestStrategy
from polyrisk.portfolio.backtests.strategy_file import read_forecasts, strategy_of
from polyrisk.portfolio.rules.mandate import mandate_files, mandate_objective
from polyrisk.portfolio.rules.mandate_objective import StatedObjective

_PANEL = "Strategies"


@dataclass(frozen=True)
class StrategyFlags:
    strategy: Annotated[
        list[Path] | None,
        flag("--strategy", "FILE", _PANEL, "A mandate with an objective. Repeat it to compare."),
    ] = None
    expected_returns: Annotated[
        Path | None,
        flag("--expected-returns", "FILE", _PANEL, "Dates by assets, read as of each decision."),
    ] = None
    half_life: Annotated[
        str | None, flag("--half-life", "TIME", _PANEL, "Decay each window: rows, or '1 year'.")
    ] = None
    means: Annotated[
        str | None,
        flag("--means", "MEANS", _PANEL, "Shift each window to these: a file, or 'A=6%/year'."),
    ] = None
    view: Annotated[
        list[str] | None,
        flag("--view", "VIEW", _PANEL, "On each window's means, such as 'A - B >= 2%/year'."),
    ] = None
    per_year: Annotated[
        float | None, flag("--per-year", "N", _PANEL, "Rows in a year. Default: from the dates.")
    ] = None

    @property
    def paths(self) -> list[Path]:
        named = [path for file in self.strategy or () for path in mandate_files(file)]
        named += paths_in(self.means)
        return named if self.expected_returns is None else [*named, self.expected_returns]

    @property
    def settings(self) -> dict[str, Any]:
        files = {
            "strategy": [str(path) for path in self.strategy or ()],
            "expected_returns": self.expected_returns and str(self.expected_returns),
        }
        return vars(self) | files

    def outlook(self) -> dict[str, Any]:
        """The keywords of the backtest that apply to each window."""
        table = None if self.expected_returns is None else read_forecasts(self.expected_returns)
        means = None if self.means is None else dict(stated_rates(self.means, "--means"))
        beliefs = {"half_life": self.half_life, "means": means, "views": self.view or None}
        return {"expected_returns": table} | beliefs

    def assets_of(self, source: Source, rules: RuleFlags) -> Source:
        """FILE, less every column that is a benchmark."""
        for path in self.strategy or [rules.mandate]:  # type: ignore[list-item]
            source = replace(rules, mandate=path).assets_of(source)
        return source

    def read(self, rules: RuleFlags, returns: pd.DataFrame) -> dict[str, BacktestStrategy]:
        """By name. The flags for rules amend each mandate."""
        refuse("each --strategy is a mandate of its own", mandate=rules.mandate)
        found: dict[str, BacktestStrategy] = {}
        for path in self.strategy or ():
            name, stated = mandate_objective(path)
            if name in found:
                raise InputError(f'two strategies are called {name!r}; put name = "..." in {path}')
            if stated is None:
                output.note(f"{path} has no [objective], so it takes the least AVaR at tail 0.05.")
                stated = StatedObjective()
            own = replace(rules, mandate=path)
            constraints, _ = own.constraints(stated.criterion(), returns.columns, returns)
            found[name] = strategy_of(stated, constraints, path)
        return found
