"""An envelope goes by the position of a state's branches, but SDDP sees all the next states."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from polyrisk.errors import InputError
from polyrisk.inputs import Bools, Floats
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.envelope import Envelope
from polyrisk.lp.measures.registry import leaves


@dataclass(frozen=True, repr=False)
class OnBranches(Measure):
    """The measure of the possible outcomes alone. All rows of z share one p."""

    measure: Measure

    def value(self, z: Floats, p: Floats) -> Floats:
        return self.measure.value(z[..., p > 0], p[p > 0])

    def density(self, z: Floats, p: Floats) -> Floats:
        q = np.zeros(z.shape)
        q[..., p > 0] = self.measure.density(z[..., p > 0], p[p > 0])
        return q

    @property
    def coherent(self) -> bool:
        return True

    def __repr__(self) -> str:
        return repr(self.measure)


def on_branches(measure: Measure, p: Floats) -> Measure:
    """The measure for these rows of probabilities. An envelope with an entry for every next state
    is taken as it is."""
    envelopes = [part for part in leaves(measure) if isinstance(part, Envelope)]
    if envelopes and not p.all():
        with suppress(InputError):
            return measure.matched(pd.RangeIndex(p.shape[1]))
        sizes = np.unique(np.count_nonzero(p, axis=1))
        first, *_ = (measure.matched(pd.RangeIndex(size)) for size in sizes)  # all must fit
        return OnBranches(first)
    return measure.matched(pd.RangeIndex(p.shape[1]))


def given(measure: Measure) -> Measure:
    return measure.measure if isinstance(measure, OnBranches) else measure


def seen(measure: Measure, p: Floats) -> Bools:
    """The outcomes that the given measure is applied to."""
    return p > 0 if isinstance(measure, OnBranches) else p >= 0
