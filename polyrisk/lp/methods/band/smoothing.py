"""A better starting point where many variables are between their bounds, as with short sales.

Each of those makes every pivot dearer and the path longer. Newton's method on rounded hinges
covers most of the way in a few steps. It is only a guess: no answer depends on it.
"""

from typing import NamedTuple

import numpy as np

from polyrisk.inputs import Floats
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.terms import Hinge, Shortfall, Tail
from polyrisk.lp.methods.band.kinks import least
from polyrisk.lp.outcomes import Outcomes
from polyrisk.lp.program import Program, Solution

WORTHWHILE = 40  # loose variables
WIDTHS = np.geomspace(12, 2.5, 10)  # scenarios on the rounded part, for each loose variable


def refined(program: Program, rough: Solution) -> Floats:
    """The rough point, improved along the bounds and rules that bind there."""
    region, outcomes, v = program.region, program.outcomes, rough.point
    loose = (region.lower < v) & (v < region.upper)
    freedom = int(loose[: outcomes.means.size].sum())
    if freedom < WORTHWHILE or outcomes.p.size < 4 * freedom:
        return v
    binding = (rough.multipliers != 0) | (region.row_lower == region.row_upper)
    moves = _null_space(region.matrix.toarray()[binding][:, loose])
    priced = [(risk.price(rough.multipliers), risk) for risk in program.risks]

    def lagrangian(v: Floats, z: Floats) -> float:
        return float(program.cost @ v) + sum(c * risk.value(z, outcomes.p) for c, risk in priced)

    z = outcomes(v)
    for width in WIDTHS:
        gradient, hessian = program.cost.copy(), 1e-9 * np.eye(loose.sum())
        for price, risk in priced:
            for term in risk.terms:
                slope, roots = _rounded(term, outcomes, risk.seen(z), int(width * freedom))
                gradient += price * slope
                hessian += price * (roots[:, loose].T @ roots[:, loose])
        step = np.zeros(v.size)
        step[loose] = -moves @ np.linalg.solve(moves.T @ hessian @ moves, gradient[loose] @ moves)
        step = np.clip(v + step, region.lower, region.upper) - v
        change = outcomes(step)
        steps = [(v + t * step, z + t * change) for t in (0, 0.25, 0.5, 1)]
        v, z = min(steps, key=lambda step: lagrangian(*step))
    return region.snapped(v)


class Rounding(NamedTuple):
    """A hinge whose kink is a parabola over a `span` of outcomes. `excess` is the threshold less
    each outcome, `centre` the threshold's slope, and the square of `roots` the Hessian."""

    span: float
    excess: Floats
    centre: Floats
    roots: Floats


def near_kink(term: Hinge, outcomes: Outcomes, z: Floats, y: Floats, count: int) -> Rounding:
    """Rounded over the `count` nearest scenarios, from the witness y at z. A free threshold is
    eliminated."""
    p, free, tied = outcomes.p, isinstance(term, Tail), isinstance(term, Shortfall)
    excess = (z[y > 0].max() if free else p @ z if tied else term.origin) - z
    distance = np.abs(excess)
    distance[p == 0] = np.inf
    near = least(distance, min(count, int(np.count_nonzero(p > 0))))
    span, rows, caps = 2 * distance[near].max() + 1e-6, outcomes.rows(near), term.caps(p[near])
    centre = caps @ rows / caps.sum() if free else tied * outcomes.mean
    return Rounding(span, excess, centre, (rows - centre) * np.sqrt(caps / span)[:, None])


def _rounded(term: ConvexTerm, outcomes: Outcomes, z: Floats, count: int) -> tuple[Floats, Floats]:
    """The gradient of a rounded term, and a matrix whose square is its Hessian."""
    if not isinstance(term, Hinge):
        return -term.weight * outcomes.mean, np.empty((0, outcomes.mean.size))
    span, excess, centre, roots = near_kink(term, outcomes, z, term.witness(z, outcomes.p), count)
    y = term.caps(outcomes.p) * np.clip(0.5 + excess / span, 0, 1)
    return (y.sum() - isinstance(term, Tail) * term.weight) * centre - outcomes.slope(y), roots


def _null_space(matrix: Floats) -> Floats:
    _, sizes, directions = np.linalg.svd(matrix)
    return np.asarray(directions[np.count_nonzero(sizes > 1e-9) :].T)
