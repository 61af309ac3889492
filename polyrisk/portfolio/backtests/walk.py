"""One strategy's walk through a history: decide from the past, hold, and decide again."""

from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from polyrisk.errors import InfeasibleError, InputError, UnboundedError
from polyrisk.inputs import Bools, Floats, Progress, Vector, per_label
from polyrisk.portfolio.backtests.allocator import Allocator, Decision
from polyrisk.portfolio.backtests.decisions import decisions
from polyrisk.portfolio.backtests.halts import estimated, tradable
from polyrisk.portfolio.backtests.ledger import Ledger, Period
from polyrisk.portfolio.backtests.windows import Known, Window
from polyrisk.portfolio.rules.constraints import Constraints, require_weights


class Walk(NamedTuple):
    """`failures` has the reason, by row, for each window that was held. At the rows that are
    `bent`, a halt left no way to keep the rules."""

    weights: pd.DataFrame
    history: pd.DataFrame
    equal: pd.DataFrame
    failures: dict[int, str]
    bent: list[int]
    unproved: int


@dataclass(frozen=True, eq=False)
class Course:
    """What all the strategies share. The costs that are None are left to each one's rules, and
    then to the `shared` rules."""

    table: pd.DataFrame
    halts: Bools
    windows: list[Window]
    costs: float | Vector | None
    sell_costs: float | Vector | None
    shared: Constraints
    stops: bool
    executor: Executor | None

    def walk(self, allocator: Allocator, tail: float, progress: Progress) -> Walk:
        table, windows, start = self.table, self.windows, _start(allocator)
        own, equal = (Ledger(start, *self._prices(allocator.rules), tail) for _ in range(2))
        booked = np.ascontiguousarray(np.where(self.halts, 0, table.to_numpy()))
        known = Known(np.ascontiguousarray(estimated(table, self.halts).to_numpy()), table.index)
        ends = [window.now for window in windows[1:]] + [len(table)]
        past = np.nan_to_num(known.values)
        chosen, failures, bent, unproved = [], {}, [], 0
        with closing(decisions(allocator, known, windows, own, self.executor)) as decided:
            for k, (first, now, listed, halted) in enumerate(windows):
                decision, forced = next(decided)
                if not isinstance(decision, Decision):
                    if self.stops:
                        raise _stopped(decision, table.index[now])
                    failures[now], decision = str(decision), Decision(own.weights, np.nan, False)
                elif forced:
                    bent.append(now)
                chosen.append(decision.weights)
                unproved += forced or not decision.proved
                period = Period.of(past[first:now], booked[now : ends[k]], table.index, now)
                own.hold(decision.weights, period)
                equal.hold(tradable(listed / listed.sum(), equal.weights, halted), period)
                progress((k + 1) / len(windows), f"{k + 1:,} of {len(windows):,} windows")
        tested, benchmark = slice(windows[0].now, None), _benchmark(allocator.rules, booked)
        beside = None if benchmark is None else benchmark[tested]
        ours, theirs = (ledger.history(table.index[tested], beside) for ledger in (own, equal))
        dates = table.index[[window.now for window in windows]]
        targets = pd.DataFrame(chosen, dates, table.columns)
        return Walk(targets, ours, theirs, failures, bent, unproved)

    def _prices(self, rules: Constraints) -> tuple[Floats, Floats]:
        """The full price of buying each asset, and of selling it, whatever the `cost_horizon`."""
        buy = next(c for c in (self.costs, rules.costs, self.shared.costs, 0) if c is not None)
        sales = self.sell_costs, rules.sell_costs, self.shared.sell_costs, buy
        sell = next(c for c in sales if c is not None)
        return self._shares(buy, "costs"), self._shares(sell, "sell_costs")

    def _shares(self, costs: float | Vector, what: str) -> Floats:
        prices = per_label(costs, what, self.table.columns)
        if (wrong := (prices < 0) | (prices >= 1)).any():
            raise InputError(
                f"{what} are shares of each trade, such as 0.001, not {prices[wrong][0]:g}"
            )
        return prices


def _start(allocator: Allocator) -> Floats:
    rules = allocator.rules
    if abs(rules.budget or 0) > 10:
        raise InputError(
            f"a backtest's weights are shares of wealth; the budget is {rules.budget:g}"
        )
    held = per_label(0 if rules.holdings is None else rules.holdings, "holdings", allocator.assets)
    require_weights(held, rules.budget)
    return held


def _benchmark(rules: Constraints, returns: Floats) -> Floats | None:
    """A benchmark of weights is restored to them every period, at no cost."""
    if rules.benchmark is not None:
        return np.asarray(np.nan_to_num(returns) @ np.asarray(rules.benchmark))
    return None if rules.benchmark_returns is None else np.asarray(rules.benchmark_returns)


def _stopped(error: InfeasibleError | UnboundedError, date: object) -> Exception:
    day = date.date() if isinstance(date, pd.Timestamp) and date == date.normalize() else date
    message = f"in the window before {day}, {error}. Or choose to hold through such windows"
    if isinstance(error, InfeasibleError):
        return InfeasibleError(message, error.rules)
    return UnboundedError(message, error.direction)
