"""The greatest of several measures."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.errors import InputError
from polyrisk.inputs import Floats
from polyrisk.lp.measures.base import Measure, RateReader, as_measure
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.greatest import Greatest
from polyrisk.lp.measures.membership import least_penalties


@dataclass(frozen=True, init=False, repr=False)
class Maximum(Measure):
    """The greatest of the measures. It is coherent if they all are.

    >>> from polyrisk import AVaR, WorstCase
    >>> Maximum(AVaR(tail=1), 0.5 * WorstCase())([-1, 3])
    0.5
    """

    measures: tuple[Measure, ...]

    def __init__(self, *measures: Measure) -> None:
        if not measures:
            raise InputError("Maximum needs at least one measure, as in Maximum(AVaR(), EVaR())")
        for measure in measures:
            if as_measure(measure).peak:
                raise InputError(
                    f"{measure!r} depends on the weights, and Maximum compares measures of the "
                    "outcomes alone. Give each measure a limit of its own"
                )
        object.__setattr__(self, "measures", measures)

    def __repr__(self) -> str:
        return f"Maximum({', '.join(map(repr, self.measures))})"

    @property
    def coherent(self) -> bool:
        return all(measure.coherent for measure in self.measures)

    @property
    def mass(self) -> float | None:
        masses = {measure.mass for measure in self.measures}
        return masses.pop() if len(masses) == 1 else None

    @property
    def floor(self) -> float:
        return min(measure.floor for measure in self.measures)

    @property
    def chronological(self) -> bool:
        return any(measure.chronological for measure in self.measures)

    @property
    def comparative(self) -> bool:
        return any(measure.comparative for measure in self.measures)

    @property
    def tails(self) -> tuple[float, ...]:
        return tuple(sorted({tail for measure in self.measures for tail in measure.tails}))

    def matched(self, scenarios: pd.Index) -> "Maximum":
        return Maximum(*(measure.matched(scenarios) for measure in self.measures))

    def per_period(self, read: RateReader) -> "Maximum":
        return Maximum(*(measure.per_period(read) for measure in self.measures))

    def posed(self, benchmark: Floats | None, p: Floats) -> "Maximum":
        return Maximum(*(measure.posed(benchmark, p) for measure in self.measures))

    def _values(self, z: Floats, p: Floats) -> Floats:
        return np.stack([measure.value(z, p) for measure in self.measures])

    def value(self, z: Floats, p: Floats) -> Floats:
        return np.asarray(self._values(z, p).max(axis=0))

    def density(self, z: Floats, p: Floats) -> Floats:
        each = np.stack(np.broadcast_arrays(*(one.density(z, p) for one in self.measures)))
        greatest = self._values(z, p).argmax(axis=0)[None, ..., None]
        return np.asarray(np.take_along_axis(each, greatest, axis=0)[0])

    def penalties(self, q: Floats, p: Floats) -> Floats:
        return least_penalties(self.terms_in(1), q, p)

    def allocation(self, z: Floats, p: Floats) -> Floats:
        return self.measures[int(self._values(z, p).argmax())].allocation(z, p)

    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]:
        return (Greatest(1, tuple(measure.terms_in(unit) for measure in self.measures)),)

    def bound(self, outcomes: Any, p: Floats) -> Any:
        import cvxpy as cp

        # Not cp.max, which asks for the value of a bound that holds constraints.
        top = cp.Variable(value=0.0)
        return top + cp.transforms.indicator([m.bound(outcomes, p) <= top for m in self.measures])
