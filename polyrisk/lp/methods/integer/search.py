"""Rules on which assets are held: a greatest number of them, and a least position.

The LP without these rules gives a lower bound, and rounding it gives a first portfolio. Unless
the two meet, HiGHS's MILP chooses the assets. The weights always come from a proved LP.
"""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from polyrisk.errors import InfeasibleError, InputError, SolverError, UnboundedError
from polyrisk.inputs import Bools, Floats, Ints
from polyrisk.lp.checks.certificate import Proof
from polyrisk.lp.methods.integer.milp import best_choice
from polyrisk.lp.methods.method import Subsolver
from polyrisk.lp.precision import SEARCH_TOLERANCE, TOLERANCE
from polyrisk.lp.program import Branch, Program, Solution

Box: TypeAlias = Floats  # the weights' lower bounds, above their upper bounds


class Integer:
    """Its answer's bound falls short of the objective if the deadline came before the proof."""

    stale = False

    def __init__(self, program: Program, subsolver: Subsolver, last: Floats | None) -> None:
        assert program.cardinality is not None
        self.program, self._rules, self._subsolver = (
            program.relaxed(),
            program.cardinality,
            subsolver,
        )
        self._n, self._most, self._least = (
            len(self._rules.names),
            self._rules.most,
            self._rules.least,
        )
        self._box = np.array([program.region.lower, program.region.upper])[:, : self._n]
        self._relaxation, self._last = subsolver(self.program), last
        # The ranges of a position, by their two ends: long and short, or a single one.
        ranges = [[self._least, np.inf], [-np.inf, -self._least]]
        self._ranges = np.array(ranges if self._least else [[-np.inf, np.inf]])

    def solve(self, cost: Floats) -> Solution:
        program = replace(self.program, cost=cost)
        try:
            relaxed = self._relaxation.minimize(cost)
            lower, best = relaxed.certificate.lower, self._rounded(program, relaxed)
        except UnboundedError:
            raise self._needs_bounds("the weights") from None
        if self._last is not None and (chosen := self._choice_of(self._last)).sum() <= self._most:
            best = _better(best, self._within(program, self._box_of(chosen)))
        if best is None or best.certificate.upper - lower > TOLERANCE:
            best, bound = self._search(program, best)
            lower = max(lower, bound)
        if best is None:
            raise SolverError(
                f"time ran out before any portfolio was found with {self._rules.text}, and before "
                "that was shown to be impossible. Raise time_limit, or relax the rules"
            )
        if lower > best.certificate.upper + SEARCH_TOLERANCE:
            raise SolverError("the search's lower bound failed its check: a portfolio beats it")
        self._last = best.solution.point
        box = self._box_of(self._choice_of(self._last))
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
                return self._subsolver(program.within(box[0], box[1])).minimize()
        return None

    def _choice_of(self, point: Floats) -> Floats:
        x = point[: self._n]
        return np.array([x > 0, x < 0] if self._least else [x != 0], dtype=float)

    def _box_of(self, chosen: Floats) -> Box:
        ends = self._ranges[chosen.argmax(axis=0)].T
        return _narrowed(self._box, slice(None), *np.where(chosen.any(axis=0), ends, 0))

    def _rounded(self, program: Program, relaxed: Proof) -> Proof | None:
        """A portfolio that obeys the rules, by a short depth-first search. It ignores the
        deadline, so that there is usually something to return."""
        proof: Proof | None = relaxed
        box, waiting = self._box, list[Box]()
        for _ in range(50 + 2 * self._n):
            if proof is not None:
                x = proof.solution.point[: self._n]
                if np.count_nonzero(x) <= self._most and not self._small(x).any():
                    return proof
                waiting += reversed(list(self._roundings(box, x)))
            if not waiting:
                break
            proof = self._within(program, box := waiting.pop())
        return None

    def _small(self, x: Floats) -> Bools:
        return np.asarray((x != 0) & (np.abs(x) < self._least))

    def _roundings(self, box: Box, x: Floats) -> Iterator[Box]:
        """Narrower boxes that shut out x, the most promising first."""
        order, surplus = np.argsort(np.abs(x)), np.count_nonzero(x) - self._most
        if surplus > 0:
            optional = order[((x != 0) & (box[0] <= 0) & (box[1] >= 0))[order]]
            if optional.size:
                smallest = optional[: max(1, surplus // 3)]
                yield _narrowed(box, np.append(smallest, np.flatnonzero(x == 0)), 0, 0)
            yield from (_narrowed(box, j, 0, 0) for j in optional)
        else:
            j = order[self._small(x)[order]][0]
            options = _narrowed(box, j, 0, 0), _narrowed(box, j, *self._ranges[int(x[j] < 0)])
            yield from options if abs(x[j]) < self._least / 2 else options[::-1]

    def _search(self, program: Program, best: Proof | None) -> tuple[Proof | None, float]:
        """The best portfolio after the MILP, and the MILP's lower bound."""
        reach = self._reach(program, best)
        if reach is None:
            return best, -np.inf
        low = np.maximum(self._ranges[:, :1], reach[0])
        high = np.minimum(self._ranges[:, 1:], reach[1])
        start = None if best is None else self._choice_of(best.solution.point)
        chosen, bound = best_choice(program, low, high, self._most, start, self._seconds)
        if chosen is not None:
            best = _better(self._within(program, self._box_of(chosen)), best)
        return best, bound

    def _reach(self, program: Program, best: Proof | None) -> Box | None:
        """Finite bounds on every portfolio as good as `best`. None if time runs out."""
        reach = np.array(program.region.box)[:, : self._n]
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


def _narrowed(box: Box, assets: Ints | slice, low: Floats | float, high: Floats | float) -> Box:
    box = box.copy()
    box[:, assets] = np.maximum(box[0, assets], low), np.minimum(box[1, assets], high)
    return box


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
