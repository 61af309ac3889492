"""The method of multipliers, for terms with many kinks where many weights are free.

Cuts need several rounds for each free weight, and each round grows dearer. Here a term is smoothed
around its last witness, Newton steps solve the smooth program, and its witness is the next anchor.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from polyrisk.inputs import Floats
from polyrisk.lp.methods.cuts.bundle import Bundle
from polyrisk.lp.methods.cuts.descent import descend, fresh_claim
from polyrisk.lp.methods.interior.interior import quadratic_optimum
from polyrisk.lp.program import Program, ProgramRisk, Solution

_ROUNDS, _STEPS = 30, 30
_BALANCE = 1e-7  # what may be left of the gradient, in all


def can_smooth(program: Program) -> bool:
    return any(term.smoothed(program.outcomes.p, 1) is not term for term in program.terms)


def by_multipliers(program: Program, v: Floats) -> Iterator[Solution]:
    """Ever better claims, from a point that obeys the linear rules."""
    z, p = program.outcomes(v), program.outcomes.p
    anchors, sharpness = program.witnesses(v), 3 / (float(p @ np.abs(z - p @ z)) + 1e-3)
    prices = np.ones(len(Bundle(program).parts))
    for _ in range(_ROUNDS):
        pairs = zip(program.risks, anchors, strict=True)
        risks = tuple(_smoothed(risk, own, sharpness) for risk, own in pairs)
        bundle = Bundle(replace(program, risks=risks))
        steps = descend(bundle, v, program.cost, quadratic_optimum, prices, smooth=True)
        for descent in islice(steps, _STEPS):
            move, v = descent.step.solution.point - v, descent.best.point
            if np.abs(descent.curvature @ move).sum() < _BALANCE:
                sharpness = min(2 * sharpness, 1e6)
                break
        found = replace(fresh_claim(bundle, descent), probes=())
        anchors = found.witnesses
        yield found


def _smoothed(risk: ProgramRisk, anchors: tuple[Floats, ...], sharpness: float) -> ProgramRisk:
    pairs = zip(risk.terms, anchors, strict=True)
    return replace(risk, terms=tuple(term.smoothed(y, sharpness) for term, y in pairs))
