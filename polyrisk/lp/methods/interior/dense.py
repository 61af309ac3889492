"""Programs of hinges with many free weights: the interior point method, inside a band."""

from functools import cached_property

from polyrisk.inputs import Floats
from polyrisk.lp.methods.interior.interior import Interior
from polyrisk.lp.methods.pooled import Pooled
from polyrisk.lp.program import Program, Solution


class Dense:
    """It is stale once `fewest` weights or fewer are free, as near the top of a frontier."""

    def __init__(self, program: Program, start: Floats | None, fewest: float) -> None:
        self.program, self._fewest = program, fewest
        self._pooled, self.stale = (
            Pooled(program, self._optimum, start, program.outcomes.shape[1]),
            False,
        )

    @cached_property
    def _whole(self) -> Interior:
        return Interior(self.program)

    def _optimum(self, program: Program) -> Solution:
        whole = program.outcomes is self.program.outcomes
        return (self._whole if whole else Interior(program)).solve(program.cost)

    def solve(self, cost: Floats) -> Solution:
        found = self._pooled.solve(cost)
        self.stale = self.program.freedom(found.point).size <= self._fewest
        return found
