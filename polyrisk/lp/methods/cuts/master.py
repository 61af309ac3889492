"""The LP over the tangents, whose optimum is a bound below the program's."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from polyrisk.errors import InfeasibleError, UnboundedError
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.highs.model import LinearProgram, Model
from polyrisk.lp.methods.cuts.bundle import Bundle, Probe, Tangent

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
        self._bundle, self._region = bundle, bundle.program.region
        self.tangents, self._added, self._reach = list[Tangent](), 0, 10.0

    @cached_property
    def _open(self) -> Ints:
        box = np.array(self._region.box)[:, : self._bundle.program.outcomes.means.size]
        return np.flatnonzero(np.isinf(box).any(axis=0))

    @cached_property
    def _model(self) -> Model:
        """It is built on first use, as Newton steps often leave nothing to do."""
        region, lines = self._region, self._bundle.lines
        free = np.full(lines.shape[1], np.inf)
        model = LinearProgram(
            np.append(self._bundle.program.cost, lines[0]),
            np.append(region.lower, -free),
            np.append(region.upper, free),
            scipy.sparse.hstack([region.matrix, scipy.sparse.csr_array(lines[1:])], "csc"),
            region.row_lower,
            region.row_upper,
        ).model()
        model.set_bounds(self._open, *self._ends())
        return model

    def add(self, tangents: Iterable[Tangent]) -> None:
        self.tangents += tangents

    def keep_tightest(self, probe: Probe, count: int) -> None:
        """Forget the tangents that lie furthest below their parts at the probe."""
        values = {tangent.part: tangent.at(probe.point) for tangent in probe.tangents}
        self.tangents.sort(key=lambda t: values.get(t.part, np.inf) - t.at(probe.point))
        self.tangents, self._added = [*probe.tangents, *self.tangents[:count]], 0
        vars(self).pop("_model", None)

    def solve(self, cost: Floats) -> Vertex:
        if new := self.tangents[self._added :]:
            parts = np.eye(len(self._bundle.parts))[[t.part for t in new]]
            levels, self._added = np.array([t.level for t in new]), len(self.tangents)
            self._model.add_rows(
                levels, levels + np.inf, np.hstack([[t.slope for t in new], parts])
            )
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
        self._model.set_bounds(self._open, *self._ends())

    def _ends(self) -> tuple[Floats, Floats]:
        lower, upper = self._region.lower[self._open], self._region.upper[self._open]
        return np.clip(-self._reach, lower, upper), np.clip(self._reach, lower, upper)
