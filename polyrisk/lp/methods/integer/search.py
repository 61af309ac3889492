"""Rules on which assets are held: a greatest number of them, and a least position.

The program without these rules gives a lower bound, and rounding it gives a first portfolio.
Unless the two meet, HiGHS's MILP chooses the assets. The weights always come from a proved solve
for those assets. What is not linear enters the MILP by the cuts of each such solve, and the MILP
then chooses again, until the bounds meet.
"""

import time
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from polyrisk import status
from polyrisk.errors import InfeasibleError, InputError, SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import Proof, search_tolerance
from polyrisk.lp.methods.integer.choices import Box, Choices
from polyrisk.lp.methods.integer.milp import best_choice
from polyrisk.lp.methods.integer.outer import Outer
from polyrisk.lp.methods.integer.rounding import rounded
from polyrisk.lp.methods.method import Subsolver
from polyrisk.lp.precision import TOLERANCE
from polyrisk.lp.program import Branch, Program, Solution


class Integer:
    """Its answer's bound falls short of the objective if the deadline came before the proof."""

    stale = False

    def __init__(self, program: Program, subsolver: Subsolver, last: Floats | None) -> None:
        assert program.cardinality is not None
        self.program, self._rules = replace(program, cardinality=None), program.cardinality
        self._choices, self._outer = Choices(self._rules, program.region), Outer(self.program)
        self._subsolver, self._relaxation, self._last = subsolver, subsolver(self.program), last
        self._tolerance = search_tolerance(program)

    def solve(self, cost: Floats) -> Solution:
        program, choices = replace(self.program, cost=cost), self._choices
        try:
            relaxed = self._relaxation.minimize(cost)
            self._outer.learn(relaxed.solution)
            best = rounded(choices, relaxed, partial(self._within, program))
        except UnboundedError:
            raise self._needs_bounds("the weights") from None
        lower = relaxed.certificate.lower
        if self._last is not None and (chosen := choices.of(self._last)).sum() <= choices.most:
            best = _better(best, self._within(program, choices.box_of(chosen)))
        if not _meets(best, lower, TOLERANCE if program.linear else self._tolerance):
            best, bound = self._search(program, best)
            lower = max(lower, bound)
        if best is None:
            raise SolverError(
                f"time ran out before any portfolio was found with {self._rules.text}, and before "
                "that was shown to be impossible. Raise time_limit, or relax the rules"
            )
        if lower > best.certificate.upper + self._tolerance:
            raise SolverError("the search's lower bound failed its check: a portfolio beats it")
        box = choices.box_of(choices.of(best.solution.point))
        if program.convex is not None and not program.convex.explicit:
            # A rule's own variables keep the values of the last solve, so this must be the last.
            best = self._within(program, box) or best
        self._last = best.solution.point
        return replace(best.solution, branch=Branch(box[0], box[1], lower))

    @property
    def _seconds(self) -> float:
        return max(self._rules.deadline - time.monotonic(), 0.0)

    def _needs_bounds(self, what: str) -> InputError:
        return InputError(
            f"the search for {self._rules.text} needs a limit on the size of each position, and "
            f"nothing limits {what}. Give finite bounds, or a gross exposure"
        )

    def _within(self, program: Program, box: Box) -> Proof | None:
        """The optimum with these bounds on the weights, if there is one."""
        if (box[0] <= box[1]).all():
            with suppress(InfeasibleError):
                proof = self._subsolver(program.within(box[0], box[1])).minimize()
                self._outer.learn(proof.solution)
                return proof
        return None

    def _search(self, program: Program, best: Proof | None) -> tuple[Proof | None, float]:
        """The best portfolio after the MILPs, and their lower bound."""
        choices, reach = self._choices, self._reach(program, best)
        if reach is None:
            return best, -np.inf
        ends = (
            np.maximum(choices.ranges[:, :1], reach[0]),
            np.minimum(choices.ranges[:, 1:], reach[1]),
        )
        tried: dict[bytes, Proof | None] = {}
        excluded: list[tuple[Floats, float]] = []
        lower, floor = -np.inf, np.inf  # the floor lies below every excluded choice
        while True:
            start = None if best is None else choices.of(best.solution.point)
            lp = self._outer.lp(program.cost)
            status.post("choosing the assets to hold", leading=True)
            try:
                found, bound = best_choice(lp, ends, choices.most, excluded, start, self._seconds)
            except InfeasibleError:
                if best is None:
                    raise
                return best, min(floor, best.certificate.lower)
            lower = max(lower, min(bound, floor))
            if found is None:
                return best, lower
            chosen, point = found.choice, found.point[: program.cost.size]
            if not (again := (key := (chosen > 0).tobytes()) in tried):
                tried[key] = self._within(program, choices.box_of(chosen))
            best = _better(proof := tried[key], best)
            if program.linear or not self._seconds or _meets(best, lower, self._tolerance):
                return best, lower
            self._cut_off(point, feasible=proof is not None)
            if proof is None or again:  # if it came again, its cuts fall short by rounding
                excluded.append(choices.exclusion(chosen))
                floor = min(floor, np.inf if proof is None else proof.certificate.lower)

    def _cut_off(self, point: Floats, *, feasible: bool) -> None:
        """Cuts at the MILP's point. An infeasible choice has no halfspace of its own, so there
        the convex rules are bounded in the direction of the point."""
        self._outer.touch(point)
        if feasible or self.program.convex is None:
            return
        region, caps = self.program.region, self.program.region.row_upper.copy()
        caps[[risk.row for risk in self.program.risks if risk.row is not None]] = np.inf
        riskless = replace(self.program, region=replace(region, row_upper=caps), risks=())
        n, rules = self._choices.n, self._subsolver(riskless)
        normal = np.append(point[:n], np.zeros(point.size - n))
        with suppress(UnboundedError, SolverError):  # the search ends without this cut too
            self._outer.confine(normal, -rules.minimize(-normal).certificate.lower)

    def _reach(self, program: Program, best: Proof | None) -> Box | None:
        """Finite bounds on every portfolio as good as `best`. None if time runs out."""
        reach = np.array(program.region.box)[:, : self._choices.n]
        rivals = self._subsolver(_rivals(program, best))
        for side, j in np.argwhere(np.isinf(reach)):
            if not self._seconds:
                break
            cost = np.zeros(program.cost.size)
            cost[j] = sign = 1 - 2 * side
            try:
                reach[side, j] = sign * (rivals.minimize(cost).certificate.lower - 1e-6)
            except UnboundedError:
                raise self._needs_bounds(f"that of {str(self._rules.names[j])!r}") from None
        return reach if self._seconds else None


def _meets(best: Proof | None, lower: float, tolerance: float) -> bool:
    return best is not None and best.certificate.upper - lower <= tolerance


def _better(*proofs: Proof | None) -> Proof | None:
    return min(filter(None, proofs), key=lambda proof: proof.certificate.upper, default=None)


def _rivals(program: Program, best: Proof | None) -> Program:
    """The program without its objective, which becomes a limit if there is a portfolio to beat."""
    if best is None:
        return replace(program, risks=tuple(r for r in program.risks if r.row is not None))
    region = program.region.with_row(program.cost, -np.inf, best.certificate.upper + 1e-6)
    row = region.row_lower.size - 1
    risks = tuple(replace(risk, row=row) if risk.row is None else risk for risk in program.risks)
    return replace(program, region=region, risks=risks)
