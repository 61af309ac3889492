"""A better starting point under risk limits.

A limit needs a row for each of its kinks, so a long way from the start is slow. At a fixed
price it is only one more term of the objective. A short search over that price covers most of
the way. It is only a guess: no answer depends on it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polyrisk.inputs import Floats
from polyrisk.lp.program import Program, ProgramRisk, Solution

WORTHWHILE = 10_000  # scenarios
STRIDE, STRIDES, REFINEMENTS = 4.0, 8, 1


class PricedOptimum(NamedTuple):
    divisor: float  # of the rough prices; the optimum is nearly linear in it
    point: Floats
    outcomes: Floats


def priced(program: Program, rough: Solution, solve: Callable[[Program, Floats], Floats]) -> Floats:
    """The rough point, moved to where its limits just hold. `solve` takes a start."""
    prices = {risk: risk.price(rough.multipliers) for risk in program.risks}
    binding = {r: r.row for r in program.risks if r.row is not None and prices[r] > 0}
    if not binding or program.outcomes.p.size < WORTHWHILE:
        return rough.point

    def excess(z: Floats) -> float:
        caps, p = program.region.row_upper, program.outcomes.p
        return sum(prices[risk] * (risk.value(z, p) - caps[row]) for risk, row in binding.items())

    def optimum(divisor: float, start: Floats) -> PricedOptimum:
        point = solve(
            lagrangian(program, {risk: prices[risk] / divisor for risk in binding}), start
        )
        return PricedOptimum(divisor, point, program.outcomes(point))

    near = optimum(1, rough.point)
    broken = excess(near.outcomes) > 0
    for _ in range(STRIDES):
        far = optimum(near.divisor / STRIDE if broken else near.divisor * STRIDE, near.point)
        if (excess(far.outcomes) > 0) != broken:
            break
        near = far
    else:
        return near.point
    for _ in range(REFINEMENTS):
        middle = optimum(*_crossing(near, far, excess)[:2])
        near, far = (middle, far) if (excess(middle.outcomes) > 0) == broken else (near, middle)
    return program.region.snapped(_crossing(near, far, excess).point)


def lagrangian(program: Program, prices: dict[ProgramRisk, float]) -> Program:
    """The program with these limits in its objective, and the others left out."""
    caps = program.region.row_upper.copy()
    caps[[risk.row for risk in program.risks if risk.row is not None]] = np.inf
    moved = (
        replace(risk, row=None, terms=tuple(term.scaled(price) for term in risk.terms))
        for risk, price in prices.items()
    )
    risks = (*(risk for risk in program.risks if risk.row is None), *moved)
    return replace(program, region=replace(program.region, row_upper=caps), risks=risks)


def _crossing(
    a: PricedOptimum, b: PricedOptimum, excess: Callable[[Floats], float]
) -> PricedOptimum:
    """Where the excess changes sign on the line between two optima, by bisection."""
    broken = excess(a.outcomes) > 0
    for _ in range(7):
        middle = PricedOptimum(
            (a.divisor + b.divisor) / 2, (a.point + b.point) / 2, (a.outcomes + b.outcomes) / 2
        )
        a, b = (middle, b) if (excess(middle.outcomes) > 0) == broken else (a, middle)
    return middle
