"""Walk forward: decide from the past alone, hold through what comes, and decide again."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import pandas as pd

from polyrisk.data.scenarios import Returns
from polyrisk.data.units import Rate, Span
from polyrisk.display import card
from polyrisk.errors import InputError, PolyriskError
from polyrisk.inputs import Progress, Vector, counted, number, silent, suggestion
from polyrisk.portfolio.backtests.allocator import Allocator
from polyrisk.portfolio.backtests.decisions import depends_on_holdings
from polyrisk.portfolio.backtests.forecasts import Forecast
from polyrisk.portfolio.backtests.halts import halts_of
from polyrisk.portfolio.backtests.notes import halt_notes, listing_notes
from polyrisk.portfolio.backtests.strategy import BacktestStrategy, Objective, are_weights
from polyrisk.portfolio.backtests.summary import summary
from polyrisk.portfolio.backtests.walk import Course
from polyrisk.portfolio.backtests.windows import history_of, windows_of
from polyrisk.portfolio.rules.binding import without_benchmarks
from polyrisk.portfolio.rules.constraints import Constraints


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """`weights` has a row for each rebalancing, labelled by the first date that they are held.

    `history` has each date's `return` after costs, `wealth`, `drawdown`, `turnover`, `cost`,
    `forecast_var`, `forecast_avar` and VaR `breach`; `equal` has the same for equal weights.
    `summary` sets the two side by side. `infeasible` has the reason for each window that was held.
    With a benchmark, the histories have `benchmark_return` and `benchmark_wealth`.
    """

    weights: pd.DataFrame
    history: pd.DataFrame
    equal: pd.DataFrame
    summary: pd.DataFrame
    infeasible: pd.Series
    tail: float
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        sizes = f"{len(self.weights):,} rebalancings over {len(self.history):,} periods"
        return f"Backtest({sizes}, final wealth {self.history['wealth'].iloc[-1]:.6g})"

    def _repr_html_(self) -> str:
        figures = {"Rebalancings": len(self.weights), "Periods": len(self.history)}
        tables = {
            "Summary": self.summary,
            "Weights": self.weights,
            "Windows held": self.infeasible.to_frame(),
            "Notes": pd.DataFrame({"note": self.notes}),
        }
        return card("Backtest", figures | {"Tail": self.tail}, tables)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Mapping[str, Backtest]):
    """The `Backtest` of each strategy, by its name. All were run on the same dates."""

    runs: Mapping[str, Backtest]

    def __getitem__(self, name: str) -> Backtest:
        if name not in self.runs:
            raise KeyError(f"there is no strategy {name!r}{suggestion(name, self.runs)}")
        return self.runs[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.runs)

    def __len__(self) -> int:
        return len(self.runs)

    @property
    def summary(self) -> pd.DataFrame:
        """A column for each strategy."""
        columns = {name: run.summary["portfolio"] for name, run in self.items()}
        return pd.concat(columns, axis=1, sort=False)

    def __repr__(self) -> str:
        periods = counted(len(next(iter(self.values())).history), "period")
        return f"Comparison({', '.join(map(repr, self))} over {periods})"

    def _repr_html_(self) -> str:
        return card("Strategies compared", {"Strategies": len(self)}, {"Summary": self.summary})


def backtest(
    returns: Returns,
    objective: Objective | BacktestStrategy | Mapping[str, Objective | BacktestStrategy],
    *,
    window: Span,
    step: Span = 1,
    growing: bool = False,
    constraints: Constraints | None = None,
    costs: float | Vector | None = None,
    sell_costs: float | Vector | None = None,
    expected_returns: Forecast | None = None,
    half_life: Span | None = None,
    means: Mapping[Any, Rate] | None = None,
    views: Sequence[str] | None = None,
    per_year: float | None = None,
    tail: float | None = None,
    on_infeasible: Literal["stop", "hold"] = "stop",
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Any:
    """At each `step`, apply the objective to the last `window` rows, or if `growing` to all.

    `objective` is a measure to minimise, a function such as `partial(maximize_ratio, risk=…)`,
    fixed weights or a `BacktestStrategy`, and the result is a `Backtest`. A mapping of names to
    these gives a `Comparison`. `window` may be a time, as in "3 years". With a `step` of "week",
    "month", "quarter" or "year", the decision is made at the close of the last row of each.

    `expected_returns`, `half_life`, `means` and `views` apply to each window, as a
    `BacktestStrategy` describes. `per_year` is by default that of the returns.
    `costs` are charged on each trade; by default they are those of the constraints. `tail` is for
    the forecasts, and is by default the measure's own, or 0.05. A window that has no optimum
    raises its error, unless `on_infeasible` is "hold". A blank between an asset's returns is a
    halt: it earns nothing and cannot be traded, and its next return is from its last price.

    >>> from polyrisk import WorstCase
    >>> run = backtest([[0.1, -0.1], [0.1, 0.2], [0.0, -0.5]], WorstCase(), window=1)
    >>> run.history["wealth"].round(9).tolist()
    [1.1, 0.55]
    """
    if on_infeasible not in ("stop", "hold"):
        raise InputError(f"on_infeasible must be 'stop' or 'hold', not {on_infeasible!r}")
    several = isinstance(objective, Mapping) and not are_weights(objective)
    given: Any = objective if several else {None: objective}
    if not given:
        raise InputError('there are no strategies; give some, as in {"least risk": AVaR()}')
    outlook: dict[str, Any] = {"half_life": half_life, "means": means, "views": views}
    plain = partial(
        BacktestStrategy.of, constraints=constraints, expected_returns=expected_returns, **outlook
    )
    strategies = {name: _named(name, plain, one) for name, one in given.items()}
    rules = (one.constraints for one in strategies.values())
    history = without_benchmarks(history_of(returns, per_year), constraints, *rules)
    # Every strategy is checked before the first is run.
    ready = {name: _named(name, Allocator.of, one, history) for name, one in strategies.items()}
    table, level = history.returns, None if tail is None else number(tail, "tail", 0, 1)
    windows, shared = windows_of(history, window, step, growing), constraints or Constraints()
    stops = on_infeasible == "stop"
    course = Course(table, halts_of(table), windows, costs, sell_costs, shared, stops, executor)
    notes = (*history.rows.notes, *listing_notes(table, windows, growing))
    run, tell = partial(_run, course, level, notes), progress or silent
    if not several:
        return run(ready[None], tell)
    runs = {
        name: _named(name, run, allocator, partial(_part, tell, name, k, len(ready)))
        for k, (name, allocator) in enumerate(ready.items())
    }
    return Comparison(runs)


def _run(
    course: Course,
    tail: float | None,
    notes: tuple[str, ...],
    allocator: Allocator,
    progress: Progress,
) -> Backtest:
    strategy, dates = allocator.strategy, course.table.index
    walk = course.walk(allocator, level := strategy.tail if tail is None else tail, progress)
    terms = len(course.windows), level, allocator.per_year
    own, equal = summary(walk.history, *terms, walk.unproved), summary(walk.equal, *terms)
    if course.executor is not None and depends_on_holdings(allocator.rules):
        notes += (
            "With turnover or costs in the rules each window needs the last, so they ran in turn.",
        )
    if strategy.expected_returns is not None and not strategy.takes_forecasts:
        notes += ("The objective has no use for expected returns, so they changed nothing.",)
    reasons = list(walk.failures.values())
    return Backtest(
        walk.weights,
        walk.history,
        walk.equal,
        pd.DataFrame({"portfolio": own, "equal weights": equal}),
        pd.Series(reasons, dates[list(walk.failures)], dtype=object, name="reason"),
        level,
        (*notes, *halt_notes(course.table, course.halts, walk.bent)),
    )


def _named(name: str | None, work: Any, *arguments: Any) -> Any:
    """An error says which strategy it came from."""
    try:
        return work(*arguments)
    except PolyriskError as error:
        if name is not None:
            error.args = (f"strategy {name!r}: {error}", *error.args[1:])
        raise


def _part(progress: Progress, name: str, k: int, of: int, share: float, text: str) -> None:
    progress((k + share) / of, f"{name}: {text}")
