"""A better starting point where many variables are between their bounds, as with short sales.

Each of those makes every pivot dearer and the path longer. Newton's method on rounded hinges
covers most of the way in a few steps. It is only a guess: no answer depends on it.
"""

import numpy as np

from polyrisk.inputs import Floats
from polyrisk.lp.measures.terms import ConvexTerm, Hinge, Shortfall, Tail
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


def _rounded(term: ConvexTerm, outcomes: Outcomes, z: Floats, count: int) -> tuple[Floats, Floats]:
    """The gradient of a term whose kink is a parabola over the `count` nearest scenarios, and
    a matrix whose square is its Hessian. A free threshold is eliminated."""
    if not isinstance(term, Hinge):
        return -term.weight * outcomes.mean, np.empty((0, outcomes.mean.size))
    caps, free = term.caps(outcomes.p), isinstance(term, Tail)
    tied = isinstance(term, Shortfall)
    level = outcomes.p @ z if tied else term.origin
    excess = (z[term.witness(z, outcomes.p) > 0].max() if free else level) - z
    distance = np.where(caps > 0, np.abs(excess), np.inf)
    count = min(count, int(np.count_nonzero(caps)))
    near = np.argpartition(distance, count - 1)[:count]
    span = 2 * distance[near].max() + 1e-6
    y, rows = caps * np.clip(0.5 + excess / span, 0, 1), outcomes.rows(near)
    centre = np.average(rows, axis=0, weights=caps[near]) if free else tied * outcomes.mean
    gradient = (y.sum() - free * term.weight) * centre - outcomes.slope(y)
    return gradient, (rows - centre) * np.sqrt(caps[near] / span)[:, None]


def _null_space(matrix: Floats) -> Floats:
    _, sizes, directions = np.linalg.svd(matrix)
    return np.asarray(directions[np.count_nonzero(sizes > 1e-9) :].T)
