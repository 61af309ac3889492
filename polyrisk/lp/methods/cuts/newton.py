"""Newton steps under the rules, which bring the cuts near the optimum.

A step minimises the program with each term that has no rows replaced by its tangents so far and
its curvature. For a smooth measure the steps end at the optimum, with its proof.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy

from polyrisk.inputs import Floats
from polyrisk.lp.measures.terms import Curvature
from polyrisk.lp.methods.cuts.bundle import Bundle, Tangent
from polyrisk.lp.outcomes import Outcomes
from polyrisk.lp.program import Program, Solution

# From a program, the Hessian of a further cost in its weights, and a start.
QuadraticSolver: TypeAlias = Callable[[Program, Floats, Floats], Solution]

_CHUNK = 4_000_000  # entries of the table that are copied at a time


class Step(NamedTuple):
    """The model's optimum, and its value there without the curvature. `tangents` are those given
    and then one `held` for each part that has rows, and `shares` are their duals."""

    solution: Solution
    value: float
    tangents: list[Tangent]
    shares: Floats
    held: list[Tangent]


def hessian(bundle: Bundle, v: Floats, prices: Floats) -> Floats:
    """In the weights, of the parts without rows, each at its price."""
    outcomes = bundle.program.outcomes
    z, total = outcomes(v), np.zeros((outcomes.means.size, outcomes.means.size))
    for part, price in ((bundle.parts[k], prices[k]) for k in bundle.curved):
        for term in part.terms:
            with np.errstate(all="ignore"):
                one = _in_weights(term.curvature(part.seen(z), outcomes.p), outcomes)
            total += price * one if np.isfinite(one).all() else 0
    return np.asarray(total + total.T) / 2


def covariance(bundle: Bundle, v: Floats) -> Floats:
    """The returns' covariance over the standard deviation at v: a risk's typical curvature."""
    outcomes = bundle.program.outcomes
    square = _in_weights(Curvature(outcomes.p, centred=True), outcomes)
    return square / (math.sqrt(max(v[: len(square)] @ square @ v[: len(square)], 0)) + 0.01)


def _in_weights(curvature: Curvature, outcomes: Outcomes) -> Floats:
    (weights, flat, centred, groups), n = curvature, outcomes.means.size
    if not np.isfinite(weights).all():
        return np.zeros((n, n))
    used, square = np.flatnonzero(weights > 1e-12 * weights.max()), np.zeros((n + len(flat),) * 2)
    if groups is not None:
        sums = scipy.sparse.csr_array(
            (weights[used], (groups[used], np.arange(used.size))), (groups.max() + 1, used.size)
        )
        sums = sums[np.unique(groups[used])]
        roots = sums @ outcomes.returns[used] / np.sqrt(sums.sum(axis=1))[:, None]
        square -= roots.T @ roots
    for rows in np.array_split(used, 1 + used.size * n // _CHUNK):
        roots = np.column_stack([outcomes.returns[rows], *(one[rows] for one in flat)])
        roots[:, :n] -= centred * outcomes.means
        roots *= np.sqrt(weights[rows])[:, None]
        square += roots.T @ roots
    own, mixed = square[:n, :n], square[n:, :n]
    explained = mixed.T @ np.linalg.lstsq(square[n:, n:], mixed, 1e-12)[0] if flat else 0
    return np.asarray(own - explained + 1e-10 * np.diag(own.diagonal())) / outcomes.scale**2


def newton_step(
    bundle: Bundle,
    tangents: Sequence[Tangent],
    cost: Floats,
    centre: Floats,
    curvature: Floats,
    solve: QuadraticSolver,
) -> Step:
    program, n, m = bundle.program, len(curvature), bundle.program.region.row_lower.size
    exact, curved = bundle.exact, bundle.curved
    tangents = [tangent for tangent in tangents if tangent.part in curved]
    model = _model(bundle, tangents)
    total = np.append(cost, bundle.lines[0, curved])
    total[:n] -= curvature @ centre[:n]

    def heights(v: Floats) -> list[float]:
        return [max(t.at(v) for t in tangents if t.part == k) for k in curved]

    found = solve(replace(model, cost=total), curvature, np.append(centre, heights(centre)))
    v, (multipliers, shares) = found.point[: cost.size], np.split(found.multipliers, [m])
    value = float(cost @ v + bundle.lines[0, curved] @ heights(v))
    held = [bundle.tangent(k, ys) for k, ys in zip(exact, found.witnesses, strict=True)]
    value += sum(bundle.lines[0, tangent.part] * tangent.at(v) for tangent in held)
    if (halfspace := found.halfspace) is not None:
        halfspace = halfspace._replace(normal=halfspace.normal[: cost.size])
    solution = Solution(program.cleaned(v), multipliers, (), halfspace)
    return Step(solution, value, tangents + held, np.append(shares, np.ones(len(held))), held)


def _model(bundle: Bundle, tangents: list[Tangent]) -> Program:
    """The program with a further variable for each curved part, held above its tangents."""
    curved = bundle.curved
    program, region, free = bundle.program, bundle.program.region, np.full(len(curved), np.inf)
    cuts = np.array([[*t.slope, *(t.part == k for k in curved)] for t in tangents])
    rules = scipy.sparse.hstack(
        [region.matrix, scipy.sparse.csr_array(bundle.lines[1:, curved])], "csr"
    )
    levels = np.array([tangent.level for tangent in tangents])
    region = replace(
        region,
        lower=np.append(region.lower, -free),
        upper=np.append(region.upper, free),
        matrix=scipy.sparse.vstack([rules, scipy.sparse.csr_array(cuts)], "csr"),
        row_lower=np.append(region.row_lower, levels),
        row_upper=np.append(region.row_upper, levels + np.inf),
    )
    outcomes = replace(
        program.outcomes, charge=np.append(program.outcomes.charge, np.zeros(free.size))
    )

    def tighten(v: Floats, noise: float) -> Floats:
        return np.append(program.tighten(v[: -free.size], noise), v[-free.size :])

    risks = tuple(bundle.parts[k] for k in bundle.exact)
    return replace(program, outcomes=outcomes, region=region, risks=risks, tighten=tighten)
