"""Cutting planes. A measure's worst case at one point is a tangent that lies below it everywhere.

The LP over the tangents bounds the optimum from below, and the best point tried bounds it from
above. The LP's points leap about, so each next tangent is taken a short way from the best point
towards the LP's. When the bounds meet, the tangents' duals mix their witnesses into the proof.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from polyrisk import status
from polyrisk.errors import SolverError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import prove
from polyrisk.lp.measures.drawdown import Drawdown
from polyrisk.lp.measures.terms import Term
from polyrisk.lp.methods.cuts.bundle import Bundle, Probe
from polyrisk.lp.methods.cuts.descent import claim, descend, fresh_claim
from polyrisk.lp.methods.cuts.hessian import Hessian
from polyrisk.lp.methods.cuts.master import Master, Vertex
from polyrisk.lp.methods.cuts.multipliers import by_multipliers, can_smooth
from polyrisk.lp.methods.cuts.ties import Ties
from polyrisk.lp.methods.interior.interior import quadratic_optimum
from polyrisk.lp.methods.method import CrowdedError
from polyrisk.lp.precision import TOLERANCE
from polyrisk.lp.program import Program, Solution

_GAP = 2e-10  # above HiGHS's tolerance, so that each cut moves the point

_NEWTON_STEPS = 40
_MANY = 40  # free weights
_WIDE = 150  # variables, from which the LP over the tangents is slow however few are free
_ROUNDS = 1000  # and as many again for every ten variables


def is_polyhedral(program: Program) -> bool:
    return all(isinstance(term, Term) for term in program.terms)


def suits_cuts(program: Program) -> bool:
    """Short histories of drawdowns need no help."""
    drawdown = any(isinstance(term, Drawdown) for term in program.terms)
    rows, columns = program.outcomes.shape
    return drawdown and rows > min(300, 150 + 3 * columns)


class Cuts:
    """It keeps its tangents while only the linear cost changes, and gives up with a CrowdedError
    once its LP has more than `most` free weights."""

    def __init__(self, program: Program, start: Floats | None = None, most: float = np.inf) -> None:
        self.program, self._bundle, self._most = program, Bundle(program), most
        self._master, self._ties = Master(self._bundle), Ties(program, start)
        precision = max(term.precision for term in program.terms)
        self._exact = precision == TOLERANCE  # then the answer must be a vertex
        self._gap = _GAP if self._exact else 5e-8
        start = program.middle() if start is None else start
        self._master.add(self._bundle.probe(start).tangents)
        self._start, self._prices = start, np.ones(len(self._bundle.parts))
        self._best: Probe | None = None  # it obeys the linear rules, as the start need not
        self._pace = 0.1
        self._curvature: Hessian | None = None

    @property
    def stale(self) -> bool:
        return not self._exact and len(self._master.tangents) > 300 + 10 * self.program.cost.size

    def solve(self, cost: Floats) -> Solution:
        if not is_polyhedral(self.program):
            return self._by_newton(cost) or self._by_tangents(cost)
        if self._best is not None:  # tangents from far along a frontier only slow the LP
            room = 50 + 4 * self.program.freedom(self._best.point).size
            if len(self._master.tangents) > 2 * room:
                self._master.keep_tightest(self._best, room)
        return self._by_tangents(cost)

    def _by_newton(self, cost: Floats) -> Solution | None:
        """The answer if Newton steps prove it. Else they leave a good point and its tangents."""
        program = replace(self.program, cost=cost)
        with suppress(SolverError):
            for solution in self._claims(program):
                found = prove(program, solution).certificate
                if self._best is None or solution.point is not self._best.point:
                    self._best = self._bundle.probe(solution.point)
                if abs(found.gap) < self._gap and max(found.residuals.values()) < 1e-9:
                    return solution
        return None

    def _claims(self, program: Program) -> Iterator[Solution]:
        if not isinstance(program.outcomes.returns, np.ndarray):
            return
        if tried := self._ties.expected:
            yield from self._ties.claims(program)
        start, misses = self._start if self._best is None else self._best.point, 0
        steps = descend(self._bundle, start, program.cost, quadratic_optimum, self._prices)
        for descent in islice(steps, _NEWTON_STEPS):
            self._best, self._curvature = descent.best, descent.curvature
            self._master.add([*descent.tangents, *filter(self._bundle.is_valid, descent.step.held)])
            v, settled = descent.best.point, descent.promised < 1e-9
            if max(np.abs(v).max(), self._prices.max()) > 1e4:  # there may be no optimum
                return
            if settled and (descent.step.shares > 1e-7).sum() <= len(self._bundle.parts):
                yield fresh_claim(self._bundle, descent)
            if settled:
                yield claim(self._bundle, descent.step)
            misses += settled or descent.kept < 0.25
            freedom = program.freedom(v).size
            if misses and not tried and (tried := self._ties.possible(freedom)):
                yield from self._ties.claims(program)
            few = freedom < _MANY and not (v.size > _WIDE and can_smooth(program))
            if misses > 2 and few:
                return
            if misses > 2 and can_smooth(program):
                yield from by_multipliers(program, v)
                return

    def _by_tangents(self, cost: Floats) -> Solution:
        gap, steepness = self._gap * max(1, np.abs(cost).max()), 1.0
        self._pace = max(self._pace, 0.01)
        for _ in range(_ROUNDS * (1 + cost.size // 10)):
            status.post(f"{len(self._master.tangents):,} cuts")
            vertex = self._master.solve(cost)
            if self.program.freedom(vertex.point).size > self._most:
                raise CrowdedError
            penalties = steepness * (2 * np.abs(vertex.multipliers) + 0.01)
            if self._best is None:
                self._cut(vertex, 1.0, cost, penalties)
                continue
            best = self._best
            if self._master.confines(best.point):
                continue
            if best.merit(cost, penalties) - vertex.bound > gap:
                if self._advance(vertex, cost, penalties):
                    continue
            elif best.excess.max(initial=0) > 2 * _GAP:
                steepness *= 4
                if self._advance(vertex, cost, penalties):
                    continue
            elif self._exact and self._cut(vertex, 1.0, cost, penalties):
                continue
            assert self._best is not None
            v = self._best.point
            mixture = self._bundle.mixed(self._master.tangents, vertex.shares, v)
            probes = self._bundle.probes(self._master.tangents, vertex.shares, v)
            return Solution(v, vertex.multipliers, mixture, probes=probes)
        raise SolverError(f"{len(self._master.tangents):,} cuts did not reach the optimum")

    def _advance(self, vertex: Vertex, cost: Floats, penalties: Floats) -> bool:
        """Step towards the LP's point until a tangent cuts it off. False if none does."""
        while True:
            before, pace = self._best, min(max(self._pace, self._least_pace(vertex)), 1)
            found = self._cut(vertex, pace, cost, penalties)
            self._pace = min(pace * (0.7 if self._best is before and found else 2), 1)
            if found or pace == 1:
                return found

    def _least_pace(self, vertex: Vertex) -> float:
        """A tangent nearer to the best point than this is no tighter, as far as the gap cares."""
        if self._best is None or self._curvature is None:
            return 0
        bend = self._curvature.along(vertex.point - self._best.point)
        return float(np.sqrt(self._gap / max(bend, self._gap)))

    def _cut(self, vertex: Vertex, pace: float, cost: Floats, penalties: Floats) -> bool:
        """Try a point, and add its tangents that exceed the LP's heights. Say if any did."""
        best, v = self._best, vertex.point
        probe = self._bundle.probe(v if best is None else v + (1 - pace) * (best.point - v))
        new = [t for t in probe.tangents if t.at(v) > vertex.heights[t.part] + _GAP]
        optimal = pace == 1 and not new
        if best is None or optimal or probe.merit(cost, penalties) < best.merit(cost, penalties):
            self._best = probe
        self._master.add(new)
        return bool(new)
