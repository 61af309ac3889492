"""A Newton step by the active set, where the rules are linear and no term needs rows."""

import numpy as np

from polyrisk.inputs import Floats
from polyrisk.lp.methods.cuts.active import ActiveSet, Quadratic
from polyrisk.lp.methods.cuts.bundle import Bundle, Tangent
from polyrisk.lp.methods.cuts.hessian import Hessian
from polyrisk.lp.methods.cuts.rules import DenseRules
from polyrisk.lp.program import Program, Solution
from polyrisk.lp.region import Region

_MOST_ROWS = 200


def suits_active_set(program: Program) -> bool:
    rows = program.region.row_lower.size - len(program.region.distances)
    return program.convex is None and rows <= _MOST_ROWS


def direct_step(
    bundle: Bundle, tangents: list[Tangent], cost: Floats, centre: Floats, curvature: Hessian
) -> Solution | None:
    """The variables end with each part's height, and the rows with the tangents. None if the
    method does not apply, or finds no optimum."""
    if bundle.exact or not suits_active_set(bundle.program):
        return None
    region, problem = bundle.program.region, _quadratic(bundle, tangents, cost, centre, curvature)
    start, size, named = first_weights(problem, centre), region.lower.size, bundle.rules.named.size
    if start is not centre:
        start[size:] = [
            max(t.at(start[:size]) for t in tangents if t.part == k) for k in bundle.curved
        ]
    binding = np.arange(named + len(tangents)) >= named
    binding &= len(tangents) > 3 * len(bundle.parts)  # among kinks, most of those kept bind again
    if (found := (active := ActiveSet(problem, start, binding)).optimum()) is None:
        return None
    if (multipliers := multipliers_of(region, bundle.rules, active, *found)) is None:
        return None
    return Solution(found[0], np.append(multipliers, found[1][named:]), ())


def first_weights(problem: Quadratic, v: Floats) -> Floats:
    """Few assets of a wide table will be held, so they are added to none rather than dropped from
    equal weights. Any other point is its own start."""
    n = problem.hessian.ridge.size
    if not problem.hessian.wide or np.ptp(v[:n]) or problem.distances.anchors.size:
        return v
    lower = problem.lower[:n]
    return np.append(np.where(v[:n] - lower <= 2 / n, lower, v[:n]), v[n:])


def multipliers_of(
    region: Region, rules: DenseRules, active: ActiveSet, v: Floats, prices: Floats
) -> Floats | None:
    """Of all the region's rows. None if the distances do not merely follow the weights."""
    multipliers, (named, _, distances, holding) = np.zeros(region.row_lower.size), rules
    multipliers[named], n = prices[: named.size], distances.anchors.shape[1]
    if holding.size:
        lines, own = active.problem.lines, slice(n, n + distances.anchors.size)
        reduced = lines[0] - prices @ lines[1:]
        if reduced[own].min() < -1e-9 or (v[own] > region.upper[own]).any():
            return None
        gradient = reduced[:n] + active.pull(v) / active.t
        multipliers[holding] = distances.multipliers(v[:n], reduced[own], gradient)
    return multipliers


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
