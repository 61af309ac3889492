"""EVaR where many weights are free, which make the worst outcomes tie.

If the ties hold enough probability, EVaR is the worst case and has no curvature. The optimum is
then that of a linear program, whose multipliers are EVaR's witness too.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import prove
from polyrisk.lp.measures.evar import EntropyBall
from polyrisk.lp.measures.terms import ConvexTerm, Tail
from polyrisk.lp.methods.interior.interior import Interior, suits_interior
from polyrisk.lp.program import Program, Solution


def may_tie(program: Program, v: Floats) -> bool:
    """About one outcome ties for each free weight."""
    tied = (program.freedom(v).size + 1) * program.outcomes.p.max()
    balls = [term for term in program.terms if isinstance(term, EntropyBall)]
    return any(tied >= math.exp(-ball.radius) for ball in balls)


def by_worst_case(program: Program) -> Iterator[Solution]:
    """The optimum with the worst case in place of EVaR, if it is the optimum with EVaR too."""
    risks = tuple(replace(risk, terms=tuple(map(_worst, risk.terms))) for risk in program.risks)
    if not suits_interior(linear := replace(program, risks=risks)):
        return
    try:
        found = Interior(linear).solve(program.cost)
    except (SolverError, InfeasibleError, UnboundedError):
        return  # which says nothing of the program itself
    witnesses = tuple(
        tuple(
            y / term.weight if isinstance(term, EntropyBall) else y
            for term, y in zip(risk.terms, own, strict=True)
        )
        for risk, own in zip(program.risks, found.witnesses, strict=True)
    )
    if prove(program, found := replace(found, witnesses=witnesses)).certificate.ok:
        yield found


def _worst(term: ConvexTerm) -> ConvexTerm:
    return Tail(term.weight, 0) if isinstance(term, EntropyBall) else term
