"""Solve a program by the method that suits it, and return only proved answers."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from polyrisk.errors import SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import Proof, failure, prove
from polyrisk.lp.methods.band.band import Band, is_hinged, open_band
from polyrisk.lp.methods.budget.budget import Budget
from polyrisk.lp.methods.conic.conic import Conic
from polyrisk.lp.methods.cuts.cuts import Cuts, is_polyhedral, suits_cuts
from polyrisk.lp.methods.cuts.deviation import Deviation, suits_deviation
from polyrisk.lp.methods.fallback import Fallback
from polyrisk.lp.methods.integer.search import Integer
from polyrisk.lp.methods.interior.dense import Dense
from polyrisk.lp.methods.interior.interior import Interior, suits_interior
from polyrisk.lp.methods.lifting.branches import Branches, has_linear_branches
from polyrisk.lp.methods.lifting.peaks import Peaks
from polyrisk.lp.methods.method import CrowdedError, Method
from polyrisk.lp.methods.segments import Segments
from polyrisk.lp.methods.textbook import Textbook
from polyrisk.lp.program import Program

_CROWD, _SMALL = 50, 2.5e6  # the free weights at which two methods tie, on a table of so much work
_FEW = 15  # the same for drawdowns by cuts
_SHORT = 300  # scenarios on which even a distant warm start beats a cold one


def choose(program: Program, last: Floats | None = None, near: bool = True) -> Method:
    """The method for a program of this shape. `last` is a known point, which is `near` the
    optimum or not."""
    if program.shares is not None:
        return Budget(program, Solver)
    if any(risk.peak for risk in program.risks):
        return Peaks(program, partial(choose, near=near), last)
    if program.cardinality is not None:
        return Integer(program, Solver, last)
    if program.convex is not None:
        return Conic(program, Solver, last if near else None)
    if has_linear_branches(program):
        return Branches(program, partial(choose, near=near), last)
    if is_hinged(program):
        return _for_hinges(program, last, near)
    if suits_deviation(program):
        return Deviation(program, last)
    if is_polyhedral(program):
        return _for_drawdowns(program, last) if suits_cuts(program) else Textbook(program)
    cuts = partial(Cuts, program, last)
    return Fallback(partial(Interior, program), cuts) if suits_interior(program) else cuts()


def _for_hinges(program: Program, last: Floats | None, near: bool) -> Method:
    """The band's time grows steeply with the free weights, and the interior point method's with
    the table. The band goes first unless many are likely to be free, and gives up if they are."""
    start, most = last if near else None, _CROWD * _bulk(program)
    if program.outcomes.shape[1] <= most or not suits_interior(program):
        return _band(program, start)
    ways: list[Callable[[], Method]] = [
        partial(_band, program, start, most),
        partial(Dense, program, start, most / 2),
        partial(_band, program, start),
    ]
    return Fallback(*ways[_freedom(program, last) > most :], doubted=(CrowdedError,))


def _for_drawdowns(program: Program, last: Floats | None) -> Method:
    """The cuts take the band's part."""
    cuts, most = partial(Cuts, program, last), _FEW * _bulk(program)
    ways: list[Callable[[], Method]] = [cuts, partial(Textbook, program)]
    if suits_interior(program):
        first = [partial(cuts, most)] if _freedom(program, last) <= most else []
        ways = [*first, partial(Interior, program, most / 2), *ways]
    return Fallback(*ways, doubted=(CrowdedError, UnboundedError))


def _bulk(program: Program) -> float:
    """From 1 to 3, as the work of an interior point step grows."""
    rows, columns = program.outcomes.shape
    return float(min(max(rows * columns * min(rows, columns) / _SMALL, 1) ** 0.2, 3))


def _band(program: Program, start: Floats | None, most: float = math.inf) -> Method:
    if program.region.distances:
        return Segments(program, partial(_band, most=most), start)
    return open_band(program, most) if start is None else Band(program, start, most)


def _freedom(program: Program, last: Floats | None) -> int:
    return program.likely_freedom if last is None else program.freedom(last).size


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
        keep = near or program.outcomes.p.size <= _SHORT
        for afresh in (not keep, True):  # a warm basis can mislead HiGHS: once more, from cold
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
