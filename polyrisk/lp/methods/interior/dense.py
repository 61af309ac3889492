"""Programs of hinges with many free weights: the interior point method, inside a band."""

from functools import cache, partial

from polyrisk.inputs import Floats
from polyrisk.lp.methods.interior.interior import Interior
from polyrisk.lp.methods.pooled import Pooled
from polyrisk.lp.program import Program, Solution


class Dense:
    """It is stale once `fewest` weights or fewer are free, as near the top of a frontier."""

    def __init__(self, program: Program, start: Floats | None, fewest: float) -> None:
        whole = cache(partial(Interior, program))

        def method(smaller: Program) -> Interior:
            return whole() if smaller.outcomes is program.outcomes else Interior(smaller)

        self.program, self._fewest, self.stale = program, fewest, False
        self._pooled = Pooled(
            program,
            lambda one: method(one).solve(one.cost),
            start,
            lambda one: method(one).sketch(one.cost),
        )

    def solve(self, cost: Floats) -> Solution:
        found = self._pooled.solve(cost)
        self.stale = self.program.freedom(found.point).size <= self._fewest
        return found
