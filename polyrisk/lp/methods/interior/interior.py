"""The interior point method as the others use it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from polyrisk.errors import SolverError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import prove
from polyrisk.lp.methods.interior.form import Form, has_rows
from polyrisk.lp.methods.interior.mehrotra import central_path
from polyrisk.lp.methods.interior.vertex import on_its_bounds, vertex
from polyrisk.lp.program import Program, Solution

_NEAR = 1e-8  # the error from which the binding inequalities can be told
_EXACT = 1e-10


def suits_interior(program: Program) -> bool:
    return isinstance(program.outcomes.returns, np.ndarray) and all(map(has_rows, program.terms))


class Interior:
    """Its time depends on the table's shape alone, however many weights are free."""

    stale = False

    def __init__(self, program: Program) -> None:
        self.program = program

    def solve(self, cost: Floats) -> Solution:
        """It cannot tell why there is no optimum, so that too is a SolverError."""
        program = replace(self.program, cost=cost)
        form, size = Form(program, program.middle()), max(1, np.abs(cost).max())
        for progress in central_path(form):
            if progress.error < _NEAR * size:
                with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
                    found = vertex(form, progress)
                    found = replace(found, point=program.cleaned(found.point, 1e-12))
                    proved = prove(program, found).certificate
                    if max(abs(proved.gap) / size, *proved.residuals.values()) < _EXACT:
                        return found
            if progress.error < 1e-14:
                break
        raise SolverError("the interior point method found no optimum")


def quadratic_optimum(program: Program, hessian: Floats, start: Floats) -> Solution:
    """The optimum with `x @ hessian @ x / 2` added to the cost, for the weights x."""
    form, best = Form(program, start), None
    for progress in central_path(form, hessian):
        if best is None or progress.error < best.error:
            best = progress
        if progress.error < 1e-12 or 10 * best.error < min(progress.error, 1e-7):
            break
    if best is None or best.error > 1e-8:
        raise SolverError("the interior point method found no optimum")
    u, _, duals, prices = best.iterate
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        u = on_its_bounds(form, best)
    solution = form.solution(u, duals, prices)
    return replace(solution, point=program.cleaned(solution.point, 1e-10))
