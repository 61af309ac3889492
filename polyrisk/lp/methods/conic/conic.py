"""Convex rules, unless the optimum without them obeys them anyway.

The dense interior point method takes them as cones. Clarabel takes over where that fails.
Of a long table, both see only a band of scenarios for the hinges, and tangents for other terms.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from polyrisk.errors import SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import failure, prove
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.terms import Hinge, Mean
from polyrisk.lp.methods.band.band import is_hinged
from polyrisk.lp.methods.conic.clarabel import ConicProgram
from polyrisk.lp.methods.conic.path import conic_optimum, suits_path
from polyrisk.lp.methods.conic.rules import conic_form
from polyrisk.lp.methods.cuts.bundle import Bundle
from polyrisk.lp.methods.cuts.cuts import is_polyhedral
from polyrisk.lp.methods.cuts.descent import claim, descend
from polyrisk.lp.methods.method import Subsolver
from polyrisk.lp.methods.pooled import Pooled
from polyrisk.lp.precision import CONIC_TOLERANCE
from polyrisk.lp.program import Halfspace, Program, Solution

_STEPS = 200
_LONG = 1000  # scenarios, past which tangents are quicker than rows that cannot be pooled


class Conic:
    """`start` lies near the optimum, if it is known."""

    stale = False

    def __init__(self, program: Program, subsolver: Subsolver, start: Floats | None = None) -> None:
        assert program.convex is not None
        self.program, self._rules = program, program.convex
        self._relaxation, self._last = subsolver(program.relaxed()), start
        # The rules are tried first where that costs no more than ignoring them, or they just bound.
        dense = program.likely_freedom > 100 or not is_hinged(program)
        self._rules_first = dense and program.outcomes.p.size * self._rules.x.size > 50_000

    def solve(self, cost: Floats) -> Solution:
        program = replace(self.program, cost=cost)
        found = None if self._rules_first else self._without_rules(program)
        if found is None:
            found = self._under_rules(program)
            if self._rules_first and not _binds(found):
                found = self._without_rules(program) or found
        self._last, self._rules_first = found.point, _binds(found)
        return found

    def _without_rules(self, program: Program) -> Solution | None:
        if self._rules.explicit:
            with suppress(UnboundedError):
                solution = self._relaxation.minimize(program.cost).solution
                if prove(program, solution).certificate.ok:
                    return solution
        return None

    def _under_rules(self, program: Program) -> Solution:
        if is_hinged(program):
            return Pooled(program, self._whole, self._last).solve(program.cost)
        if not is_polyhedral(program):
            claims = chain(self._by_path(program), self._by_steps(program.cost))
            return _first_proved(program, claims)
        if program.outcomes.p.size > _LONG:
            with suppress(SolverError):
                return _first_proved(program, self._by_steps(program.cost))
        return self._whole(program)

    def _whole(self, program: Program) -> Solution:
        return _first_proved(program, self._claims(program))

    def _claims(self, program: Program, hessian: Floats | None = None) -> Iterator[Solution]:
        """Answers for the caller to check, with any `x @ hessian @ x / 2` added to the cost."""
        yield from self._by_path(program, hessian)
        model = ConicProgram(program, self._rules.x, self._rules.constraints)
        for answer in model.attempts(hessian):
            yield self._priced(*answer)

    def _by_path(self, program: Program, hessian: Floats | None = None) -> Iterator[Solution]:
        if suits_path(program, cones := conic_form(self._rules)):
            with suppress(SolverError):
                yield self._priced(*conic_optimum(program, cones, hessian))

    def _priced(self, solution: Solution, halfspace: Halfspace) -> Solution:
        return replace(solution, halfspace=halfspace._replace(prices=self._rules.prices()))

    def _by_steps(self, cost: Floats) -> Iterator[Solution]:
        """Terms that would be slow as rows, or have none, enter by their tangents and curvature."""
        long = self.program.outcomes.p.size > _LONG
        bundle = Bundle(self.program, _pools) if long else Bundle(self.program)
        start = self.program.middle() if self._last is None else self._last
        steps = descend(bundle, start, cost, self._step, np.ones(len(bundle.parts)), alone=True)
        for descent in islice(steps, _STEPS + 10 * self._rules.x.size):
            if np.abs(descent.best.point).max() > 1e5:
                raise UnboundedError("the objective improves without end")
            if descent.promised < CONIC_TOLERANCE:
                yield claim(bundle, descent.step)

    def _step(self, program: Program, hessian: Floats, start: Floats) -> Solution:
        def solve(smaller: Program) -> Solution:
            for solution in self._claims(smaller, hessian):
                return solution
            raise SolverError("Clarabel found no step. Rescale the convex rules to numbers near 1")

        if is_hinged(program):
            return Pooled(program, solve, start).solve(program.cost)
        return solve(program)


def _pools(term: ConvexTerm) -> bool:
    return isinstance(term, Mean | Hinge)


def _binds(solution: Solution) -> bool:
    halfspace = solution.halfspace
    return halfspace is not None and bool(np.abs(halfspace.normal).max() > CONIC_TOLERANCE)


def _first_proved(program: Program, claims: Iterable[Solution]) -> Solution:
    fault = "Clarabel found no answer"
    for solution in claims:
        if (certificate := prove(program, solution).certificate).ok:
            return solution
        fault = f"the solver's answer {failure(certificate)}"
    raise SolverError(
        f"{fault}. The usual causes are convex rules that can only just be met, or whose "
        "numbers are far from 1: rescale them, and prefer a norm to a sum of squares"
    )
