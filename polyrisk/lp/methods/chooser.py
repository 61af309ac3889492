"""Solve a program by the method that suits it, and return only proved answers."""

from dataclasses import replace
from typing import Protocol

from polyrisk.errors import SolverError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import Proof, prove
from polyrisk.lp.methods.band.band import Band, is_hinged, open_band
from polyrisk.lp.methods.cuts import Cuts, suits_cuts
from polyrisk.lp.methods.textbook import Textbook
from polyrisk.lp.program import Program, Solution


class Route(Protocol):
    """A way to solve one program for any linear cost. `near` says that the answer should lie
    close to the last one. The errors are InfeasibleError, UnboundedError and SolverError."""

    def minimize(self, cost: Floats | None = None, *, near: bool = True) -> Proof: ...


class Solver:
    """One program, solved for any number of linear costs, each from where the last ended."""

    def __init__(self, program: Program, start: Floats | None = None) -> None:
        self.program = program
        self._method: Band | Cuts | Textbook | None = None
        self._last = start

    def minimize(self, cost: Floats | None = None, *, near: bool = True) -> Proof:
        program = self.program if cost is None else replace(self.program, cost=cost)
        if not near:
            self._method = self._last = None
        if self._method is None or self._method.stale:
            self._method = self._open(program)
        proof = self._proved(program, self._method.solve(program.cost))
        if not proof.certificate.ok:  # a warm basis can mislead HiGHS: once more, from cold
            self._method = self._open(program)
            proof = self._proved(program, self._method.solve(program.cost))
        if not proof.certificate.ok:
            raise SolverError(
                f"the solver's answer failed its check (gap {proof.certificate.gap:.2g}, "
                f"residuals {dict(proof.certificate.residuals)}). The usual cause is numbers of "
                "very different sizes among the returns or the rules"
            )
        return proof

    def _open(self, program: Program) -> Band | Cuts | Textbook:
        if not is_hinged(program):
            return Cuts(program) if suits_cuts(program) else Textbook(program)
        return open_band(program) if self._last is None else Band(program, self._last)

    def _proved(self, program: Program, solution: Solution) -> Proof:
        self._last = program.tighten(program.region.snapped(solution.point))
        return prove(program, replace(solution, point=self._last))
