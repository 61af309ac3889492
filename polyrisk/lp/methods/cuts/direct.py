"""A Newton step by the active set, where the rules are linear and no term needs rows."""

import numpy as np

from polyrisk.inputs import Floats
from polyrisk.lp.methods.cuts.active import ActiveSet, Quadratic
from polyrisk.lp.methods.cuts.bundle import Bundle, Tangent
from polyrisk.lp.methods.cuts.hessian import Hessian
from polyrisk.lp.program import Solution

_MOST_ROWS = 200


def direct_step(
    bundle: Bundle, tangents: list[Tangent], cost: Floats, centre: Floats, curvature: Hessian
) -> Solution | None:
    """The variables end with each part's height, and the rows with the tangents. None if the
    method does not apply, or finds no optimum."""
    region, n = bundle.program.region, curvature.ridge.size
    rows = region.row_lower.size - len(region.distances)
    if bundle.exact or bundle.program.convex is not None or rows > _MOST_ROWS:
        return None
    (named, _, distances, holding), size = bundle.rules, region.lower.size
    problem, start = _quadratic(bundle, tangents, cost, centre, curvature), centre.copy()
    if curvature.wide and np.ptp(centre[:n]) == 0 and not distances.anchors.size:
        # Few assets of a wide table will be held, so they are added rather than dropped.
        start[:n] = np.where(centre[:n] - region.lower[:n] <= 2 / n, region.lower[:n], centre[:n])
        start[size:] = [
            max(t.at(start[:size]) for t in tangents if t.part == k) for k in bundle.curved
        ]
    binding = np.arange(named.size + len(tangents)) >= named.size
    binding &= len(tangents) > 3 * len(bundle.parts)  # among kinks, most of those kept bind again
    if (found := ActiveSet(problem, start, binding).optimum()) is None:
        return None
    (v, prices), multipliers = found, np.zeros(region.row_lower.size)
    multipliers[named], own = prices[: named.size], slice(n, n + distances.anchors.size)
    if holding.size:
        reduced = cost - prices @ problem.lines[1:]
        if reduced[own].min() < -1e-9 or (v[own] > region.upper[own]).any():
            return None  # the distances do not merely follow the weights
        gradient = reduced[:n] + curvature @ (v - centre)
        multipliers[holding] = distances.multipliers(v[:n], reduced[own], gradient)
    return Solution(v, np.append(multipliers, prices[named.size :]), ())


def _quadratic(
    bundle: Bundle, tangents: list[Tangent], cost: Floats, centre: Floats, curvature: Hessian
) -> Quadratic:
    region, (named, matrix, distances, _) = bundle.program.region, bundle.rules
    size, free = region.lower.size, np.full(len(bundle.parts), np.inf)
    lines = np.zeros((1 + named.size + len(tangents), cost.size))
    lines[0], rules, cuts = cost, lines[1 : 1 + named.size], lines[1 + named.size :]
    rules[:, :size], rules[:, size:] = matrix, bundle.lines[1 + named]
    for cut, tangent in zip(cuts, tangents, strict=True):
        cut[:size], cut[size + tangent.part] = tangent.slope, 1
    levels = np.array([tangent.level for tangent in tangents])
    lower = np.concatenate([region.lower, -free, region.row_lower[named], levels])
    upper = np.concatenate([region.upper, free, region.row_upper[named], levels + np.inf])
    return Quadratic(curvature, centre, lines, lower, upper, distances)
