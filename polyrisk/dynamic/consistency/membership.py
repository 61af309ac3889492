"""Whether probabilities lie in an envelope that is known only by its worst cases."""

from contextlib import suppress

import numpy as np
import scipy

from polyrisk.dynamic.recursion.risk_cuts import SHORTFALL, CutModel, Hulls
from polyrisk.dynamic.recursion.steps import Step
from polyrisk.errors import InputError
from polyrisk.inputs import Floats
from polyrisk.lp.highs.model import LinearProgram
from polyrisk.lp.measures.base import Measure


def penalties_of(measure: Measure, q: Floats, p: Floats) -> Floats:
    """The minimal penalty of each row: the measure's own, or else as its worst cases show it."""
    if not measure.coherent:
        return measure.penalties(q, p)
    with suppress(InputError):
        return measure.penalties(q, p)
    return np.where([_inside(measure, *rows) for rows in zip(q, p, strict=True)], 0.0, np.inf)


def _inside(measure: Measure, q: Floats, p: Floats) -> bool:
    """q is outside if some outcomes z have a risk below their expected loss `-q @ z`. The columns
    are z, within [-1, 1], and its risk."""
    n, nothing = p.size, np.empty(0)
    step = Step(np.array([n]), np.arange(n)[None], p[None], measure)
    hulls = Hulls((step,), np.arange(n + 1), scipy.sparse.eye_array(n + 1).tocsr(), np.zeros(n + 1))
    box, no_rows = np.ones(n + 1), scipy.sparse.csr_array((0, n + 1))
    model = CutModel(LinearProgram(np.append(q, 1), -box, box, no_rows, nothing, nothing), [hulls])
    return model.solve().value > -10 * SHORTFALL
