"""Methods in order, each of which takes over for good if the one before finds no answer."""

from collections.abc import Callable
from contextlib import suppress

from polyrisk.errors import SolverError
from polyrisk.inputs import Floats
from polyrisk.lp.methods.method import Method
from polyrisk.lp.program import Solution


class Fallback:
    """A method is set up only when its turn comes. `doubted` are further errors that are left to
    the next method to confirm."""

    def __init__(
        self, *methods: Callable[[], Method], doubted: tuple[type[Exception], ...] = ()
    ) -> None:
        self._waiting = list(methods)
        self._errors: tuple[type[Exception], ...] = (SolverError, *doubted)
        self._method: Method | None = None

    @property
    def stale(self) -> bool:
        return self._method is not None and self._method.stale

    def solve(self, cost: Floats) -> Solution:
        while len(self._waiting) > 1:
            with suppress(*self._errors):
                return self._current().solve(cost)
            self._method, self._waiting = None, self._waiting[1:]
        return self._current().solve(cost)

    def _current(self) -> Method:
        self._method = self._method or self._waiting[0]()
        return self._method
