"""The simplex method on thousands of small LPs at once, which share their columns.

Each is: least `costs @ z` with `z @ columns = sides` and `z >= 0`. From the optimal basis of a
near neighbour it takes a few pivots, and so far less time than one call to a solver. A *tableau*
is the inverse of the basis, with the levels as a last column and minus the prices as a last row.
A negative entry of a basis is the slack of a row, which must stay at 0.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from polyrisk.inputs import Bools, Floats, Ints

FEASIBLE = 1e-11
PIVOT = 1e-9  # the least size of a pivot
_CACHED = 2**16  # entries of a table that stays in the processor's cache
_ONE_THREAD = 2**18  # multiplications of the largest product that OpenBLAS keeps to one thread


class Bases(NamedTuple):
    basic: Ints
    tableaux: Floats

    @classmethod
    def of(cls, basic: Ints, columns: Floats) -> "Bases":
        """One basis, without its levels and prices."""
        matrix = np.vstack([columns, np.eye(basic.size)[::-1]])[basic].T
        return cls(basic[None], np.pad(np.linalg.pinv(matrix), (0, 1))[None])

    @property
    def levels(self) -> Floats:
        return self.tableaux[:, :-1, -1]

    @property
    def prices(self) -> Floats:
        return -self.tableaux[:, -1, :-1]

    def at(self, lines: Ints | Bools) -> "Bases":
        return Bases(self.basic[lines], self.tableaux[lines])

    def among(self, kept: Bools) -> "Bases | None":
        """Those that need only the columns kept, which are numbered anew."""
        lost = ~kept.take(self.basic, mode="clip") & (self.basic >= 0)
        basic, tableaux = self.at(np.flatnonzero(~lost.any(axis=1)))
        places = (kept.cumsum() - 1).take(basic, mode="clip")
        return Bases(np.where(basic < 0, basic, places), tableaux) if len(basic) else None


# The LPs that go on, and for each the column that enters, its cost, and its row if that is known.
_Move: TypeAlias = tuple[Ints, Ints, Floats, Ints | None]


def dual_simplex(bases: Bases, columns: Floats, costs: Floats) -> Bools:
    """Restore feasibility in place, for LPs that differ in their sides. Say which are optimal."""
    table = np.vstack([columns.T, costs + FEASIBLE])
    pivoting = np.vstack([-columns.T, np.full(costs.size, -PIVOT)])

    def choose(live: Bases, _: Ints) -> _Move:
        levels = np.where(live.basic < 0, -np.abs(live.levels), live.levels)
        rows = levels.argmin(axis=1)
        going = np.flatnonzero(levels[np.arange(rows.size), rows] < -FEASIBLE)
        rows, entering = rows[going], np.empty(going.size, dtype=np.intp)
        prices, leaving = live.tableaux[going, -1], live.tableaux[going, rows]
        leaving *= -np.sign(leaving[:, -1:])
        prices[:, -1] = leaving[:, -1] = 1
        for part in blocks(going.size, costs.size):
            reduced, ratios = product(prices[part], table), product(leaving[part], pivoting)
            ratios /= np.abs(reduced, out=reduced)
            entering[part] = ratios.argmax(axis=1)
        return going, entering, costs[entering], rows

    return _iterate(bases, columns, choose)


def primal_simplex(bases: Bases, columns: Floats, costs: Floats, heads: Floats) -> Bools:
    """The same for LPs that differ in their first costs, to which each adds its line of `heads`."""
    table = np.vstack([columns.T, costs])

    def choose(live: Bases, lines: Ints) -> _Move:
        prices, own = live.tableaux[:, -1].copy(), heads[lines]
        entering, gains = np.empty(lines.size, dtype=np.intp), np.empty(lines.size)
        prices[:, -1] = 1
        for part in blocks(lines.size, costs.size):
            reduced = product(prices[part], table)
            reduced[:, : own.shape[1]] += own[part]
            entering[part] = best = reduced.argmin(axis=1)
            gains[part] = reduced[np.arange(best.size), best]
        going = np.flatnonzero(gains < -FEASIBLE)
        entering = entering[going]
        return going, entering, costs_of(entering[:, None], costs, own[going])[:, 0], None

    return _iterate(bases, columns, choose)


def _iterate(bases: Bases, columns: Floats, choose: Callable[[Bases, Ints], _Move]) -> Bools:
    """An LP that has no pivot, or takes too many, is left unsolved. Many at once may take more,
    as they are still quicker here than one by one."""
    live, lines, patience = bases, np.arange(len(bases.basic)), 30 + 5 * columns.shape[1]
    sound = np.ones(lines.size, dtype=bool)
    with np.errstate(all="ignore"):
        for step in range(patience + len(columns)):
            going, entering, cost, rows = choose(live, lines)
            if going.size < lines.size:
                done = np.ones(lines.size, dtype=bool)
                done[going] = False
                bases.basic[lines[done]], bases.tableaux[lines[done]] = live.at(done)
                live, lines = live.at(going), lines[going]
            if not lines.size or (step > patience and lines.size < 4):
                break
            image = np.einsum("bij,bj->bi", live.tableaux[:, :, :-1], columns[entering])
            image[:, -1] += cost
            if rows is None:
                rates = np.where(live.basic < 0, np.abs(image[:, :-1]), image[:, :-1])
                rows = ((rates - PIVOT) / (np.abs(live.levels) + FEASIBLE)).argmax(axis=1)
            if (failed := ~_pivot(live, entering, image, rows)).any():
                sound[lines[failed]], live.tableaux[failed] = False, np.nan  # which ends it
    sound[lines] = False
    return sound


def _pivot(live: Bases, entering: Ints, image: Floats, rows: Ints) -> Bools:
    at = np.arange(rows.size), rows
    row = live.tableaux[at] / image[at][:, None]
    np.subtract(live.tableaux, np.einsum("bi,bj->bij", image, row), out=live.tableaux)
    live.tableaux[at], live.basic[at] = row, entering
    return np.asarray((np.abs(image[at]) > PIVOT) & (row[:, -1] > -1e-7))


def costs_of(basic: Ints, costs: Floats, heads: Floats) -> Floats:
    """The costs of some columns in each LP."""
    found = np.where(basic < 0, 0, costs.take(basic, mode="clip"))
    if size := heads.shape[1]:
        own = heads[np.arange(len(basic))[:, None], basic % size]
        found += np.where((basic >= 0) & (basic < size), own, 0)
    return found


def blocks(lines: int, width: int) -> Iterator[slice]:
    """Slices of a table's lines that each fit in the cache."""
    step = max(1, _CACHED // max(width, 1))
    return (slice(start, start + step) for start in range(0, lines, step))


def product(left: Floats, right: Floats) -> Floats:
    """`left @ right`, as a stack of small products. Threads of BLAS would fight with the two of
    the bounds for the cores, and make training several times slower."""
    (count, depth), step = left.shape, max(1, _ONE_THREAD // max(right.size, 1))
    if count <= step:
        return left @ right
    out, stacks = np.empty((count, right.shape[1])), count // step
    whole = stacks * step
    np.matmul(
        left[:whole].reshape(stacks, step, depth),
        right,
        out[:whole].reshape(stacks, step, right.shape[1]),
    )
    np.matmul(left[whole:], right, out[whole:])
    return out
