"""Cutting planes. A measure's worst case at one point is a tangent that lies below it everywhere.

The LP over the tangents bounds the optimum from below, and the best point tried bounds it from
above. The LP's points leap about, so each next tangent is taken a short way from the best point
towards the LP's. When the bounds meet, the tangents' duals mix their witnesses into the proof.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from polyrisk.errors import SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import prove
from polyrisk.lp.measures.drawdown import Drawdown
from polyrisk.lp.measures.terms import Term
from polyrisk.lp.methods.cuts.bundle import Bundle, Probe
from polyrisk.lp.methods.cuts.descent import claim, descend
from polyrisk.lp.methods.cuts.master import Master, Vertex
from polyrisk.lp.methods.interior.interior import quadratic_optimum
from polyrisk.lp.methods.textbook import Textbook
from polyrisk.lp.precision import TOLERANCE
from polyrisk.lp.program import Program, Solution

_GAP = 2e-10  # above HiGHS's tolerance, so that each cut moves the point

_NEWTON_STEPS = 40
_ROUNDS = 1000  # and as many again for every ten variables


def is_polyhedral(program: Program) -> bool:
    return all(isinstance(term, Term) for term in program.terms)


def suits_cuts(program: Program) -> bool:
    """Short histories of drawdowns need no help."""
    drawdown = any(isinstance(term, Drawdown) for term in program.terms)
    return not is_polyhedral(program) or (drawdown and program.outcomes.p.size > 300)


class Cuts:
    """It keeps its tangents while only the linear cost changes."""

    def __init__(self, program: Program, start: Floats | None = None) -> None:
        self.program, self._bundle = program, Bundle(program)
        self._master, self._textbook = Master(self._bundle), None
        precision = max(term.precision for term in program.terms)
        self._exact = precision == TOLERANCE  # then the answer must be a vertex
        self._gap = _GAP if self._exact else 2e-8
        start = program.middle() if start is None else start
        self._master.add(self._bundle.probe(start).tangents)
        self._start, self._prices = start, np.ones(len(self._bundle.parts))
        self._best: Probe | None = None  # it obeys the linear rules, as the start need not
        self._pace = 0.1

    @property
    def stale(self) -> bool:
        return not self._exact and len(self._master.tangents) > 300 + 10 * self.program.cost.size

    def solve(self, cost: Floats) -> Solution:
        """Where there is a whole LP, it takes over if the tangents fail."""
        if not is_polyhedral(self.program):
            return self._by_newton(cost) or self._by_tangents(cost)
        if self._textbook is None:
            with suppress(UnboundedError, SolverError):
                return self._by_tangents(cost)
            self._textbook = Textbook(self.program)
        return self._textbook.solve(cost)

    def _by_newton(self, cost: Floats) -> Solution | None:
        """The answer if Newton steps prove it. Else they leave a good point and its tangents."""
        if not isinstance(self.program.outcomes.returns, np.ndarray):
            return None
        start, misses = self._start if self._best is None else self._best.point, 0
        steps = descend(self._bundle, start, cost, quadratic_optimum, self._prices)
        with suppress(SolverError):
            for descent in islice(steps, _NEWTON_STEPS):
                self._best = descent.best
                self._master.add(descent.tangents + descent.step.held)
                if descent.promised < 1e-9:
                    solution = claim(self._bundle, descent.step)
                    found = prove(replace(self.program, cost=cost), solution).certificate
                    if max(abs(found.gap), *found.residuals.values()) < min(self._gap, 1e-9):
                        return solution
                misses += (descent.kept < 0.25) + (descent.promised < 1e-9)
                if misses > 2 or np.abs(descent.best.point).max() > 1e4:
                    break
        return None

    def _by_tangents(self, cost: Floats) -> Solution:
        gap, steepness = self._gap * max(1, np.abs(cost).max()), 1.0
        self._pace = max(self._pace, 0.01)
        for _ in range(_ROUNDS * (1 + cost.size // 10)):
            vertex = self._master.solve(cost)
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
            before, pace = self._best, self._pace
            found = self._cut(vertex, pace, cost, penalties)
            self._pace = min(pace * (0.7 if self._best is before and found else 2), 1)
            if found or pace == 1:
                return found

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
