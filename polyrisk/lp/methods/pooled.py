"""The band for solvers that start from cold, whose time grows with the scenarios that they see.

Scenarios that lie well on one side of every threshold are pooled into their conditional mean. By
Jensen's inequality that relaxes the program, and it changes nothing at a point where no pooled
scenario has crossed. Those that have are taken out of their pools, and it is solved again.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Bools, Floats, Ints
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.terms import Hinge, Shortfall, with_sum
from polyrisk.lp.methods.band.kinks import CROSSED, band_width, least
from polyrisk.lp.methods.band.smoothing import refined
from polyrisk.lp.program import Program, ProgramRisk, Solution

_SHRINK = 5  # the ratio of a sample to its subsample
_SMALLEST = 400  # scenarios that are not worth pooling
_ROOM = 2  # times the band's width, since a second solve costs as much as the first


class Pooled:
    """`solve` takes any smaller program. `start` lies near the optimum, if it is known. A solver
    that expects all weights to be free gives a `sketch`, which finds such a point cheaply."""

    stale = False

    def __init__(
        self,
        program: Program,
        solve: Callable[[Program], Solution],
        start: Floats | None = None,
        sketch: Callable[[Program], Floats | None] | None = None,
    ) -> None:
        self.program, self._solve, self._last, self._sketch = program, solve, start, sketch

    def solve(self, cost: Floats) -> Solution:
        program = replace(self.program, cost=cost)
        start, room = self._rough(program) if self._last is None else (self._last, _ROOM)
        found = None if start is None else self._around(program, start, room)
        found = found or self._solve(program)
        self._last = found.point
        return found

    def _rough(self, program: Program) -> tuple[Floats | None, int]:
        """A start, unless the band would hold most scenarios anyway; and the room that it needs."""
        size, columns = program.outcomes.shape
        freedom = columns if self._sketch else program.likely_freedom
        band = sum(band_width(term, size, freedom) for _, term in _hinges(program))
        if size > _SMALLEST and 0 < 3 * _ROOM * band < size:
            return self._sampled(program), _ROOM
        return self._sketch(program) if self._sketch and 0 < 3.5 * band < size else None, 1

    def _sampled(self, program: Program) -> Floats | None:
        sample = program.subsample(program.outcomes.p.size // _SHRINK)
        try:
            rough = Pooled(sample, self._solve, None, self._sketch).solve(program.cost)
        except InfeasibleError:  # pools relax the program, so they can confirm a conflict
            return program.middle()
        except (UnboundedError, SolverError):  # only of the sample
            return None
        return refined(program, rough)

    def _around(self, program: Program, start: Floats, room: int) -> Solution | None:
        """None if pooling does not pay."""
        if program.outcomes.p.size <= _SMALLEST or not any(_hinges(program)):
            return None
        band = _Band(program, start)
        band.widen(room)
        while 2.5 * band.single.sum() < np.count_nonzero(program.outcomes.p):
            pools = band.pools()
            try:
                found = self._solve(pools.program)
            except (UnboundedError, SolverError):  # too few kinks may leave it unbounded
                band.widen(3 * band.room)
                continue
            z = program.outcomes(found.point)
            if not band.admit_crossed(pools.program, found, z):
                return pools.spread(program, found, z)
        return None


def _hinges(program: Program) -> Iterator[tuple[ProgramRisk, Hinge]]:
    for risk in program.risks:
        if risk.row is None or program.region.row_upper[risk.row] < np.inf:
            yield from ((risk, term) for term in risk.terms if isinstance(term, Hinge))


class _Pools(NamedTuple):
    """The smaller program; each scenario's place in it, and its share of that place."""

    program: Program
    places: Ints
    shares: Floats

    def spread(self, whole: Program, found: Solution, z: Floats) -> Solution:
        witnesses = tuple(
            tuple(self._witness(term, y) for term, y in zip(risk.terms, own, strict=True))
            if _is_priced(risk, found)
            else risk.witnesses(z, whole.outcomes.p)
            for risk, own in zip(whole.risks, found.witnesses, strict=True)
        )
        return replace(found, witnesses=witnesses)

    def _witness(self, term: ConvexTerm, y: Floats) -> Floats:
        if not isinstance(term, Hinge):
            return y
        spread = y[self.places] * self.shares
        return with_sum(spread) if isinstance(term, Shortfall) else spread


def _is_priced(risk: ProgramRisk, found: Solution) -> bool:
    return risk.price(found.multipliers) > 1e-10


class _Band:
    """Which scenarios stay `single`, and on which side of each threshold the others lie."""

    def __init__(self, program: Program, start: Floats) -> None:
        self.program, self.room, self._freedom = program, 0, 1 + program.freedom(start).size
        z, p = program.outcomes(start), program.outcomes.p
        self._heights = {
            (risk, term): risk.seen(z) - term.edge(risk.seen(z), p)
            for risk, term in _hinges(program)
        }
        self.single: Bools = np.zeros(p.size, dtype=bool)
        self._sides = np.zeros(p.size, dtype=np.intp)
        for heights in self._heights.values():
            self._sides = 2 * self._sides + (heights < 0)
            self._sides = (np.cumsum(np.bincount(self._sides) > 0) - 1)[self._sides]

    def widen(self, room: int) -> None:
        self.room, p = room, self.program.outcomes.p
        for (_, term), heights in self._heights.items():
            count = room * band_width(term, p.size, self._freedom)
            self.single[least(np.where(p > 0, np.abs(heights), np.inf), count)] = True
        self.single &= p > 0

    def pools(self) -> _Pools:
        outcomes, singles = self.program.outcomes, np.flatnonzero(self.single)
        pooled = outcomes.p * ~self.single
        masses = np.bincount(self._sides, pooled)
        filled = np.flatnonzero(masses)
        members = np.array([pooled * (self._sides == k) / masses[k] for k in filled])

        def averaged(values: Floats) -> Floats:
            return np.concatenate([values[singles], members @ values])

        places = singles.size + np.searchsorted(filled, self._sides).clip(max=filled.size - 1)
        places[singles] = np.arange(singles.size)
        p: Floats = np.append(outcomes.p[singles], masses[filled])
        risks = tuple(
            risk if risk.offset is None else replace(risk, offset=averaged(risk.offset))
            for risk in self.program.risks
        )
        smaller = replace(outcomes, returns=averaged(outcomes.returns), p=p)
        program = replace(self.program, outcomes=smaller, risks=risks)
        return _Pools(program, places, outcomes.p / p[places])

    def admit_crossed(self, smaller: Program, found: Solution, z: Floats) -> bool:
        """The earliest to cross come first. False if the pools hid nothing that matters."""
        program, v, size = self.program, found.point, int(self.single.sum())
        twins, p = dict(zip(program.risks, smaller.risks, strict=True)), program.outcomes.p
        fewer, waiting = smaller.outcomes(v), (p > 0) & ~self.single
        for (risk, term), before in self._heights.items():
            if not _is_priced(risk, found) and program.breach(risk, v, z) <= 0:
                continue
            after = risk.seen(z) - term.edge(twins[risk].seen(fewer), smaller.outcomes.p)
            beyond = np.where(before < 0, after, -after)
            if (crossed := np.flatnonzero(waiting & (beyond > CROSSED))).size:
                lateness = (np.abs(before[crossed]) + CROSSED) / beyond[crossed]
                self.single[crossed[least(lateness, size)]] = True
                self.single[least(np.where(p > 0, np.abs(after), np.inf), size // 2)] = True
        self.single &= p > 0
        return bool(self.single.sum() > size)
