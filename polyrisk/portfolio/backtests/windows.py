"""What is known at each rebalancing, and the decision taken from that alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from polyrisk.data.files.reading import label
from polyrisk.data.scenarios import Returns, Scenarios
from polyrisk.data.units import Span, whole_rows
from polyrisk.errors import InfeasibleError, InputError, UnboundedError
from polyrisk.inputs import DATED, Bools, Floats, number, require_unique
from polyrisk.portfolio.backtests.allocator import Allocator, Decision
from polyrisk.portfolio.backtests.halts import halts_of
from polyrisk.portfolio.backtests.schedule import rebalancings

Allocation = Decision | InfeasibleError | UnboundedError


class Window(NamedTuple):
    """The rows from `first` up to `now` are known, for the assets that are `listed`. Those that
    are `halted` have no quote in the last of these rows, at whose prices the trades are made."""

    first: int
    now: int
    listed: Bools
    halted: Bools


class Known(NamedTuple):
    """The returns to decide from, row by row in memory, and their labels."""

    values: Floats
    dates: pd.Index


class _History(Scenarios):
    """A table that has passed the gate with its blanks, which a `Scenarios` cannot have."""


def history_of(returns: Returns, per_year: float | None = None) -> Scenarios:
    """Returns in order of time, blank where an asset has none."""
    if isinstance(returns, Scenarios) and np.ptp(returns.p):
        raise InputError(
            "a backtest needs a history whose rows are equally likely: probabilities that were "
            "set on the whole of it would look ahead. Give the plain returns, with half_life= or "
            "views=, which apply to each window"
        )
    history = returns if isinstance(returns, _History) else Scenarios.history(returns, gaps=True)
    if per_year is not None:
        if number(per_year, "per_year") <= 0:
            raise InputError(f"per_year must be above 0, such as 252 or 12, not {per_year!r}")
        history = history.changed(stated_per_year=per_year)
    if isinstance(history.labels, DATED) and not history.labels.is_monotonic_increasing:
        raise InputError("a backtest needs a date for each row, and each date once")
    require_unique(history.labels, "the rows' labels")
    return _History.checked(**vars(history)).changed(values=np.asarray(history.values))


def windows_of(history: Scenarios, window: Span, step: Span, growing: bool) -> list[Window]:
    """An asset counts once it has a whole window. A growing window is the listed assets'
    common period."""
    table, per_year = history.returns, history.per_year
    size, halts = whole_rows(window, "window", per_year), halts_of(table)
    known = table.notna().to_numpy() | halts
    starts, found = known.argmax(axis=0), []
    for now in rebalancings(table.index, size, step, per_year):
        listed = known[now - size] & known[now - 1]
        if not listed.any():
            raise InputError(f"no asset has {size:,} returns before {table.index[now]}")
        first = int(starts[listed].max()) if growing else now - size
        found.append(Window(first, now, listed, halts[now - 1]))
    return found


def decide(allocator: Allocator, table: Known, window: Window, near: Floats | None) -> Allocation:
    rows, listed = slice(window.first, window.now), window.listed
    past = table.values[rows].compress(listed, axis=1)
    near = None if near is None else near[listed]
    try:
        found = allocator.on(rows).among(listed).allocate(past, table.dates[rows], near)
    except (InfeasibleError, UnboundedError) as error:
        return error
    except InputError as error:
        raise InputError(
            f"in the window to {label(table.dates[window.now - 1])}, {error}"
        ) from None
    weights = np.zeros(listed.size)
    weights[listed] = found.weights
    return found._replace(weights=weights)


class Batch(NamedTuple):
    """Some windows in a row, with only the rows that they need."""

    allocator: Allocator
    table: Known
    windows: Sequence[Window]

    @classmethod
    def of(cls, allocator: Allocator, table: Known, windows: Sequence[Window]) -> "Batch":
        rows = slice(first := min(window.first for window in windows), windows[-1].now)
        moved = [one._replace(first=one.first - first, now=one.now - first) for one in windows]
        return cls(allocator.on(rows), Known(table.values[rows], table.dates[rows]), moved)


def decide_batch(batch: Batch) -> list[Allocation]:
    allocations: list[Allocation] = []
    for window in batch.windows:
        last = allocations[-1] if allocations else None
        near = last.weights if isinstance(last, Decision) else None
        allocations.append(decide(batch.allocator, batch.table, window, near))
    return allocations
