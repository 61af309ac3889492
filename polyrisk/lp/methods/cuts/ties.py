"""Curved terms where many weights are free, which make the outcomes tie.

If the worst outcomes tie and hold enough probability, EVaR is the worst case. If all tie, as they
can with more assets than scenarios, a norm is 0. Neither has a curvature there. The optimum is then
that of a linear program, whose multipliers give the curved term's witness too.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import prove
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.evar import EntropyBall
from polyrisk.lp.measures.norms import BelowMean, BelowTarget, Norm
from polyrisk.lp.measures.terms import Deficit, Shortfall, Tail
from polyrisk.lp.methods.interior.interior import Interior, suits_interior
from polyrisk.lp.program import Program, ProgramRisk, Solution

_STEEP = 5  # a hinge this much steeper than a norm is 0 at most optima where the norm is


class Ties:
    """The linear program is `expected` to give the next answer if it gave the last, or at
    first if enough weights are free."""

    def __init__(self, program: Program, start: Floats | None) -> None:
        self._program = program
        self._mass = min(map(_tied_mass, program.risks), default=math.inf)
        free = program.likely_freedom if start is None else program.freedom(start).size
        self.expected = self.possible(free)

    def possible(self, freedom: int) -> bool:
        """About one outcome ties for each free weight."""
        return bool((freedom + 1) * self._program.outcomes.p.max() >= self._mass)

    @cached_property
    def _linear(self) -> Interior | None:
        risks = (replace(risk, terms=tuple(map(_tied, risk.terms))) for risk in self._program.risks)
        linear = replace(self._program, risks=tuple(risks))
        return Interior(linear) if suits_interior(linear) else None

    def claims(self, program: Program) -> Iterator[Solution]:
        """The linear program's optimum at this one's cost, if it is this one's optimum too."""
        self.expected, p = False, program.outcomes.p
        if self._linear is None:
            return
        try:
            found = self._linear.solve(program.cost)
        except (SolverError, InfeasibleError, UnboundedError):
            return  # which says nothing of the program itself
        witnesses = tuple(
            tuple(_witness(term, y, p) for term, y in zip(risk.terms, own, strict=True))
            for risk, own in zip(program.risks, found.witnesses, strict=True)
        )
        self.expected = prove(program, found := replace(found, witnesses=witnesses)).certificate.ok
        if self.expected:
            yield found


def _tied_mass(risk: ProgramRisk) -> float:
    """The least probability of ties at which a term is linear. A limit keeps a norm above 0."""
    masses = [math.exp(-term.radius) for term in risk.terms if isinstance(term, EntropyBall)]
    masses += [1 for term in risk.terms if isinstance(term, Norm) and risk.row is None]
    return min(masses, default=math.inf)


def _tied(term: ConvexTerm) -> ConvexTerm:
    if isinstance(term, BelowMean):
        return Shortfall(_STEEP * term.weight)
    if isinstance(term, BelowTarget):
        return Deficit(_STEEP * term.weight, term.target)
    return Tail(term.weight, 0) if isinstance(term, EntropyBall) else term


def _witness(term: ConvexTerm, y: Floats, p: Floats) -> Floats:
    if isinstance(term, BelowMean | BelowTarget):
        return term.witness_of(_tied(term).density(y, p), p)
    return y / term.weight if isinstance(term, EntropyBall) else y
