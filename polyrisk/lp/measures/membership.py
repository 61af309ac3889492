"""Whether a vector lies in the envelope of a sum of terms, and at what penalty."""

from collections.abc import Sequence

import numpy as np
import scipy

from polyrisk.errors import SolverError
from polyrisk.inputs import Bools, Floats
from polyrisk.lp.highs.model import LinearProgram
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.polytope import Polytope
from polyrisk.lp.measures.terms import Mean, Tail, Term
from polyrisk.lp.precision import CONIC_TOLERANCE, TOLERANCE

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


def least_penalties(terms: Sequence[ConvexTerm], q: Floats, p: Floats) -> Floats:
    """The greatest `-q @ z - risk(z)` over all z, along the last axis."""
    q, p = np.broadcast_arrays(q, p)
    rest = [term for term in terms if term.weight and not isinstance(term, Mean)]
    y = q - p * sum(term.weight for term in terms if isinstance(term, Mean))
    found = [_penalty(rest or [Tail(0, 1)], y[k], p[k]) for k in np.ndindex(q.shape[:-1])]
    return np.reshape(found, q.shape[:-1])


def _penalty(terms: Sequence[ConvexTerm], q: Floats, p: Floats) -> float:
    term = terms[0]
    if len(terms) == 1 and (y := term.witness_of(q, p)) is not None:
        faults = term.violation(y, p), np.abs(term.density(y, p) - q).max()
        return term.penalty(y, p) + 0.0 if max(faults) <= TOLERANCE else np.inf
    if len(linear := [t for t in terms if isinstance(t, Term)]) == len(terms):
        return 0.0 if in_envelope(linear, q, p) else np.inf
    # No formula shares q among several terms. It is outside if the gain grows without end.
    if _greatest_gain([term.recession() for term in terms], q, p, 1) > CONIC_TOLERANCE / 10:
        return np.inf
    homogeneous = all(term.recession() == term for term in terms)
    return 0.0 if homogeneous else _greatest_gain(terms, q, p, None)


def _greatest_gain(terms: Sequence[ConvexTerm], q: Floats, p: Floats, reach: float | None) -> float:
    import cvxpy as cp

    z = cp.Variable(q.size, bounds=None if reach is None else [-reach, reach])
    risk = cp.Variable()  # cvxpy evaluates the objective, and cannot where a bound holds cones
    problem = cp.Problem(cp.Minimize(q @ z + risk), [sum(t.bound(z, p) for t in terms) <= risk])
    problem.solve(solver=cp.CLARABEL)
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise SolverError(f"Clarabel found no penalty; it stopped with: {problem.status}")
    return -float(problem.solution.opt_val)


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
