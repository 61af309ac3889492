"""Solve a program by the method that suits it, and return only proved answers."""

from dataclasses import replace

from polyrisk.errors import SolverError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import Proof, failure, prove
from polyrisk.lp.methods.band.band import Band, is_hinged, open_band
from polyrisk.lp.methods.budget.budget import Budget
from polyrisk.lp.methods.conic.conic import Conic
from polyrisk.lp.methods.cuts.cuts import Cuts, is_polyhedral, suits_cuts
from polyrisk.lp.methods.fallback import Fallback
from polyrisk.lp.methods.integer.search import Integer
from polyrisk.lp.methods.interior.interior import Interior, suits_interior
from polyrisk.lp.methods.lifted import Lifted
from polyrisk.lp.methods.method import Method
from polyrisk.lp.methods.textbook import Textbook
from polyrisk.lp.program import Program


def choose(program: Program, last: Floats | None = None, near: bool = True) -> Method:
    """The method for a program of this shape. `last` is a known point, which is `near` the
    optimum or not."""
    if program.shares is not None:
        return Budget(program, Solver)
    if any(risk.peak for risk in program.risks):
        return Lifted(program, lambda lifted, start: choose(lifted, start, near), last)
    if program.cardinality is not None:
        return Integer(program, Solver, last)
    if program.convex is not None:
        return Conic(program, Solver, last if near else None)
    if is_hinged(program):
        return Band(program, last) if near and last is not None else open_band(program)
    if not is_polyhedral(program) and suits_interior(program):
        return Fallback(Interior(program), lambda: Cuts(program, last))
    if not is_polyhedral(program):
        return Cuts(program, last)
    if suits_cuts(program):
        return Fallback(Cuts(program, last), lambda: Textbook(program))
    return Textbook(program)


class Solver:
    """One program, solved for any number of linear costs, each from where the last ended."""

    def __init__(self, program: Program, start: Floats | None = None) -> None:
        self.program = program
        self._method: Method | None = None
        self._last = start

    def minimize(self, cost: Floats | None = None, *, near: bool = True) -> Proof:
        """`near` says that the answer should lie close to the last one. The certificate is `ok`,
        unless a search over holdings ran out of time."""
        program = self.program if cost is None else replace(self.program, cost=cost)
        for afresh in (not near, True):  # a warm basis can mislead HiGHS: once more, from cold
            if afresh or self._method is None or self._method.stale:
                self._method = choose(program, self._last, near)
            solution = self._method.solve(program.cost)
            self._last = program.cleaned(solution.point)
            proof = prove(program, replace(solution, point=self._last))
            if proof.certificate.ok or solution.branch is not None:
                return proof
        raise SolverError(
            f"the solver's answer {failure(proof.certificate)}. The usual cause is numbers of very "
            "different sizes among the returns or the rules"
        )
