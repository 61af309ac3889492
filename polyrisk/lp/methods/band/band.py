"""The fast method: an LP of only the scenarios near a threshold and the variables in use.

It starts from a guess at the optimum. After each solve it admits the scenarios that have
crossed and the variables that would help. When there are none, the whole problem is solved.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from polyrisk import status
from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.measures.terms import Hinge, Mean, Tail
from polyrisk.lp.methods.band.kinks import Kinks, band_width
from polyrisk.lp.methods.band.newton import newton_start
from polyrisk.lp.methods.band.pricing import lagrangian, priced
from polyrisk.lp.methods.band.smoothing import refined
from polyrisk.lp.methods.band.step import Columns, StepLP
from polyrisk.lp.methods.method import CrowdedError
from polyrisk.lp.program import Program, Solution

SHRINK = 6  # the ratio of a sample to its subsample
SMALLEST = 400  # a sample of this size needs no starting point
TINY = 10_000  # entries of a table for which every variable costs less than a second solve
# A limit may be broken at a penalty, because HiGHS is slow to prove that it cannot be met.
PENALTY, STEEPEST = 1e3, 1e7


def is_hinged(program: Program) -> bool:
    return all(isinstance(term, Mean | Hinge) for term in program.terms)


class Band:
    """The program around an origin. It stays warm while only the linear cost changes. A pivot's
    time grows as the square of the free weights, so it gives up if there are more than `most`."""

    def __init__(self, program: Program, origin: Floats, most: float = np.inf) -> None:
        self.program, self.origin, self._penalty, self._most = program, origin, PENALTY, most
        region, n = program.region, origin.size
        thresholds = sum(isinstance(t, Tail) for t in program.terms)
        # Line 0 is the objective and the rest are the rules, each linearised at the origin.
        gradients = np.zeros((1 + region.row_lower.size, n + thresholds))
        gradients[1:, :n] = region.dense
        heights = gradients[:, :n] @ origin
        self.kinks = self._linearise(gradients, heights)
        self._tangent, room = gradients[0], np.empty((2, n + thresholds))
        room[:, n:] = [-np.inf], [np.inf]
        room[:, :n] = region.lower - origin, region.upper - origin
        lower, upper = room
        scenarios, weights = program.outcomes.p.size, program.outcomes.means.size
        loose = (lower < 0) & (upper > 0)
        loose[weights:] = True  # auxiliaries are few, and sparse
        freedom, size = 1 + int(np.count_nonzero(loose[:weights])), region.sides.rows.size
        parts, guessed = [self._rule_columns(gradients[1:], heights[1:])], origin.any()
        for kinks in self._each():
            width = band_width(kinks.term, scenarios, freedom) if guessed else SMALLEST
            parts.append(kinks.admit(kinks.nearest(width), size))
            size += kinks.band.size
        active = (loose | (lower < upper) if scenarios * n <= TINY else loose).nonzero()[0]
        self.lp, self._first_size = StepLP(self._tangent, lower, upper, active, parts), size
        for kinks in self._each():
            self._tie(kinks, 0)

    @property
    def stale(self) -> bool:
        """Whether the band has grown so much that a new one would be quicker."""
        return self.lp.size > 3 * self._first_size

    def _each(self) -> list[Kinks]:
        return list(self.kinks.values())

    def _linearise(self, gradients: Floats, heights: Floats) -> dict[tuple[int, int], Kinks]:
        outcomes, n = self.program.outcomes, self.origin.size
        z, size, found = outcomes(self.origin), gradients.shape[1], {}
        slots = iter(range(n, size))
        for i, risk in enumerate(self.program.risks):
            if risk.row is not None and self.program.region.row_upper[risk.row] == np.inf:
                continue
            line = 0 if risk.row is None else 1 + risk.row
            for j, term in enumerate(risk.terms):
                if isinstance(term, Hinge):
                    slot = next(slots) if isinstance(term, Tail) else None
                    kinks = found[i, j] = Kinks(term, risk, outcomes, z, slot, size)
                    gradients[line] += kinks.tangent
                    heights[line] += kinks.height
                else:
                    gradients[line, :n] -= term.weight * outcomes.mean
                    heights[line] += term.value(risk.seen(z), outcomes.p)
        return found

    def _rule_columns(self, gradients: Floats, heights: Floats) -> Columns:
        """A column for each side of a rule. The price of an equation may have either sign."""
        rules, signs, ends, equal = self.program.region.sides
        most = np.empty(heights.size)
        most[:] = np.inf
        for risk in self.program.risks:
            if risk.row is not None:
                most[risk.row] = PENALTY
        self._limits = (most[rules] < np.inf).nonzero()[0]
        slack, least = signs * (ends - heights[rules]), np.where(equal, -np.inf, 0.0)
        return Columns(signs[:, None] * gradients[rules], slack, least, most[rules])

    def _admit(self, kinks: Kinks, scenarios: Ints) -> None:
        known = kinks.band.size
        self.lp.add_columns(kinks.admit(scenarios, self.lp.size))
        self._tie(kinks, known)

    def _tie(self, kinks: Kinks, first: int) -> None:
        """The kinks of a limit weigh as much as the limit's price."""
        if kinks.risk.row is not None:
            price = int((self.program.region.sides.rows == kinks.risk.row).argmax())
            self.lp.tie(kinks.columns[first:], kinks.caps[kinks.band[first:]], price)

    def solve(self, cost: Floats) -> Solution:
        """The optimum of the whole program with this linear cost."""
        solution, z = self.penalised(cost)
        limits = [risk for risk in self.program.risks if risk.row is not None]
        while any(self.program.breach(risk, solution.point, z) > 5e-10 for risk in limits):
            with suppress(SolverError):  # a steep penalty that buys nothing can defeat HiGHS
                if self._steepen():
                    solution, z = self.penalised(cost)
                    continue
            raise InfeasibleError("no point is within the limits")
        return solution

    def _steepen(self) -> bool:
        if not self._limits.size or self._penalty >= STEEPEST:
            return False
        self._penalty *= 100
        self.lp.cap(self._limits, self._penalty)
        return True

    def penalised(self, cost: Floats) -> tuple[Solution, Floats]:
        """The optimum if limits may be broken at the present penalty, and its outcomes."""
        total = self._tangent.copy()
        total[: cost.size] += cost
        self.lp.set_cost(total)
        while self._limits.size and self._penalty < PENALTY * abs(cost).max() and self._steepen():
            pass
        while True:
            status.post(f"{self.lp.size:,} scenarios and rules in the band")
            try:
                step, columns = self.lp.solve()
            except UnboundedError:
                self._release()
                continue
            except InfeasibleError:
                self._widen(cost)
                continue
            point = self.program.region.snapped(self.origin + step[: self.origin.size])
            z = self.program.outcomes(point)
            multipliers = self.program.region.multipliers(columns)
            if not self._grow(step, columns, z, multipliers):
                return Solution(point, multipliers, self._witnesses(columns, z, multipliers)), z
            if self.lp.active.size > self._most < self.program.freedom(point).size:
                raise CrowdedError

    def _grow(self, step: Floats, columns: Floats, z: Floats, multipliers: Floats) -> bool:
        """Admit what the last solve showed to be missing. False if nothing was."""
        size = self.lp.size
        variables = self.lp.attractive(columns)[: max(10, self.lp.active.size // 2)]
        for kinks in self._each():
            row = kinks.risk.row
            if row is not None and self.lp.size > 1.5 * size:
                break  # the objective's kinks come first and cost less, and will move the point
            # A limit with no price leaves its threshold anywhere: ask the formula instead.
            free = row is not None and not multipliers[row]
            if (
                free
                and self.program.breach(kinks.risk, self.origin + step[: self.origin.size], z) <= 0
            ):
                continue
            crossed = kinks.crossed(z, step, max(50, kinks.band.size))
            if crossed.size:
                self._admit(kinks, crossed)
        if variables.size:
            self.lp.activate(variables)
        return bool(variables.size or self.lp.size > size)

    def _release(self) -> None:
        """The rules cannot be met by the active variables: try more."""
        idle = self.lp.idle()
        if not idle.size:
            raise InfeasibleError("no point satisfies the rules")
        self.lp.activate(idle[: max(10, self.lp.active.size)])

    def _widen(self, cost: Floats) -> None:
        """The relaxation is unbounded: so is the program, or else kinks are missing."""
        waiting = any(kinks.waiting.any() for kinks in self._each())
        if not waiting or self.lp.size > 8 * self._first_size:  # a wider band is the usual cure
            require_bounded(replace(self.program, cost=cost))
            if not self._steepen() and not waiting:
                raise UnboundedError("the objective improves without end")
        for kinks in self._each():
            self._admit(kinks, kinks.nearest(3 * kinks.band.size))

    def _witnesses(
        self, columns: Floats, z: Floats, multipliers: Floats
    ) -> tuple[tuple[Floats, ...], ...]:
        found = []
        for i, risk in enumerate(self.program.risks):
            price = risk.price(multipliers)
            found.append(
                tuple(
                    self.kinks[i, j].witness(columns / price)
                    if (i, j) in self.kinks and price > 0
                    else term.witness(risk.seen(z), self.program.outcomes.p)
                    for j, term in enumerate(risk.terms)
                )
            )
        return tuple(found)


def open_band(program: Program, most: float = np.inf) -> Band:
    """A band around the optimum of a subsample, which is found in the same way."""
    if (start := newton_start(program)) is not None:
        return Band(program, start)
    if program.outcomes.p.size > SMALLEST and program.risks:
        sample = program.subsample(program.outcomes.p.size // SHRINK)
        with suppress(InfeasibleError, UnboundedError):  # that says nothing of the whole
            rough, _ = open_band(sample, most).penalised(sample.cost)
            rough = replace(rough, point=refined(program, rough))
            return Band(program, priced(program, rough, _optimum), most)
    region = program.region
    return Band(program, np.clip(0.0, region.lower, region.upper), most)


def _optimum(program: Program, origin: Floats) -> Floats:
    return Band(program, origin).solve(program.cost).point


def require_bounded(program: Program) -> None:
    cone = program.recession()
    if not (cone.region.lower < cone.region.upper).any():
        return
    # At the cone's apex every kink ties, which is slow under limits. A fixed price is quicker.
    prices = {risk: STEEPEST / 100 for risk in cone.risks if risk.row is not None}
    if all(_descends(one) for one in ([lagrangian(cone, prices), cone] if prices else [cone])):
        raise UnboundedError("the objective improves without end")


def _descends(cone: Program) -> bool:
    return cone.objective(open_band(cone).solve(cone.cost).point) < -1e-9
