"""Walk forward: decide from the past alone, hold through what comes, and decide again."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from polyrisk.data.files.reading import label
from polyrisk.data.scenarios import Returns
from polyrisk.display import card
from polyrisk.errors import InfeasibleError, InputError, UnboundedError
from polyrisk.inputs import Bools, Floats, Progress, Vector, listing, number, per_label
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.backtests.allocator import Allocator, Objective
from polyrisk.portfolio.backtests.decisions import decisions, depends_on_holdings
from polyrisk.portfolio.backtests.halts import estimated, halts_of, tradable
from polyrisk.portfolio.backtests.ledger import Ledger, summary
from polyrisk.portfolio.backtests.windows import (
    Window,
    history_of,
    windows_of,
)
from polyrisk.portfolio.rules.constraints import Constraints, Relative, measure_of, require_weights


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """`weights` has a row for each rebalancing, labelled by the first date that they are held.

    `history` has each date's `return` after costs, `wealth`, `drawdown`, `turnover`, `cost`,
    `forecast_var`, `forecast_avar` and VaR `breach`; `equal` has the same for equal weights.
    `summary` sets the two side by side. `infeasible` has the reason for each window that was held.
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


def backtest(
    returns: Returns,
    objective: Objective,
    *,
    window: int,
    step: int = 1,
    growing: bool = False,
    constraints: Constraints | None = None,
    costs: float | Vector | None = None,
    tail: float | None = None,
    on_infeasible: Literal["stop", "hold"] = "stop",
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Every `step` rows, apply the objective to the last `window` rows, or if `growing` to all.

    `objective` is a measure to minimise, or a function such as `partial(maximize_ratio, risk=…)`.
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
    history = history_of(returns)
    table = history.returns
    allocator = Allocator.of(objective, constraints, history)
    windows, level = windows_of(table, window, step, growing), _tail(objective, tail)
    start, prices = _trading(allocator, costs)
    own, equal = Ledger(start, prices, level), Ledger(start, prices, level)
    halts = halts_of(table)
    booked, known = np.where(halts, 0, table.to_numpy()), estimated(table, halts)
    chosen, failures, bent = [], {}, []
    with closing(decisions(allocator, known, windows, own, executor)) as decided:
        for k, (first, now, listed, halted) in enumerate(windows):
            allocation, forced = next(decided)
            if not isinstance(allocation, np.ndarray):
                if on_infeasible == "stop":
                    raise _stopped(allocation, table.index[now])
                failures[now], allocation = str(allocation), own.weights
            elif forced:
                bent.append(now)
            chosen.append(allocation)
            past, coming = known.to_numpy()[first:now], slice(now, now + int(step))
            even = tradable(listed / listed.sum(), equal.weights, halted)
            for ledger, weights in ((own, allocation), (equal, even)):
                ledger.hold(weights, past, booked[coming], table.index[coming])
            if progress:
                progress((k + 1) / len(windows), f"{k + 1:,} of {len(windows):,} windows")
    ours, theirs = (ledger.history(table.index[windows[0].now :]) for ledger in (own, equal))
    both = {"portfolio": ours, "equal weights": theirs}
    return Backtest(
        pd.DataFrame(chosen, table.index[[one.now for one in windows]], table.columns),
        ours,
        theirs,
        pd.DataFrame({name: summary(one, len(windows), level) for name, one in both.items()}),
        pd.Series(
            list(failures.values()), table.index[list(failures)], dtype=object, name="reason"
        ),
        level,
        (
            *history.rows.notes,
            *_notes(allocator, table, windows, growing, executor),
            *_halt_notes(table, halts, bent),
        ),
    )


def _trading(allocator: Allocator, costs: float | Vector | None) -> tuple[Floats, Floats]:
    """The weights at the start, and the price of trading each asset."""
    rules, assets = allocator.rules, allocator.assets
    prices = per_label(next(c for c in (costs, rules.costs, 0) if c is not None), "costs", assets)
    if ((prices < 0) | (prices >= 1)).any():
        raise InputError(f"costs are shares of each trade, such as 0.001, not {costs!r}")
    if abs(rules.budget or 0) > 10:
        raise InputError(
            f"a backtest's weights are shares of wealth; the budget is {rules.budget:g}"
        )
    held = per_label(0 if rules.holdings is None else rules.holdings, "holdings", assets)
    require_weights(held, rules.budget)
    return held, prices


def _tail(objective: Objective, given: float | None) -> float:
    risk = objective.keywords.get("risk") if isinstance(objective, partial) else objective
    own = measure_of(risk).tails if isinstance(risk, Measure | Relative) else ()
    return next((t for t in own if t < 1), 0.05) if given is None else number(given, "tail", 0, 1)


def _stopped(error: InfeasibleError | UnboundedError, date: object) -> Exception:
    day = date.date() if isinstance(date, pd.Timestamp) and date == date.normalize() else date
    message = f"in the window before {day}, {error}. Or choose to hold through such windows"
    if isinstance(error, InfeasibleError):
        return InfeasibleError(message, error.rules)
    return UnboundedError(message, error.direction)


def _notes(
    allocator: Allocator,
    table: pd.DataFrame,
    windows: list[Window],
    growing: bool,
    executor: Executor | None,
) -> Iterator[str]:
    listed = np.array([window.listed for window in windows])
    if (late := listed.any(axis=0) & ~listed[0]).any():
        yield f"These join once they have a whole window: {listing(table.columns[late])}."
        if growing:
            yield "When an asset joins, the growing window starts again from its first return."
    if (never := ~listed.any(axis=0)).any():
        yield f"These never have a whole window: {listing(table.columns[np.asarray(never)])}."
    if (ended := listed.any(axis=0) & table.iloc[-1].isna().to_numpy()).any():
        yield f"These end early, and are sold at their last price: {listing(table.columns[ended])}."
    if executor is not None and depends_on_holdings(allocator.rules):
        yield "With turnover or costs in the rules each window needs the last, so they ran in turn."


def _halt_notes(table: pd.DataFrame, halts: Bools, bent: list[int]) -> Iterator[str]:
    if halts.any():
        dates = listing(map(label, table.index[halts.sum(axis=1) > 0]), 3)
        yield (
            "These keep their last price, and cannot be traded, while they have no quote: "
            f"{listing(table.columns[halts.sum(axis=0) > 0])}, at {dates}."
        )
    if bent:
        yield (
            f"A halt left no way to keep the rules at {listing(map(label, table.index[bent]))}. "
            "The assets that could be traded made up the difference."
        )
