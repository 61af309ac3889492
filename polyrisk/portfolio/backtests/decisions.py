"""The decision at each rebalancing: ahead of time where it can be, or else from what is held."""

from collections.abc import Generator
from concurrent.futures import Executor
from contextlib import closing
from itertools import chain

from polyrisk.errors import InfeasibleError
from polyrisk.inputs import Floats
from polyrisk.parallel import each
from polyrisk.portfolio.backtests.allocator import BATCH, Allocator, Decision
from polyrisk.portfolio.backtests.halts import tradable
from polyrisk.portfolio.backtests.ledger import Ledger
from polyrisk.portfolio.backtests.windows import (
    Allocation,
    Batch,
    Known,
    Window,
    decide,
    decide_batch,
)
from polyrisk.portfolio.rules.constraints import Constraints


def depends_on_holdings(rules: Constraints) -> bool:
    return any(rule is not None for rule in (rules.turnover, rules.costs, rules.sell_costs))


def decisions(
    allocator: Allocator,
    table: Known,
    windows: list[Window],
    ledger: Ledger,
    executor: Executor | None,
) -> Generator[tuple[Allocation, bool], None, None]:
    """Each allocation, and whether a halt kept it from the rules. Each is asked for once the
    ledger has reached its date."""
    in_turn = depends_on_holdings(allocator.rules)
    allocator = allocator.on(slice(None), holdings=None)
    ahead = [] if in_turn else [window for window in windows if not window.halted.any()]
    batches = [
        Batch.of(allocator, table, ahead[k : k + BATCH]) for k in range(0, len(ahead), BATCH)
    ]
    with closing(found for found in each(decide_batch, batches, executor)) as solved:
        decided = chain.from_iterable(solved)
        for window in windows:
            if in_turn or window.halted.any():
                yield _from_holdings(allocator, table, window, ledger.weights)
            else:
                yield next(decided), False


def _from_holdings(
    allocator: Allocator, table: Known, window: Window, held: Floats
) -> tuple[Allocation, bool]:
    if depends_on_holdings(allocator.rules):
        # From cash, a limit on turnover would forbid the first purchase.
        turnover = allocator.rules.turnover if held.any() else None
        allocator = allocator.on(slice(None), holdings=held, turnover=turnover)
    near = held if held.any() else None
    found = decide(allocator.pinning(window.halted, held), table, window, near)
    if bent := isinstance(found, InfeasibleError) and bool(window.halted.any()):
        found = decide(allocator, table, window, near)
    # A function of the user's may have ignored the pinned bounds too.
    if isinstance(found, Decision):
        found = found._replace(weights=tradable(found.weights, held, window.halted))
    return found, bent
