"""Newton steps under the rules, which bring the cuts near the optimum.

A step minimises the program with each term that has no rows replaced by its tangents so far and
its curvature. For a smooth measure the steps end at the optimum, with its proof.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy

from polyrisk.inputs import Floats
from polyrisk.lp.methods.cuts.bundle import Bundle, Tangent
from polyrisk.lp.methods.cuts.direct import direct_step
from polyrisk.lp.methods.cuts.hessian import Hessian
from polyrisk.lp.program import Program, Solution

# From a program, the Hessian of a further cost in its weights, and a start.
QuadraticSolver: TypeAlias = Callable[[Program, Floats, Floats], Solution]


class Step(NamedTuple):
    """The model's optimum, and its value there without the curvature. `tangents` are those given
    and then one `held` for each part that has rows, and `shares` are their duals."""

    solution: Solution
    value: float
    tangents: list[Tangent]
    shares: Floats
    held: list[Tangent]


def newton_step(
    bundle: Bundle,
    tangents: Sequence[Tangent],
    cost: Floats,
    centre: Floats,
    curvature: Hessian,
    solve: QuadraticSolver,
) -> Step:
    program, m = bundle.program, bundle.program.region.row_lower.size
    exact, curved = bundle.exact, bundle.curved
    tangents = [tangent for tangent in tangents if tangent.part in curved]
    total = np.append(cost, bundle.lines[0, curved])

    def heights(v: Floats) -> list[float]:
        return [max(t.at(v) for t in tangents if t.part == k) for k in curved]

    start = np.append(centre, heights(centre))
    if (found := direct_step(bundle, tangents, total, start, curvature)) is None:
        total[: curvature.ridge.size] -= curvature @ centre
        found = solve(replace(_model(bundle, tangents), cost=total), curvature.dense(), start)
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
