"""Peaks as linear rules: each gets a variable t with `t >= |x - centre|`."""

from dataclasses import replace

import numpy as np
import scipy

from polyrisk.inputs import Floats
from polyrisk.lp.methods.lifting.lifting import Chooser, Lifting
from polyrisk.lp.program import Program, Solution
from polyrisk.lp.region import Region


class Peaks(Lifting):
    """It reads the peaks' witnesses from the multipliers of their rows."""

    def __init__(self, program: Program, choose: Chooser, start: Floats | None) -> None:
        self._peaks = [(risk, risk.peak) for risk in program.risks if risk.peak is not None]
        owners = [(risk, peak.weight) for risk, peak in self._peaks]
        risks = (replace(risk, peak=None) for risk in program.risks)
        super().__init__(program, owners, risks, choose, start)

    def _raised(self, v: Floats) -> Floats:
        return np.append(v, [peak.value(v) / peak.weight for _, peak in self._peaks])

    def _region(self, limits: Floats) -> Region:
        region, k, n = self.program.region, len(self._peaks), self.program.outcomes.means.size
        x = scipy.sparse.eye_array(n, region.lower.size)
        blocks, floors = [], [region.row_lower]
        for j, (_, peak) in enumerate(self._peaks):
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
        found, multipliers, rest = self._solved(cost)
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
