"""The interior point method as the others use it."""

from dataclasses import replace

from polyrisk.errors import SolverError
from polyrisk.inputs import Floats
from polyrisk.lp.methods.interior.form import Form
from polyrisk.lp.methods.interior.mehrotra import central_path
from polyrisk.lp.program import Program, Solution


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
    solution = form.solution(u, duals, prices)
    return replace(solution, point=program.cleaned(solution.point, 1e-10))
