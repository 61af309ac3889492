"""The interior point method as the others use it."""

from contextlib import suppress
from dataclasses import replace
from typing import NoReturn

import numpy as np

from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import prove
from polyrisk.lp.measures.terms import Mean
from polyrisk.lp.methods.band.band import Band, is_hinged
from polyrisk.lp.methods.interior.form import Form, has_rows
from polyrisk.lp.methods.interior.mehrotra import Iterate, central_path
from polyrisk.lp.methods.interior.vertex import on_its_bounds, vertex
from polyrisk.lp.program import Program, Solution

_NEAR = 1e-7  # the error from which the binding inequalities can be told
_SKETCH = 0.04  # of the first error
_EXACT = 1e-10


def suits_interior(program: Program) -> bool:
    terms, in_memory = program.terms, isinstance(program.outcomes.returns, np.ndarray)
    return in_memory and all(map(has_rows, terms)) and not all(isinstance(t, Mean) for t in terms)


class Interior:
    """Its time depends on the table's shape alone, however many weights are free. A second cost
    starts from the last optimum, drawn back inside as far as the cost has changed. It is stale
    once `fewest` weights or fewer are free, as near the top of a frontier."""

    def __init__(self, program: Program, fewest: float = -1) -> None:
        self._fewest, self.stale = fewest, False
        self.program, self._form = program, Form(program, program.middle())
        self._last: Iterate | None = None

    def solve(self, cost: Floats) -> Solution:
        change = float(np.abs(cost - self._form.program.cost).max())
        self._form.set_cost(cost)
        found = self._from(self._last, min(0.3 * change + 1e-4, 1)) if self._last else None
        found = found or self._from(None) or _explain(self._form.program)
        self.stale = self.program.freedom(found.point).size <= self._fewest
        return found

    def sketch(self, cost: Floats) -> Floats | None:
        """A point from the first few steps, which already sorts the scenarios roughly."""
        self._form.set_cost(cost)
        first = None
        for progress in central_path(self._form):
            if progress.error < _SKETCH * (first := first or progress.error):
                return progress.iterate.point[self._form.variables]
        return None

    def _from(self, last: Iterate | None, retreat: float = 1) -> Solution | None:
        form, program = self._form, self._form.program
        size, nearest = max(1, np.abs(program.cost).max()), None
        for progress in central_path(form, last=last, retreat=retreat):
            if progress.error < _NEAR * max(size, abs(form.cost @ progress.iterate.point)):
                nearest = progress.iterate.point[form.variables] if nearest is None else nearest
                with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
                    found = vertex(form, progress)
                    found = replace(found, point=program.cleaned(found.point, 1e-12))
                    proved = prove(program, found).certificate
                    if max(abs(proved.gap) / size, *proved.residuals.values()) < _EXACT:
                        self._last = progress.iterate
                        return found
            if progress.error < 1e-14:
                break
        if nearest is None or not is_hinged(program):
            return None
        # Ties that are too close to tell apart are left to the simplex method.
        return Band(program, program.cleaned(nearest, 1e-7)).solve(program.cost)


def _explain(program: Program) -> NoReturn:
    """The central path does not tell why it has no end. Programs that do have an optimum may."""
    region, limits = program.region, {r.row: r for r in program.risks if r.row is not None}
    caps = region.row_upper.copy()
    caps[list(limits)] = np.inf
    free = replace(region, row_upper=caps)
    free.least(0 * program.cost).solve()
    for row, limit in limits.items():
        own, risk = region.matrix[[row]].toarray()[0], replace(limit, row=None)
        if (
            _least(replace(program, region=free, cost=own, risks=(risk,)))
            > region.row_upper[row] + 1e-9
        ):
            raise InfeasibleError("no point is within the limits")
    cone = program.recession()
    if (cone.region.lower < cone.region.upper)[: program.outcomes.means.size].any() and _least(
        cone
    ) < -1e-9:
        raise UnboundedError("the objective improves without end")
    raise SolverError("the interior point method found no optimum")


def _least(program: Program) -> float:
    """The optimum, or NaN if none is found."""
    found = Interior(program)._from(None)
    return np.nan if found is None else program.objective(found.point)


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
