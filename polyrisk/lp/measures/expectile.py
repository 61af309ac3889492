"""Expectiles: the only coherent measures that a scoring rule can backtest."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from polyrisk.errors import InputError
from polyrisk.inputs import Floats
from polyrisk.lp.measures.avar import AtLevel
from polyrisk.lp.measures.base import Termwise
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.reweighted import Reweighted
from polyrisk.lp.measures.terms import Mean, Tail, dot


class Expectile(AtLevel, Termwise):
    """The least m with `tail · E(Z + m)₊ >= (1 - tail) · E(Z + m)₋`, from the worst case at
    tail 0 to the expectation at 0.5.

    >>> round(Expectile(tail=0.25)([-2, 2]), 12)
    1.0
    """

    def __init__(self, *, tail: float | None = None, confidence: float | None = None) -> None:
        super().__init__(tail=tail, confidence=confidence)
        if self.tail > 0.5:
            raise InputError(
                f"an expectile at tail {self.tail:g} weighs gains above losses, so it is not "
                "convex; give a tail of at most 0.5"
            )

    @property
    def tails(self) -> tuple[float, ...]:
        return (self.tail,) if self.tail else ()

    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]:
        if self.tail in (0, 0.5):
            return (Mean(1) if self.tail else Tail(1, 0),)
        return (BoundedRatio(1, self.tail / (1 - self.tail)),)


@dataclass(frozen=True)
class BoundedRatio(Reweighted):
    """Its envelope holds each q whose least q / p is at least `ratio` times its greatest."""

    ratio: float

    def witness(self, z: Floats, p: Floats) -> Floats:
        z, p = np.broadcast_arrays(z, p)
        order = np.argsort(z, axis=-1)
        ranked, chances = np.take_along_axis(z, order, -1), np.take_along_axis(p, order, -1)
        # The expected outcome if the full weight goes to the worst one, the worst two, and so on.
        sums, masses = np.cumsum(chances * ranked, axis=-1), np.cumsum(chances, axis=-1)
        means = (self.ratio * sums[..., -1:] + (1 - self.ratio) * sums) / (
            self.ratio * masses[..., -1:] + (1 - self.ratio) * masses
        )
        edge = np.take_along_axis(ranked, means.argmin(axis=-1, keepdims=True), -1)
        y = p * np.where(z <= edge, 1, self.ratio)
        return np.asarray(y / y.sum(axis=-1, keepdims=True))

    def excess(self, y: Floats, p: Floats) -> float:
        """The probability that is missing below the least ratio allowed."""
        return float(np.maximum(self.ratio * (y[p > 0] / p[p > 0]).max() * p - y, 0).sum())

    @property
    def floor(self) -> float:
        return self.weight * self.ratio

    def primal(self, z: Floats, p: Floats) -> float:
        """The cash at which the gains balance the losses, by a root search."""
        z, p = z[p > 0], p[p > 0]
        size = np.abs(z).max() or 1.0

        def balance(cash: float) -> float:
            x = z / size + cash
            return float(dot(p, np.minimum(self.ratio * x, x)))

        return float(self.weight * size * scipy.optimize.brentq(balance, -2, 2, xtol=1e-15))

    def bound(self, outcomes: Any, p: Floats) -> Any:
        import cvxpy as cp

        possible, m = np.flatnonzero(p), cp.Variable(value=0.0)
        x = outcomes[possible] + m
        acceptable = p[possible] @ cp.minimum(self.ratio * x, x) >= 0
        return self.weight * (m + cp.transforms.indicator([acceptable]))
