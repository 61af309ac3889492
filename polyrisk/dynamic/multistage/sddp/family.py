"""A family of LPs that share their columns, and so can share their bases."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from polyrisk.dynamic.multistage.sddp.pivots import (
    Bases,
    blocks,
    costs_of,
    dual_simplex,
    primal_simplex,
    product,
)
from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Bools, Floats, Ints
from polyrisk.lp.highs.model import Model, Optimum

FEW = 12  # LPs that HiGHS solves sooner one by one
MANY_ROWS = 40  # beyond which dense inverses lose to HiGHS
WAVE = 2048  # LPs pivoted at once
POOL = 1024  # bases to start from
KEPT = 256  # bases kept between solves
_ATTEMPTS: tuple[dict[str, int], ...] = (
    {},
    {"simplex_strategy": 1},
    {"simplex_scale_strategy": 0},
    {"simplex_strategy": 4},
)


class Solutions(NamedTuple):
    """For each LP, its value and its prices, and the `levels` of its `basic` columns. The value
    is inf if nothing is feasible, and -inf if it is unbounded; the rest is then 0. `residuals`
    say how far the levels are from meeting the sides."""

    values: Floats
    basic: Ints
    levels: Floats
    prices: Floats
    residuals: Floats


class Family:
    """Least `costs @ z` with `z @ columns = sides` and `z >= 0`. The LPs differ in their sides,
    or else in the `heads` that are added to their first costs. An infinite side drops its row,
    and an infinite head its column. If solutions are `optional`, as for a bound from above, an LP
    that cannot be solved accurately counts as infeasible."""

    def __init__(self, columns: Floats, costs: Floats, *, optional: bool = False) -> None:
        self.columns, self.costs, self._optional = columns, costs, optional
        self._model: Model | None = None
        self._pool: Bases | None = None
        self._by_sides = True

    def add(self, columns: Floats, costs: Floats) -> None:
        self.columns, self.costs = np.vstack([self.columns, columns]), np.append(self.costs, costs)
        if self._by_sides:  # new columns leave a basis feasible, but no longer optimal
            self._pool = None

    def keep(self, kept: Bools) -> None:
        if not kept.all():
            self.columns, self.costs, self._model = self.columns[kept], self.costs[kept], None
            self._pool = None if self._pool is None else self._pool.among(kept)

    def solve(self, sides: Floats, heads: Floats) -> Solutions:
        """HiGHS finds the first basis, and solves the LPs that known bases do not lead to."""
        (count, size), self._by_sides = sides.shape, not heads.size
        values, zeros = np.full(count, np.nan), np.zeros((count, size))
        found = Solutions(values, np.full((count, size), -1), zeros, zeros.copy(), values)
        whole = np.flatnonzero(np.isfinite(sides).all(axis=1) & np.isfinite(heads).all(axis=1))
        for i, k in enumerate(whole[:-FEW].tolist() if size <= MANY_ROWS else []):
            if self._pool is None and self._alone(sides[k], heads[k], k, found):
                self._pool = Bases.of(self._current().basis(), self.columns)
            if self._pool is not None:
                self._pool = self._together(self._pool, sides, heads, whole[i:], found)
                break
        for k in np.flatnonzero(np.isnan(found.values)).tolist():
            self._alone(sides[k], heads[k], k, found)
        # The solvers only propose: the values and the residuals come from the levels.
        levels, failed = np.where(found.levels > 1e-13, found.levels, 0), np.isinf(found.values)
        costs = costs_of(found.basic, self.costs, np.where(np.isfinite(heads), heads, 0))
        missed = np.abs(self._missed(found.basic, levels, sides))
        return Solutions(
            np.where(failed, found.values, np.vecdot(costs, levels)),
            found.basic.clip(0),
            levels,
            found.prices,
            missed.max(axis=1, where=np.isfinite(sides) & ~failed[:, None], initial=0),
        )

    def _missed(self, basic: Ints, levels: Floats, sides: Floats) -> Floats:
        columns = self.columns.take(basic, axis=0, mode="clip")
        return np.asarray(sides - np.einsum("bi,bij->bj", levels, columns))

    def _refined(self, bases: Bases, sides: Floats) -> tuple[Floats, Floats]:
        """The levels without the rounding of the pivots, and how much that was."""
        missed = self._missed(bases.basic, levels := bases.levels * (bases.basic >= 0), sides)
        levels += np.einsum("bij,bj->bi", bases.tableaux[:, :-1, :-1], missed)
        return levels.clip(0) * (bases.basic >= 0), np.abs(missed).max(axis=1)

    def _alone(self, side: Floats, head: Floats, k: int, found: Solutions) -> bool:
        try:
            found.values[k], point, found.prices[k] = self._accurate(side, head)
        except (InfeasibleError, UnboundedError) as error:
            found.values[k] = np.inf if isinstance(error, InfeasibleError) else -np.inf
            return False
        basic = np.flatnonzero(point > 0)[: side.size]
        found.basic[k, : basic.size], found.levels[k, : basic.size] = basic, point[basic]
        return True

    def _accurate(self, side: Floats, head: Floats) -> Optimum:
        """Among columns that are nearly the same, HiGHS may drift or reach no verdict. It then
        starts again from cold, with other settings."""

        def missed(best: Optimum) -> float:
            rows = best.point.clip(0) @ self.columns
            return float(np.abs(rows - side).max(where=np.isfinite(side), initial=0))

        size = np.abs(side).max(where=np.isfinite(side), initial=1e3)
        for options in _ATTEMPTS:
            if options:
                self._current().configure(**options)
            with suppress(SolverError):
                allowed = 1e-11 * size if options else 1e-9
                if missed(best := self._warm(side, head)) <= allowed:
                    return best
            self._model = None
        if self._optional:
            raise InfeasibleError("no accurate solution is known")
        return self._warm(side, head)

    def _warm(self, side: Floats, head: Floats) -> Optimum:
        model, rows, used = self._current(), np.isfinite(side), np.isfinite(head)
        model.set_row_bounds(
            np.arange(side.size), np.where(rows, side, -np.inf), np.where(rows, side, np.inf)
        )
        if head.size:
            model.set_costs(self.costs[: head.size] + np.where(used, head, 0))
            model.set_bounds(np.arange(head.size), np.zeros(head.size), np.where(used, np.inf, 0))
        return model.solve()

    def _together(
        self, pool: Bases, sides: Floats, heads: Floats, lines: Ints, found: Solutions
    ) -> Bases:
        """In growing waves, each LP starts from the best basis that the earlier ones found.
        Gives some of those bases, for the next time."""
        lines, done = lines[np.argsort(np.arange(lines.size) * 0.6180339887 % 1)], 0
        most = np.clip(2 * self.costs.size, KEPT + 32, POOL)  # few columns make few bases
        while done < lines.size:
            wave = lines[done : done + min(max(len(pool.basic), 32, 7 * done), WAVE)]
            side, head = sides[wave], heads[wave]
            bases = self._nearest(pool, side, head)
            if head.size:
                solved = primal_simplex(bases, self.columns, self.costs, head)
            else:
                solved = dual_simplex(bases, self.columns, self.costs)
            levels, drift = self._refined(bases, side)
            solved &= np.abs(self._missed(bases.basic, levels, side)).max(axis=1) < 1e-10
            ks, done = wave[solved], done + wave.size
            found.values[ks], found.basic[ks] = 0, bases.basic[solved]
            found.levels[ks], found.prices[ks] = levels[solved], bases.prices[solved]
            if (room := most - len(pool.basic)) > 0:  # rounding must not build up in the pool
                new = bases.at(np.flatnonzero(solved & (drift < 1e-11))[:room])
                pool = Bases(*(np.concatenate(both) for both in zip(new, pool, strict=True)))
        return pool.at(np.arange(min(KEPT, len(pool.basic))))

    def _nearest(self, pool: Bases, sides: Floats, heads: Floats) -> Bases:
        """The basis of the best bound for each LP, with that LP's levels and prices."""
        size, inverses = heads.shape[1], pool.tableaux[:, :-1, :-1]
        costs = costs_of(pool.basic, self.costs, heads[:, :0])
        if size:
            levels = inverses @ sides[0]
            used = np.einsum("bi,bij->jb", levels, pool.basic[:, :, None] == np.arange(size))
            own = np.column_stack([heads, np.ones(len(heads))])
            scores = -np.vstack([used, np.vecdot(costs, levels)])
        else:
            own, scores = sides, np.einsum("bi,bij->jb", costs, inverses)
        parts = blocks(len(own), len(costs))
        best = [product(own[part], scores).argmax(axis=1) for part in parts]
        basic, tableaux = bases = pool.at(np.concatenate(best))
        inverses, costs = tableaux[:, :-1, :-1], costs_of(basic, self.costs, heads)
        tableaux[:, :-1, -1] = np.einsum("bij,bj->bi", inverses, sides)
        tableaux[:, -1, :-1] = -np.einsum("bi,bij->bj", costs, inverses)
        return bases

    def _current(self) -> Model:
        if self._model is None:
            self._model, zeros = Model(), np.zeros(self.columns.shape[1])
            self._model.add_rows(zeros, zeros)
        if (known := self._model.shape[1]) < self.costs.size:
            zeros = np.zeros(self.costs.size - known)
            self._model.add_columns(self.costs[known:], zeros, zeros + np.inf, self.columns[known:])
        return self._model
