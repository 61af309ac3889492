"""A mandate with an objective, as a strategy to backtest."""

import os
from functools import partial
from pathlib import Path

import pandas as pd

from polyrisk.data.accounts.prices import Prices
from polyrisk.data.read import read_returns
from polyrisk.errors import InputError
from polyrisk.inputs import naming
from polyrisk.portfolio.backtests.strategy import BacktestStrategy, Objective
from polyrisk.portfolio.objectives import maximize_return, minimize_risk
from polyrisk.portfolio.ratio import maximize_ratio
from polyrisk.portfolio.rules.constraints import Constraints
from polyrisk.portfolio.rules.mandate import mandate_objective, read_mandate
from polyrisk.portfolio.rules.mandate_objective import StatedObjective


def read_strategy(
    path: str | os.PathLike[str], *, prices: Prices | None = None
) -> BacktestStrategy:
    """The `[objective]` of a mandate file, under its rules. `prices` are as in `read_mandate`."""
    rules, (_, stated) = read_mandate(path, prices=prices), mandate_objective(Path(path))
    if stated is None:
        raise InputError(f'{path} has no objective; add the lines [objective] and goal = "risk"')
    return strategy_of(stated, rules, Path(path))


def strategy_of(stated: StatedObjective, rules: Constraints, path: Path) -> BacktestStrategy:
    outlook = {key: stated.terms.get(key) for key in ("half_life", "means", "views")}
    if (file := stated.terms.get("expected_returns")) is not None:
        with naming(f"{path}: objective.expected_returns"):
            table = read_forecasts(path.expanduser().parent / os.path.expanduser(file))
        outlook["expected_returns"] = table
    return BacktestStrategy(_objective(stated), constraints=rules, **outlook)


def read_forecasts(path: Path) -> pd.DataFrame:
    """A file of expected returns per period, with a row for each date and a column by asset."""
    return read_returns(path, kind="returns", whole_history=True)


def _objective(stated: StatedObjective) -> Objective:
    if stated.goal == "fixed":
        return dict(stated.terms["weights"])
    if stated.goal == "return":
        return maximize_return
    rates = {key: stated.terms[key] for key in ("min_return", "risk_free") if key in stated.terms}
    solve = maximize_ratio if stated.goal == "ratio" else minimize_risk
    return partial(solve, risk=stated.criterion(), **rates)
