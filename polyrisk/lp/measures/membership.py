"""Whether a vector lies in the envelope of a sum of terms."""

from collections.abc import Sequence

import numpy as np
import scipy

from polyrisk.inputs import Bools, Floats
from polyrisk.lp.highs.model import LinearProgram
from polyrisk.lp.measures.polytope import Polytope
from polyrisk.lp.measures.terms import Mean, Tail, Term
from polyrisk.lp.precision import TOLERANCE

_BATCH = 2_000  # entries of q in one linear program


def in_envelope(terms: Sequence[Term], q: Floats, p: Floats) -> Bools:
    """Along the last axis, to within 1e-9 in each entry."""
    q, p = np.broadcast_arrays(q, p)
    rest = [term for term in terms if term.weight and not isinstance(term, Mean)]
    if len(rest) <= 1 and all(isinstance(term, Tail) for term in rest):  # a box, cut by a plane
        tail = next((term for term in rest if isinstance(term, Tail)), Tail(0, 1))
        y = q - p * sum(term.weight for term in terms if isinstance(term, Mean))
        outside = np.maximum(-y, y - tail.caps(p)).max(axis=-1)
        return np.asarray(np.maximum(outside, np.abs(y.sum(axis=-1) - tail.weight)) <= TOLERANCE)
    shape, width = q.shape[:-1], q.shape[-1]
    q, p, rows = q.reshape(-1, width), p.reshape(-1, width), max(_BATCH // width, 1)
    distances = [
        _distances(
            Polytope.sum([term.polytopes(p[k : k + rows]) for term in terms]), q[k : k + rows]
        )
        for k in range(0, len(q), rows)
    ]
    return np.asarray(np.concatenate(distances).reshape(shape) <= TOLERANCE)


def _distances(envelope: Polytope, q: Floats) -> Floats:
    """For each row, the largest error left when the sum of the errors is least."""
    eye = scipy.sparse.eye_array(q.size)
    blocks = [[envelope.image, eye, -eye], [envelope.rows, None, None]]
    cost, sides = (
        np.repeat([0.0, 1.0], [envelope.caps.size, 2 * q.size]),
        np.append(q, envelope.sides),
    )
    upper = np.append(envelope.caps, np.full(2 * q.size, np.inf))
    matrix = scipy.sparse.block_array(blocks, format="csr")
    y = LinearProgram(cost, 0 * cost, upper, matrix, sides, sides).solve().point
    nearest = envelope.image @ y[: envelope.caps.size]
    return np.asarray(np.abs(nearest.reshape(q.shape) - q).max(axis=-1))
