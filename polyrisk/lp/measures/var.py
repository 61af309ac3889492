"""Value at risk."""

import numpy as np

from polyrisk.errors import InputError
from polyrisk.inputs import Floats
from polyrisk.lp.measures.avar import AtLevel
from polyrisk.lp.measures.base import Measure, Polyhedral
from polyrisk.lp.measures.terms import dot, lowest, taken


class VaR(AtLevel, Measure):
    """Value at risk, `-inf {x : P(Z <= x) > tail}`. It is not convex, so it is only evaluated.

    >>> VaR(tail=0.1)([-100, 200], probabilities=[0.1, 0.9])
    -200.0
    """

    def __init__(self, *, tail: float | None = None, confidence: float | None = None) -> None:
        super().__init__(tail=tail, confidence=confidence)
        if self.tail == 1:
            raise InputError("VaR at tail 1 (confidence 0) is -infinity; give a tail below 1")

    def density(self, z: Floats, p: Floats) -> Floats:
        order = lowest(z, p, self.tail)
        below = np.cumsum(taken(p, order), axis=-1)
        # The margin keeps rounding in the sum from deciding a tail that ends on a jump.
        passed = (below > self.tail * (1 + 1e-10)) | (below == below[..., -1:])
        quantile = np.take_along_axis(order, passed.argmax(axis=-1, keepdims=True), axis=-1)
        return np.asarray(np.arange(z.shape[-1]) == quantile, dtype=float)

    def value(self, z: Floats, p: Floats) -> Floats:
        return -dot(self.density(z, p), z)

    @property
    def coherent(self) -> bool:
        return False

    @property
    def tails(self) -> tuple[float, ...]:
        return (self.tail,) if self.tail else ()

    @property
    def parts(self) -> tuple[tuple[float, Measure], ...]:
        return self.polyhedral().parts

    def polyhedral(self) -> Polyhedral:
        raise InputError(
            "VaR is not convex: merging two positions can raise it, so it has no linear program "
            f"and no dual, and can only be evaluated. Use AVaR at tail {self.tail:g}, which is "
            "convex and never below it"
        )
