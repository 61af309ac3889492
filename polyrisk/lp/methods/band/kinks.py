"""A hinge term seen from one point: its tangent there, and a kink for every scenario.

With `side = -1` for the scenarios below the threshold at that point and `+1` for the rest,

    Σ caps · (η - z)₊  =  Σ_below caps · (η - z)  +  Σ caps · (side · (η - z))₊.

The first sum is linear. Each term of the second, a kink, is zero until its scenario crosses
the threshold. Leaving kinks out therefore relaxes the problem, and changes nothing at a
point where none of those scenarios has crossed.
"""

import math

import numpy as np

from polyrisk.inputs import Floats, Ints
from polyrisk.lp.measures.terms import Hinge, Shortfall, Tail, lowest, with_sum
from polyrisk.lp.methods.band.step import Columns
from polyrisk.lp.outcomes import Outcomes
from polyrisk.lp.program import ProgramRisk

CROSSED = 1e-11  # far below the certificate's tolerance, and far above rounding


class Kinks:
    """The kinks of one hinge, and which of them are in the band.

    Vectors run over the program's variables and then the free thresholds, `size` in all.
    `slot` is the place of this hinge's threshold, or None when it is not free.
    """

    def __init__(
        self,
        term: Hinge,
        risk: ProgramRisk,
        outcomes: Outcomes,
        z: Floats,
        slot: int | None,
        size: int,
    ) -> None:
        self.term, self.risk, self.outcomes, self.slot = term, risk, outcomes, slot
        self.caps, z = term.caps(outcomes.p), risk.seen(z)
        self.n, self.threshold = outcomes.charge.size, np.zeros(size)
        self.split = np.empty(0, dtype=np.intp)
        if not isinstance(term, Tail):
            self.level = term.origin
            if isinstance(term, Shortfall):
                self.level, self.threshold[: self.n] = float(outcomes.p @ z), outcomes.mean
            self.below, free_mass = z < self.level, 0.0
        else:
            order = lowest(z, outcomes.p, term.tail)
            filled = self.caps[order].cumsum()
            last = min(int(filled.searchsorted(term.weight * (1 - 1e-12))), order.size - 1)
            # The scenario that the tail ends in must be in the band, or η has no least value.
            self.split = order[last : last + 1]
            self.level, self.threshold[slot] = float(z[self.split[0]]), 1
            self.below, free_mass = np.zeros(z.size, dtype=bool), term.weight
            self.below[order[:last]] = True
        self.base = self.caps * self.below
        self.distance = np.abs(z - self.level)
        self.tangent = (self.base.sum() - free_mass) * self.threshold
        self.tangent[: self.n] -= outcomes.slope(self.base)
        self.height = float(self.base @ self.distance) - free_mass * self.level
        self.waiting = self.caps > 0
        self.band = np.empty(0, dtype=np.intp)
        self.columns = np.empty(0, dtype=np.intp)

    def nearest(self, count: int) -> Ints:
        """The waiting scenarios that are closest to the threshold."""
        distance = np.where(self.waiting, self.distance, np.inf)
        distance[self.split] -= 1
        return least(distance, min(count, int(np.count_nonzero(self.waiting))))

    def crossed(self, z: Floats, step: Floats, count: int) -> Ints:
        """The waiting scenarios that the step takes across the threshold, the earliest first."""
        excess = self.level + self.threshold @ step - self.risk.seen(z)
        np.negative(excess, out=excess, where=self.below)
        found = ((excess > CROSSED) & self.waiting).nonzero()[0]
        if found.size <= count:
            return found
        return found[least((self.distance[found] + CROSSED) / excess[found], count)]

    def admit(self, scenarios: Ints, first_column: int) -> Columns:
        """Move scenarios into the band. Returns their kinks, which a limit's price must cap."""
        self.waiting[scenarios], zeros = False, np.zeros(scenarios.size)
        self.band = np.concatenate((self.band, scenarios))
        new = np.arange(first_column, first_column + scenarios.size)
        self.columns = np.concatenate((self.columns, new))
        gradients = zeros[:, None] + self.threshold
        gradients[:, : self.n] -= self.outcomes.rows(scenarios)
        gradients *= np.where(self.below[scenarios, None], -1.0, 1.0)
        upper = self.caps[scenarios] if self.risk.row is None else zeros + np.inf
        return Columns(gradients, self.distance[scenarios], zeros, upper)

    def witness(self, columns: Floats) -> Floats:
        """The term's witness, from the values of the dual LP's columns."""
        y = self.base.copy()
        moved = np.minimum(np.maximum(columns[self.columns], 0), self.caps[self.band])
        y[self.band] += np.where(self.below[self.band], -moved, moved)
        return with_sum(y) if isinstance(self.term, Shortfall) else y


def band_width(term: Hinge, scenarios: int, freedom: int) -> int:
    """How many scenarios may cross, from a subsample's optimum in so many variables."""
    share = min(term.tail, 1 - term.tail) if isinstance(term, Tail) else 0.3
    return int(3 * freedom + 1.5 * math.sqrt(freedom * share * scenarios)) + 10


def least(keys: Floats, count: int) -> Ints:
    return keys.argpartition(count)[:count] if count < keys.size else np.arange(keys.size)
