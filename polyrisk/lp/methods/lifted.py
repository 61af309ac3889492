"""Peaks as linear rules: each gets a variable t with `t >= |x - centre|`, so no other method
needs to know of them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy

from polyrisk.inputs import Floats
from polyrisk.lp.methods.method import Method
from polyrisk.lp.program import Program, Solution
from polyrisk.lp.region import Region


class Lifted:
    """It solves the program with those variables last, and reads the peaks' witnesses from the
    multipliers of their rows."""

    def __init__(
        self,
        program: Program,
        choose: Callable[[Program, Floats | None], Method],
        start: Floats | None,
    ) -> None:
        self.program = program
        self._peaks = [(risk, risk.peak) for risk in program.risks if risk.peak is not None]
        self._cost = np.array([peak.weight * (risk.row is None) for risk, peak in self._peaks])
        width, outcomes = program.cost.size, program.outcomes
        lifted = replace(
            program,
            outcomes=replace(outcomes, charge=np.append(outcomes.charge, 0 * self._cost)),
            region=self._region(),
            cost=np.append(program.cost, self._cost),
            risks=tuple(replace(risk, peak=None) for risk in program.risks),
            tighten=lambda v, noise: self._raised(program.tighten(v[:width], noise)),
        )
        self._method = choose(lifted, None if start is None else self._raised(start))

    @property
    def stale(self) -> bool:
        return self._method.stale

    def _raised(self, v: Floats) -> Floats:
        return np.append(v, [peak.value(v) / peak.weight for _, peak in self._peaks])

    def _region(self) -> Region:
        region, k, n = self.program.region, len(self._peaks), self.program.outcomes.means.size
        limits = np.zeros((region.row_lower.size, k))
        x = scipy.sparse.eye_array(n, region.lower.size)
        blocks, floors = [], [region.row_lower]
        for j, (risk, peak) in enumerate(self._peaks):
            if risk.row is not None:
                limits[risk.row, j] = peak.weight
            t = scipy.sparse.csr_array(np.tile(np.eye(k)[j], (n, 1)))
            blocks += [[-x, t], [x, t]]
            floors += [-peak.centre, peak.centre]
        own = [region.matrix, scipy.sparse.csr_array(limits)]
        return Region(
            np.append(region.lower, np.zeros(k)),
            np.append(region.upper, np.full(k, np.inf)),
            scipy.sparse.block_array([own, *blocks], format="csr"),
            np.concatenate(floors),
            np.append(region.row_upper, np.full(2 * n * k, np.inf)),
            region.distances,
        )

    def solve(self, cost: Floats) -> Solution:
        found = self._method.solve(np.append(cost, self._cost))
        multipliers, rest = np.split(found.multipliers, [self.program.region.row_lower.size])
        v, duals = found.point[: cost.size], iter(rest.reshape(len(self._peaks), 2, -1))
        peaks: list[Floats | None] = []
        for risk in self.program.risks:
            if risk.peak is None:
                peaks.append(None)
                continue
            (above, below), price = next(duals), risk.price(multipliers) * risk.peak.weight
            u = above - below
            peaks.append(u / max(price, np.abs(u).sum()) if price > 0 else risk.peak.witness(v))
        if (halfspace := found.halfspace) is not None:
            halfspace = halfspace._replace(normal=halfspace.normal[: cost.size])
        return replace(
            found, point=v, multipliers=multipliers, halfspace=halfspace, peaks=tuple(peaks)
        )
