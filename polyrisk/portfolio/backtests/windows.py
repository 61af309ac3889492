"""What is known at each rebalancing, and the decision taken from that alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from polyrisk.data.scenarios import Returns, Scenarios
from polyrisk.errors import InfeasibleError, InputError, UnboundedError
from polyrisk.inputs import DATED, Bools, Floats, count, require_unique
from polyrisk.portfolio.backtests.allocator import Allocator
from polyrisk.portfolio.backtests.halts import halts_of

Allocation = Floats | InfeasibleError | UnboundedError


class Window(NamedTuple):
    """The rows from `first` up to `now` are known, for the assets that are `listed`. Those that
    are `halted` have no quote in the last of these rows, at whose prices the trades are made."""

    first: int
    now: int
    listed: Bools
    halted: Bools


def history_of(returns: Returns) -> Scenarios:
    """Returns in order of time, blank where an asset has none."""
    history = Scenarios.history(returns, gaps=True)
    if isinstance(history.labels, DATED) and not history.labels.is_monotonic_increasing:
        raise InputError("a backtest needs a date for each row, and each date once")
    require_unique(history.labels, "the rows' labels")
    return history.changed(values=np.asarray(history.values))


def windows_of(table: pd.DataFrame, window: int, step: int, growing: bool) -> list[Window]:
    """An asset counts once it has a whole window. A growing window is the listed assets'
    common period."""
    size, halts = count(window, "window"), halts_of(table)
    known = table.notna().to_numpy() | halts
    if size >= len(table):
        raise InputError(f"a window of {size:,} leaves none of the {len(table):,} rows to test on")
    starts, found = known.argmax(axis=0), []
    for now in range(size, len(table), count(step, "step")):
        listed = known[now - size] & known[now - 1]
        if not listed.any():
            raise InputError(f"no asset has {size:,} returns before {table.index[now]}")
        first = int(starts[listed].max()) if growing else now - size
        found.append(Window(first, now, listed, halts[now - 1]))
    return found


def decide(
    allocator: Allocator, table: pd.DataFrame, window: Window, near: Floats | None
) -> Allocation:
    rows, listed = slice(window.first, window.now), window.listed
    past = np.ascontiguousarray(table.to_numpy()[rows, listed])
    near = None if near is None else near[listed]
    try:
        x, _ = allocator.on(rows).among(listed).allocate(past, table.index[rows], near)
    except (InfeasibleError, UnboundedError) as error:
        return error
    weights = np.zeros(listed.size)
    weights[listed] = x
    return weights


class Batch(NamedTuple):
    """Some windows in a row, with only the rows that they need."""

    allocator: Allocator
    table: pd.DataFrame
    windows: Sequence[Window]

    @classmethod
    def of(cls, allocator: Allocator, table: pd.DataFrame, windows: Sequence[Window]) -> "Batch":
        rows = slice(first := min(window.first for window in windows), windows[-1].now)
        moved = [one._replace(first=one.first - first, now=one.now - first) for one in windows]
        return cls(allocator.on(rows), table.iloc[rows], moved)


def decide_batch(batch: Batch) -> list[Allocation]:
    allocations: list[Allocation] = []
    for window in batch.windows:
        near = allocations[-1] if allocations and isinstance(allocations[-1], np.ndarray) else None
        allocations.append(decide(batch.allocator, batch.table, window, near))
    return allocations
