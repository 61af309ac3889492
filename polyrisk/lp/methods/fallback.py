"""One method, and another that takes over for good if the first finds no answer."""

from collections.abc import Callable
from contextlib import suppress

from polyrisk.errors import SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.methods.method import Method
from polyrisk.lp.program import Solution


class Fallback:
    """The first method's verdict that a program is unbounded is left to the second to confirm."""

    def __init__(self, first: Method, second: Callable[[], Method]) -> None:
        self._method, self._others = first, [second]

    @property
    def stale(self) -> bool:
        return self._method.stale

    def solve(self, cost: Floats) -> Solution:
        if self._others:
            with suppress(SolverError, UnboundedError):
                return self._method.solve(cost)
            self._method = self._others.pop()()
        return self._method.solve(cost)
