"""What every method offers."""

from typing import Protocol

from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import Proof
from polyrisk.lp.program import Program, Solution


class CrowdedError(Exception):
    """So many weights are free that another method will be quicker."""


class Method(Protocol):
    """A way to solve one program for any linear cost, each time from where it last ended.

    Its answer is only a claim. The errors are InfeasibleError, UnboundedError and SolverError.
    """

    @property
    def stale(self) -> bool:
        """Whether a new start would be quicker than going on."""

    def solve(self, cost: Floats) -> Solution: ...


class Proving(Protocol):
    def minimize(self, cost: Floats | None = None) -> Proof: ...


class Subsolver(Protocol):
    """A method that solves simpler programs on its way is handed this, so the choice stays in one
    place. `start` is a point within the bounds and near the optimum."""

    def __call__(self, program: Program, start: Floats | None = None) -> Proving: ...
