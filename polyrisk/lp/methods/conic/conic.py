"""Convex rules: by Clarabel, unless the optimum without them obeys them anyway."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from polyrisk.errors import SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import failure, prove
from polyrisk.lp.methods.conic.clarabel import ConicProgram
from polyrisk.lp.methods.method import Subsolver
from polyrisk.lp.program import Program, Solution


class Conic:
    stale = False

    def __init__(self, program: Program, subsolver: Subsolver) -> None:
        assert program.convex is not None
        self.program, self._rules = program, program.convex
        self._relaxation = subsolver(program.relaxed())

    @cached_property
    def _conic(self) -> ConicProgram:
        return ConicProgram(self.program, self._rules.x, self._rules.constraints)

    def solve(self, cost: Floats) -> Solution:
        program = replace(self.program, cost=cost)
        if self._rules.explicit:
            with suppress(UnboundedError):
                solution = self._relaxation.minimize(cost).solution
                if prove(program, solution).certificate.ok:
                    return solution
        fault = "Clarabel found no answer"
        for solution, halfspace in self._conic.attempts(cost):
            solution = replace(solution, halfspace=halfspace._replace(prices=self._rules.prices()))
            if (certificate := prove(program, solution).certificate).ok:
                return solution
            fault = f"Clarabel's answer {failure(certificate)}"
        raise SolverError(
            f"{fault}. The usual causes are convex rules that can only just be met, or whose "
            "numbers are far from 1: rescale them, and prefer a norm to a sum of squares"
        )
