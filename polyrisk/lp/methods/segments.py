"""Turnover, costs and gross exposure as plain bounds, so that the band can leave most assets idle.

A weight's anchors cut its range into segments, along each of which its distances are linear. With
a variable for each segment the distances need no rows. They are convex and never rewarded, so the
segments fill in their natural order.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from polyrisk.inputs import Floats, Ints
from polyrisk.lp.methods.method import Method
from polyrisk.lp.outcomes import Outcomes
from polyrisk.lp.program import Program, Solution
from polyrisk.lp.region import Region


@dataclass(frozen=True, eq=False)
class _Repeated:
    """A table with the column of each segment's asset, which is never written out."""

    table: Floats
    assets: Ints
    width: int
    __array_ufunc__ = None  # so that `q @ self` comes here

    @property
    def most_rows(self) -> float:
        return float(getattr(self.table, "most_rows", np.inf))

    def __matmul__(self, segments: Floats) -> Floats:
        return self.table @ np.bincount(self.assets, segments, self.width)

    def __rmatmul__(self, q: Floats) -> Floats:
        return (q @ self.table)[self.assets]

    def __getitem__(self, rows: Ints | slice) -> Floats:
        return self.table[rows][:, self.assets]


class Segments:
    """The program's variables are `origin + matrix @ w`, for the segments and any others w."""

    def __init__(
        self,
        program: Program,
        method: Callable[[Program, Floats | None], Method],
        start: Floats | None,
    ) -> None:
        self.program, region, n = program, program.region, program.outcomes.means.size
        self._rows = np.reshape(region.distances, (2, -1, n))
        # Distance i is at least `floors - slopes · x`, on each of two sides.
        self._floors = region.row_lower[self._rows]
        self._slopes = (region.matrix @ (np.arange(program.cost.size) < n))[self._rows]
        self._named = np.setdiff1d(np.arange(region.row_lower.size), region.distances)
        self._others = np.arange(n + self._floors[0].size, program.cost.size)
        self._cut()
        self._method = method(self._segmented(), None if start is None else self._filled(start))

    @property
    def stale(self) -> bool:
        return self._method.stale

    def _cut(self) -> None:
        region, (k, n), others = self.program.region, self._floors[0].shape, self._others
        lower, upper = region.lower[:n], region.upper[:n]
        anchors = np.subtract(*self._floors) / np.subtract(*self._slopes)
        knots = anchors.clip(lower, upper)
        base, ends = knots[-1], np.vstack([lower, np.sort(knots, axis=0), upper])
        used = ends[:-1] < ends[1:]
        used[0, 0] |= not used.any()  # a program needs a variable
        self._assets = assets = np.nonzero(used)[1]
        left, right = ends[:-1][used], ends[1:][used]
        self._from = base[assets].clip(left, right)
        self._lower, self._upper = left - self._from, right - self._from
        rates = -np.where(left >= anchors[:, assets], *self._slopes[::-1][:, :, assets])
        distances = (self._floors - self._slopes * base).max(axis=0)
        self._origin = np.concatenate([base, distances.ravel(), np.zeros(others.size)])
        values = np.append(np.vstack([np.ones(assets.size), rates]), np.ones(others.size))
        rows = np.append(assets + n * np.arange(k + 1)[:, None], others)
        columns = np.arange(assets.size + others.size)
        columns = np.append(np.tile(columns[: assets.size], k), columns)
        shape = self._origin.size, assets.size + others.size
        self._transpose = scipy.sparse.csr_array((values, (columns, rows)), shape[::-1])

    def _filled(self, v: Floats) -> Floats:
        moves = (v[self._assets] - self._from).clip(self._lower, self._upper)
        return np.append(np.where(np.abs(moves) < 1e-13, 0, moves), v[self._others])

    def _segmented(self) -> Program:
        program, region, outcomes = self.program, self.program.region, self.program.outcomes
        named, assets = region.matrix[self._named].toarray(), self._assets
        heights, z = named @ self._origin, outcomes(self._origin)
        table: Any = _Repeated(outcomes.returns, assets, outcomes.means.size)
        charge = self._transpose @ outcomes.charge
        places = {row: k for k, row in enumerate(self._named.tolist())}
        return Program(
            Outcomes(table, outcomes.p, outcomes.means[assets], outcomes.scale, charge),
            Region(
                np.append(self._lower, region.lower[self._others]),
                np.append(self._upper, region.upper[self._others]),
                scipy.sparse.csr_array((self._transpose @ named.T).T),
                region.row_lower[self._named] - heights,
                region.row_upper[self._named] - heights,
            ),
            self._transpose @ program.cost,
            tuple(replace(r, row=places.get(r.row), offset=r.seen(z)) for r in program.risks),
        )

    def solve(self, cost: Floats) -> Solution:
        found = self._method.solve(self._transpose @ cost)
        v = self._origin + self._transpose.T @ found.point
        multipliers = np.zeros(self.program.region.row_lower.size)
        multipliers[self._named] = found.multipliers
        reduced = cost - self.program.region.transpose @ multipliers
        for risk, witnesses in zip(self.program.risks, found.witnesses, strict=True):
            q = risk.minorant(witnesses, self.program.outcomes.p)[0]
            reduced -= risk.price(multipliers) * self.program.outcomes.slope(q)
        multipliers[self._rows] = self._shared(v, reduced)
        return Solution(v, multipliers, found.witnesses)

    def _shared(self, v: Floats, reduced: Floats) -> Floats:
        """Each distance's price goes to the row that holds it up. On an anchor both do, and they
        share it so as to cancel what they can of the weight's reduced cost."""
        k, n = self._floors[0].shape
        heights, prices = self._floors - self._slopes * v[:n], reduced[n : n + k * n].clip(0)
        below, above = heights > heights.max(axis=0) - 1e-11
        (down, up), prices = self._slopes, prices.reshape(k, n)
        least, most = prices * np.where(above, up, down), prices * np.where(below, down, up)
        pulls = np.clip(0, least, most)
        for i in range(k):
            pulls[i] = np.clip(pulls[i] + reduced[:n] - pulls.sum(axis=0), least[i], most[i])
        first = (pulls - up * prices) / (down - up)
        return np.array([first, prices - first]).clip(0)
