"""The LP over the tangents, whose optimum is a bound below the program's."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy

from polyrisk.errors import InfeasibleError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.highs.model import LinearProgram
from polyrisk.lp.methods.cuts.bundle import Bundle, Tangent

_FURTHEST = 1e5  # a weight that must be larger than this is taken to grow without end


class Vertex(NamedTuple):
    """`heights` are the parts' values by their tangents, and `shares` the tangents' duals."""

    bound: float
    point: Floats
    heights: Floats
    multipliers: Floats
    shares: Floats


class Master:
    """It has a variable for each part, held above its tangents. Few tangents leave an open region
    unbounded, so there the weights stay within a `reach` that grows as it is needed."""

    def __init__(self, bundle: Bundle) -> None:
        program, self.tangents = bundle.program, list[Tangent]()
        region, free = program.region, np.full(len(bundle.parts), np.inf)
        self._region, self._parts = region, free.size
        self._model = LinearProgram(
            np.append(program.cost, bundle.lines[0]),
            np.append(region.lower, -free),
            np.append(region.upper, free),
            scipy.sparse.hstack([region.matrix, scipy.sparse.csr_array(bundle.lines[1:])], "csc"),
            region.row_lower,
            region.row_upper,
        ).model()
        box = np.array(region.box)[:, : program.outcomes.means.size]
        self._open, self._reach = np.flatnonzero(np.isinf(box).any(axis=0)), 1.0
        self._widen()

    def add(self, tangents: Iterable[Tangent]) -> None:
        if new := list(tangents):
            rows = np.hstack([[t.slope for t in new], np.eye(self._parts)[[t.part for t in new]]])
            levels = np.array([tangent.level for tangent in new])
            self._model.add_rows(levels, levels + np.inf, rows)
            self.tangents += new

    def solve(self, cost: Floats) -> Vertex:
        self._model.set_costs(cost)
        while True:
            try:
                bound, point, duals = self._model.solve()
                v, heights = np.split(point, [cost.size])
                return Vertex(bound, v, heights, *np.split(duals, [self._region.row_lower.size]))
            except InfeasibleError:
                if not self._open.size or self._reach >= _FURTHEST:
                    raise
                self._widen()

    def confines(self, v: Floats) -> bool:
        """Whether the point comes near the reach, which is then widened."""
        if np.abs(v[self._open]).max(initial=0) < self._reach / 2:
            return False
        if self._reach >= _FURTHEST:
            raise UnboundedError("the objective improves without end")
        self._widen()
        return True

    def _widen(self) -> None:
        self._reach *= 10
        lower, upper = self._region.lower[self._open], self._region.upper[self._open]
        ends = np.clip(-self._reach, lower, upper), np.clip(self._reach, lower, upper)
        self._model.set_bounds(self._open, *ends)
