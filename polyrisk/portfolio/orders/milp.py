"""The mixed-integer program that picks one trade for each asset.

Each run of trades has a switch and a count of steps. Every figure is measured from its value at
the goal and in typical lots, so the numbers are as small for a large account as for a small one.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from polyrisk.errors import InfeasibleError
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.highs.model import LinearProgram, Sparse
from polyrisk.portfolio.orders.book import LINES, Book
from polyrisk.portfolio.orders.rows import Row

_OPTIONS: dict[str, bool | int | float | str] = {
    "presolve": "on",
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-8,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
}


class Found(NamedTuple):
    """The best trades, if any, and a bound in money below the objective, which is infinite if
    there are proved to be none. `breach` is by how much money they break the rows."""

    trades: Floats | None
    bound: float
    breach: float = 0.0


def nearest(
    book: Book,
    rows: Sequence[Row],
    *,
    radius: float | Floats,
    breach: float | None,
    reserve: float,
    gap: float,
    seconds: float,
    start: Floats | None = None,
) -> Found:
    """The trades nearest the goal that leave `reserve` in cash and break the rows by at most
    `breach` in all. If that is None, the trades that break them least."""
    runs, n, unit, sparse = book.runs(radius), book.shares.size, book.unit, scipy.sparse
    if np.unique(runs.asset).size < n:
        return Found(None, np.inf)
    r, long, ideal = runs.asset.size, np.flatnonzero(runs.steps), book.ideal
    owner = np.append(runs.asset, runs.asset[long])

    def linear(figure: Callable[[Floats, Ints], Floats]) -> Floats:
        """What each switch and each step adds to the figure's value at the goal."""
        first, last = (figure(runs.first + k * runs.step, runs.asset) for k in (0, runs.steps))
        slope = (last - first)[..., long] / runs.steps[long]
        return np.concatenate([first - figure(ideal[runs.asset], runs.asset), slope], axis=-1)

    lines, fees, width = linear(book.features), linear(book.fees) / unit, owner.size
    at = (np.arange(LINES)[:, None] * n + owner).ravel(), np.tile(np.arange(width), LINES)
    features = sparse.csr_array((lines.ravel(), at), shape=(LINES * n, width))
    matrix, drains, room = _sides(book, rows)
    m, steps = room.size, np.arange(long.size)
    one_each = sparse.csr_array((np.ones(r), (runs.asset, np.arange(r))), shape=(n, width))
    switched = sparse.csr_array((-runs.steps[long], (steps, long)), shape=(long.size, width))
    switched += sparse.eye_array(long.size, width, k=r)
    # The columns are the switches and steps, the costs, and each side's breach.
    blocks = [
        [one_each, None, None],
        [sparse.csr_array(fees[None]), -sparse.eye_array(1), None],
        [switched, None, None],
        [sparse.csr_array(lines[:1] / unit + fees), None, None],
        [matrix @ features, sparse.csr_array(drains[:, None] * unit), -sparse.eye_array(m)],
    ]
    spare = (book.cash - ideal @ book.prices - book.fees(ideal).sum() - reserve) / unit
    total = [None, None, sparse.csr_array(np.ones((1, m)))]
    allowed = np.inf if breach is None else breach / unit
    upper = np.concatenate([np.ones(n), [0], 0 * steps, [spare], room, [allowed]])
    misses = linear(book.misses) / unit * (breach is not None)
    program = LinearProgram(
        np.concatenate([misses, [0], np.full(m, float(breach is None))]),
        np.concatenate([np.zeros(width), [-np.inf], np.zeros(m)]),
        np.concatenate([np.ones(r), runs.steps[long], [np.inf], np.full(m, allowed)]),
        sparse.block_array([*blocks, total], format="csc"),
        np.where(np.arange(upper.size) <= n, upper, -np.inf),
        upper,
    )
    if start is None:
        guess = np.isin(np.arange(width), book.rounded_down(runs)).astype(float)
    else:
        offset = start[runs.asset] - runs.first
        k = np.clip(np.round(offset / np.where(runs.steps, runs.step, 1)), 0, runs.steps)
        on = np.abs(offset - k * runs.step) <= 1e-9 * book.lots[runs.asset]
        guess = np.append(on, (k * on)[long])
    model = program.model(time_limit=max(seconds, 0.05), mip_abs_gap=gap / unit, **_OPTIONS)
    try:
        point, bound = model.search(np.arange(width), guess)
    except InfeasibleError:
        return Found(None, np.inf)
    if point is None:
        return Found(None, unit * bound)
    whole, counts = np.round(point[:width]), np.zeros(r)
    counts[long] = whole[r:]
    trades = np.bincount(runs.asset, whole[:r] * (runs.first + counts * runs.step), n)
    over = matrix @ (features @ whole) + drains * unit * (fees @ whole) - room
    return Found(trades.astype(float) + 0.0, unit * bound, unit * float(np.maximum(over, 0).sum()))


def _sides(book: Book, rows: Sequence[Row]) -> tuple[Sparse, Floats, Floats]:
    """Each finite side as `matrix @ features + drain · costs <= room`, from the goal."""
    sides = [
        (row, sign / row.scale, side)
        for row in rows
        for sign, side in ((-1, row.lower), (1, row.upper))
        if np.isfinite(side)
    ]
    values = np.concatenate([[], *(factor * row.coefficients for row, factor, _ in sides)])
    at = np.concatenate([[], *(row.at for row, _, _ in sides)]).astype(int)
    starts = np.cumsum([0, *(row.at.size for row, _, _ in sides)])
    matrix = scipy.sparse.csr_array((values, at, starts), (len(sides), LINES * book.shares.size))
    drains = np.array([factor * side * row.drain for row, factor, side in sides])
    room = np.array([factor * side * row.base for row, factor, side in sides])
    used = matrix @ book.features(book.ideal).ravel() + drains * book.fees(book.ideal).sum()
    return matrix, drains, room - used
