"""Quick solves for one set of assets after another: warm, and on those assets' columns alone."""

import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from polyrisk.errors import InfeasibleError, SolverError
from polyrisk.inputs import Bools, Floats
from polyrisk.lp.checks.certificate import Proof
from polyrisk.lp.methods.columns import WORTHWHILE, Columns
from polyrisk.lp.methods.integer.choices import Box
from polyrisk.lp.methods.method import Subsolver
from polyrisk.lp.program import Program, Solution


class Trial(NamedTuple):
    """The optimum in a box, with a proved bound below its value. The multipliers of its
    `solution` need not prove that for the whole program."""

    solution: Solution
    value: float
    lower: float

    @classmethod
    def of(cls, proof: Proof) -> "Trial":
        return cls(proof.solution, proof.certificate.upper, proof.certificate.lower)

    @property
    def point(self) -> Floats:
        return self.solution.point


def better(*trials: Trial | None) -> Trial | None:
    return min(filter(None, trials), key=lambda trial: trial.value, default=None)


class Trials:
    """Solves of one program within bounds on its weights. None stands for no feasible point."""

    def __init__(self, program: Program, subsolver: Subsolver, deadline: float) -> None:
        self.program, self.subsolver, self.deadline = program, subsolver, deadline
        self._duration = 0.0  # of the last solve

    def seconds(self, solves: int = 1) -> float:
        """The time that would be left after so many more solves. It may be negative."""
        return self.deadline - time.monotonic() - solves * self._duration

    def within(self, box: Box, near: Floats) -> Trial | None:
        began, kept = time.monotonic(), np.asarray(box.any(axis=0))
        try:
            # Convex rules are functions of all the weights, so their method picks the columns.
            if self.program.convex is None and 0 < kept.mean() < WORTHWHILE:
                with suppress(SolverError):
                    return self._on(kept, box, near)
            return self.whole(box, near)
        finally:
            self._duration = time.monotonic() - began

    def whole(self, box: Box, near: Floats) -> Trial | None:
        """With every column, so that the solution is a proof for the whole program."""
        return self._solved(self.program.within(*box), self._start(box, near))

    def _on(self, kept: Bools, box: Box, near: Floats) -> Trial | None:
        columns = Columns(self.program.within(*box), kept)
        trial = self._solved(columns.program, self._start(box, near)[columns.variables])
        if trial is None:
            return None
        solution = columns.solution(trial.solution)
        return Trial(solution, trial.value + columns.constant, trial.lower + columns.constant)

    def _solved(self, program: Program, start: Floats) -> Trial | None:
        if (program.region.lower <= program.region.upper).all():
            with suppress(InfeasibleError):
                return Trial.of(self.subsolver(program, start).minimize())
        return None

    def _start(self, box: Box, near: Floats) -> Floats:
        """The point, moved into the box. The free weights make up what the budget loses."""
        n = box.shape[1]
        x = np.clip(near[:n], *box)
        sizes = np.abs(x) * ((box[0] < x) & (x < box[1]))
        if sizes.any():
            x = np.clip(x + (near[:n].sum() - x.sum()) * sizes / sizes.sum(), *box)
        return self.program.cleaned(np.append(x, near[n:]))
