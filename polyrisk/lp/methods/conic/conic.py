"""Convex rules: by Clarabel, unless the optimum without them obeys them anyway."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from polyrisk.errors import SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import failure, prove
from polyrisk.lp.methods.conic.clarabel import ConicProgram
from polyrisk.lp.methods.cuts.bundle import Bundle
from polyrisk.lp.methods.cuts.cuts import is_polyhedral
from polyrisk.lp.methods.cuts.descent import claim, descend
from polyrisk.lp.methods.method import Subsolver
from polyrisk.lp.precision import CONIC_TOLERANCE
from polyrisk.lp.program import Halfspace, Program, Solution

_STEPS = 200


class Conic:
    stale = False

    def __init__(self, program: Program, subsolver: Subsolver) -> None:
        assert program.convex is not None
        self.program, self._rules = program, program.convex
        self._relaxation, self._last = subsolver(program.relaxed()), program.middle()

    @cached_property
    def _conic(self) -> ConicProgram:
        return ConicProgram(self.program, self._rules.x, self._rules.constraints)

    def _whole(self, cost: Floats) -> Iterator[Solution]:
        return self._priced(self._conic.attempts(cost))

    def _priced(self, answers: Iterable[tuple[Solution, Halfspace]]) -> Iterator[Solution]:
        for solution, halfspace in answers:
            yield replace(solution, halfspace=halfspace._replace(prices=self._rules.prices()))

    def _by_steps(self, cost: Floats) -> Iterator[Solution]:
        """Terms without a polytope enter by their tangents and curvature."""
        bundle = Bundle(self.program)
        steps = descend(
            bundle, self._last, cost, self._quadratic, np.ones(len(bundle.parts)), alone=True
        )
        for descent in islice(steps, _STEPS + 10 * self._rules.x.size):
            if np.abs(descent.best.point).max() > 1e5:
                raise UnboundedError("the objective improves without end")
            if descent.promised < CONIC_TOLERANCE:
                self._last = descent.best.point
                yield claim(bundle, descent.step)

    def _quadratic(self, program: Program, hessian: Floats, start: Floats) -> Solution:
        model = ConicProgram(program, self._rules.x, self._rules.constraints)
        for solution in self._priced(model.attempts(program.cost, model.quadratic(hessian))):
            return solution
        raise SolverError("Clarabel found no step. Rescale the convex rules to numbers near 1")

    def solve(self, cost: Floats) -> Solution:
        program = replace(self.program, cost=cost)
        if self._rules.explicit:
            with suppress(UnboundedError):
                solution = self._relaxation.minimize(cost).solution
                if prove(program, solution).certificate.ok:
                    return solution
        fault = "Clarabel found no answer"
        for solution in (self._whole if is_polyhedral(program) else self._by_steps)(cost):
            if (certificate := prove(program, solution).certificate).ok:
                return solution
            fault = f"Clarabel's answer {failure(certificate)}"
        raise SolverError(
            f"{fault}. The usual causes are convex rules that can only just be met, or whose "
            "numbers are far from 1: rescale them, and prefer a norm to a sum of squares"
        )
