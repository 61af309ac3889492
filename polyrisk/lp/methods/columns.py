"""A program cut down to a few assets, with the others at 0."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from polyrisk.inputs import Bools, Floats
from polyrisk.lp.precision import ROUNDING
from polyrisk.lp.program import Program, Solution
from polyrisk.lp.region import Region

WORTHWHILE = 0.7  # the share of the columns below which a copy of them pays for itself


class Columns:
    """`program` has the `kept` weights, their distances from any anchors, and the rows that still
    say something. Its objective falls short of the whole program's by `constant`."""

    def __init__(self, whole: Program, kept: Bools) -> None:
        region, outcomes = whole.region, whole.outcomes
        own = np.tile(kept, 1 + len(region.distances) // (2 * kept.size))
        self.variables = np.append(own, np.ones(whole.cost.size - own.size, dtype=bool))
        # An asset that is not held is still some way from its anchors, and selling it has a cost.
        self._rest = np.where(self.variables, 0, whole.tighten(0 * whole.cost, ROUNDING))
        self.constant, paid = float(whole.cost @ self._rest), float(outcomes.charge @ self._rest)
        matrix, used = region.matrix[:, np.flatnonzero(self.variables)], region.matrix @ self._rest
        floors, caps = region.row_lower - used, region.row_upper - used
        self.rows = (np.diff(matrix.indptr) > 0) | (floors > ROUNDING) | (caps < -ROUNDING)
        self.rows[[risk.row for risk in whole.risks if risk.row is not None]] = True
        place = np.append(0, np.cumsum(self.rows)).tolist()
        risks = tuple(
            replace(
                risk,
                row=None if risk.row is None else place[risk.row],
                offset=risk.seen(np.full(outcomes.p.size, -paid)) if paid else risk.offset,
            )
            for risk in whole.risks
        )
        self.program = Program(
            replace(
                outcomes,
                returns=outcomes.returns[:, kept],
                means=outcomes.means[kept],
                charge=outcomes.charge[self.variables],
            ),
            Region(
                region.lower[self.variables],
                region.upper[self.variables],
                matrix if self.rows.all() else matrix[np.flatnonzero(self.rows)],
                floors[self.rows],
                caps[self.rows],
                range(place[region.distances.start], place[region.distances.stop]),
            ),
            whole.cost[self.variables],
            risks,
            _tightening(whole, self.variables, self._rest),
        )

    def solution(self, own: Solution) -> Solution:
        """In the whole program's variables and rows. A row that was left out has no price."""
        point = partial(_placed, where=self.variables, rest=self._rest)
        probes = tuple(
            tuple(tuple((share, point(v)) for share, v in term) for term in risk)
            for risk in own.probes
        )
        return replace(
            own,
            point=point(own.point),
            probes=probes,
            multipliers=_placed(own.multipliers, self.rows, np.zeros(self.rows.size)),
        )


def _tightening(
    whole: Program, variables: Bools, rest: Floats
) -> Callable[[Floats, float], Floats]:
    """It must not refer to the `Columns`: a cycle would keep each copy of the returns alive."""
    return lambda v, noise: whole.tighten(_placed(v, variables, rest), noise)[variables]


def _placed(values: Floats, where: Bools, rest: Floats) -> Floats:
    whole = rest.copy()
    whole[where] = values
    return whole
