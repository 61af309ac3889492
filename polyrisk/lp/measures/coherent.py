"""A user's own coherent measure, given by its worst case."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, floats
from polyrisk.lp.measures.base import Termwise
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.reweighted import Reweighted, improbability
from polyrisk.lp.precision import TOLERANCE

WorstCaseFunction: TypeAlias = Callable[[Floats, Floats], Any]


@dataclass(frozen=True)
class Trusted(Reweighted):
    """Its envelope is the mixtures of the function's answers, which nothing else can test."""

    function: WorstCaseFunction
    strict: bool = True  # whether an answer that is no probability vector is an error
    rows: Ints | None = field(default=None, compare=False)  # where the caller's scenarios lie

    def witness(self, z: Floats, p: Floats) -> Floats:
        z, p = np.broadcast_arrays(z, p)
        y, size = np.empty(z.shape), z.shape[-1]
        rows = self.rows if self.rows is not None and self.rows.size == size else np.arange(size)
        for k in np.ndindex(z.shape[:-1]):
            y[k][rows] = self._answer(z[k][rows], p[k][rows])
        return y

    def _answer(self, z: Floats, p: Floats) -> Floats:
        q = floats(self.function(z, p.copy()), "the worst case")
        if q.shape != z.shape or not np.isfinite(q).all():
            raise InputError(
                f"the worst case must be {z.size} finite probabilities, one for each outcome, "
                f"not {np.array2string(q, threshold=6)} of shape {q.shape}"
            )
        if self.strict and improbability(q, p) > TOLERANCE:
            raise InputError(
                "the worst case must be probabilities that vanish where p does, but its sum is "
                f"{q.sum():.12g}, its least entry is {q.min():g} and it has "
                f"{np.abs(q[p == 0]).sum():g} where p is 0. Return q, not the ratio q / p"
            )
        return q

    def excess(self, y: Floats, p: Floats) -> float:
        return 0.0

    def primal(self, z: Floats, p: Floats) -> float:
        """The risk as it follows from those of multiples of z plus cash: the least like its own."""
        size = np.abs(z[p > 0]).max() or 1.0
        changes = [(1, 0), (1, 3), (1, -3), (0.01, 0), (100, 0), (0.5, 1)]
        risks = np.array(
            [self.value(a * (z + c * size), p) / a + self.weight * c * size for a, c in changes]
        )
        return float(risks[np.abs(risks - risks[0]).argmax()])

    def bound(self, outcomes: Any, p: Floats) -> Any:
        raise InputError(
            "a Coherent measure is known only by a Python function, so it has no cvxpy expression. "
            "minimize_risk and the other objectives need none"
        )


@dataclass(frozen=True, init=False, repr=False)
class Coherent(Termwise):
    """The measure whose worst case is `worst_case(z, p)`: the probabilities q, among a set that
    does not depend on z, under which the expected outcome is least.

    A certificate checks that each q is a probability vector. It trusts that no answer of the
    function is worse for z than its answer for z, which `verify` and `check_axioms` try to refute.

    >>> Coherent(lambda z, p: (p + (np.arange(z.size) == z.argmin())) / 2)([-1, 3])
    0.0
    """

    function: WorstCaseFunction
    _term: Trusted = field(compare=False)
    _scenarios: pd.Index | None = field(compare=False)

    def __init__(self, worst_case: WorstCaseFunction) -> None:
        if not callable(worst_case):
            raise InputError(f"expected a function (z, p) -> q, not {worst_case!r}")
        vars(self).update(function=worst_case, _term=Trusted(1, worst_case), _scenarios=None)

    def _with(self, **changes: object) -> "Coherent":
        other = object.__new__(type(self))
        vars(other).update(vars(self) | changes)
        return other

    def lenient(self) -> "Coherent":
        """For checks, which report a faulty answer instead of stopping at it."""
        return self._with(_term=replace(self._term, strict=False))

    def matched(self, scenarios: pd.Index) -> "Coherent":
        """The function may hold data by position, so it keeps the order that it first met."""
        own = self._scenarios
        if own is None or len(own) != len(scenarios) or not scenarios.is_unique:
            return self._with(_scenarios=scenarios, _term=replace(self._term, rows=None))
        rows = scenarios.get_indexer(own)
        return self._with(_term=replace(self._term, rows=rows if rows.min() >= 0 else None))

    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]:
        return (self._term,)

    def penalties(self, q: Floats, p: Floats) -> Floats:
        raise InputError(
            f"{self!r} gives only worst cases, which cannot show that q is outside its envelope"
        )

    def __repr__(self) -> str:
        return f"Coherent({getattr(self.function, '__name__', None) or repr(self.function)})"
