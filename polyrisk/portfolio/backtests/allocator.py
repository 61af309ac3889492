"""An objective and its rules, applied to part of a table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from polyrisk.data.gate import PER_YEAR, PROBABILITIES, RowProbabilities
from polyrisk.data.oddities import already_judged
from polyrisk.data.scenarios import Scenarios
from polyrisk.errors import InfeasibleError, InputError
from polyrisk.inputs import Bools, Floats, Ints, listing, per_label, vector
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.backtests.forecasts import AsOf, for_listed
from polyrisk.portfolio.backtests.strategy import BacktestStrategy
from polyrisk.portfolio.diagnosis.explain import solved
from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.results import Portfolio
from polyrisk.portfolio.rules.binding import bound
from polyrisk.portfolio.rules.constraints import Constraints, Criterion, Relative
from polyrisk.portfolio.rules.rows import Rules
from polyrisk.portfolio.rules.translation import translate

BATCH = 16  # samples to a task. It is fixed, so that no answer depends on the number of workers
_BY_ASSET = ("holdings", "costs", "sell_costs", "benchmark")


class Decision(NamedTuple):
    """`risk` is NaN if the objective states none. Fixed weights have nothing to prove, and count
    as `proved`."""

    weights: Floats
    risk: float
    proved: bool


@dataclass(frozen=True, eq=False)
class Allocator:
    """Everything that `rules` gives by asset or by scenario is an array over the whole table."""

    strategy: BacktestStrategy
    rules: Constraints
    assets: pd.Index
    per_year: float | None
    absent: tuple[Any, ...] = ()  # the table's other assets, which are not listed

    @classmethod
    def of(cls, strategy: BacktestStrategy, history: Scenarios) -> "Allocator":
        """`history` does not have the benchmark among its assets."""
        assets, rules = history.assets, bound(history, strategy.constraints)[1]
        forecast = strategy.expected_returns
        if forecast is not None and not callable(forecast):
            forecast = AsOf.of(forecast, history.labels)
        strategy = replace(strategy, constraints=None, expected_returns=forecast)
        if strategy.is_fixed:
            fixed: Any = strategy.objective
            weights = pd.Series(per_label(fixed, "the fixed weights", assets), assets)
            strategy = replace(strategy, objective=weights)
        given = {name: getattr(rules, name) for name in _BY_ASSET}
        arrays: dict[str, Any] = {
            k: per_label(v, k, assets) for k, v in given.items() if v is not None
        }
        if rules.benchmark_returns is not None:
            arrays["benchmark_returns"] = history.series(
                rules.benchmark_returns, "benchmark_returns"
            )
        groups = rules.members(assets)
        rules = replace(rules, bounds=rules.box(assets), groups=groups, **arrays)
        return cls(strategy, rules, assets, history.per_year)

    def on(self, rows: Ints | slice, **changes: Any) -> "Allocator":
        """The same for these rows of the table."""
        if self.rules.benchmark_returns is not None:
            changes["benchmark_returns"] = np.asarray(self.rules.benchmark_returns)[rows]
        return replace(self, rules=replace(self.rules, **changes)) if changes else self

    def pinning(self, pinned: Bools, weights: Floats) -> "Allocator":
        """The same with these assets kept at their weights, whatever their bounds."""
        lower, upper = (np.where(pinned, weights, side) for side in self.rules.box(self.assets))
        return self.on(slice(None), bounds=(lower, upper))

    def among(self, kept: Bools) -> "Allocator":
        """The same without the other assets. A rule that names one of them counts it as 0."""
        if kept.all():
            return self
        rules, absent = self.rules, self.assets[~kept]
        if rules.benchmark is not None and np.asarray(rules.benchmark)[~kept].any():
            raise InputError(
                "the benchmark holds an unlisted asset; give benchmark_returns instead"
            )
        given = {name: getattr(rules, name) for name in _BY_ASSET}
        groups = {
            name: [a for a in group if a not in absent]
            for name, group in rules.members(self.assets).items()
        }
        lower, upper = rules.box(self.assets)
        narrowed = replace(
            rules,
            bounds=(lower[kept], upper[kept]),
            groups=groups
            | {f"{prefix}{asset}": [] for asset in absent for prefix in ("", "asset:")},
            convex=_padded(rules.convex, np.eye(kept.size)[:, kept]),
            **{name: value[kept] for name, value in given.items() if value is not None},
        )
        return replace(self, rules=narrowed, assets=self.assets[kept], absent=tuple(absent))

    @already_judged()
    def allocate(self, returns: Floats, labels: pd.Index, near: Floats | None = None) -> Decision:
        """The decision for checked returns. `near` only saves time."""
        objective, p = self.strategy.objective, np.full(len(returns), 1 / len(returns))
        if isinstance(objective, pd.Series):
            return self._fixed(objective)
        plain = Scenarios.checked(returns, p, labels, self.assets, stated_per_year=self.per_year)
        table = self.strategy.seen(plain, self.absent)
        if isinstance(objective, Measure | Relative):
            return self._least(objective, table, near)
        keywords: dict[str, Any] = {"constraints": self.rules}
        if callable(forecast := self.strategy.expected_returns) and self.strategy.takes_forecasts:
            keywords["expected_returns"] = for_listed(forecast(_frame(table)), self.absent)
        found = objective(_frame(table), **keywords)  # type: ignore[operator]
        if isinstance(found, Evaluation):
            proved = isinstance(found, Portfolio) and found.certificate.ok
            return Decision(vector(found.weights, "weights", self.assets), found.risk, proved)
        weights = per_label(found, "the weights that the objective gave", self.assets)
        return Decision(weights, np.nan, False)

    def _fixed(self, weights: pd.Series) -> Decision:
        if unlisted := [asset for asset in self.absent if weights[asset]]:
            raise InfeasibleError(
                f"the fixed weights hold {listing(unlisted)}, without a whole window of returns. "
                "Test on the dates that the assets share"
            )
        return Decision(weights[self.assets].to_numpy(), np.nan, True)

    @cached_property
    def _translated(self) -> Rules:
        return translate(self.rules, self.assets)

    def _least(self, risk: Criterion, table: Scenarios, near: Floats | None) -> Decision:
        """`minimize_risk`, proved in the same way, without the tables of its result."""
        problem, rules = Problem.under(table, self.rules, self._translated), self._translated
        if near is not None:
            near = rules.tighten(near.clip(rules.lower, rules.upper) / rules.size)
        proof = solved(problem, problem.program(problem.risk(risk)), near)
        x = proof.solution.point[: len(self.assets)] * rules.size
        weights = x.clip(rules.lower, rules.upper)
        return Decision(weights, problem.unit * proof.values[0], proof.certificate.ok)


def _frame(window: Scenarios) -> pd.DataFrame:
    """A frame for the user's function, from which the gate makes the same `Scenarios` again."""
    frame = pd.DataFrame(window.values, window.labels, window.assets, copy=True)
    frame.attrs[PER_YEAR] = len(frame), window.stated_per_year
    if window.weighted:
        frame.attrs[PROBABILITIES] = RowProbabilities(zip(window.labels, window.p, strict=True))
    return frame


def _padded(rules: Any, padding: Floats) -> Any:
    """Convex rules on all the assets, as rules on some of them."""
    if isinstance(rules, Mapping):
        return {name: _padded(rule, padding) for name, rule in rules.items()}
    if isinstance(rules, list | tuple):
        return [_padded(rule, padding) for rule in rules]
    return lambda x: rules(padding @ x)
