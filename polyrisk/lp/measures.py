"""The named measures. Outcomes are rewards, and a risk is the capital needed."""

from dataclasses import dataclass

import numpy as np

from polyrisk.errors import InputError
from polyrisk.inputs import Floats, number, tail_level
from polyrisk.lp.measure import Measure, Polyhedral
from polyrisk.lp.terms import Mean, Shortfall, Tail, Term, dot, lowest, taken


@dataclass(frozen=True, init=False)
class AtLevel:
    """A level given as `tail` (0.05 by default) or as `confidence`, which is 1 - tail."""

    tail: float

    def __init__(self, *, tail: float | None = None, confidence: float | None = None) -> None:
        object.__setattr__(self, "tail", tail_level(tail, confidence))

    @property
    def confidence(self) -> float:
        return 1 - self.tail


@dataclass(frozen=True)
class Expectation(Polyhedral):
    """`-E Z`: the risk-neutral measure.

    >>> Expectation()([-1, 3])
    -1.0
    """

    @property
    def terms(self) -> tuple[Term, ...]:
        return (Mean(1),)


@dataclass(frozen=True)
class WorstCase(Polyhedral):
    """The greatest loss that has a positive probability.

    >>> WorstCase()([-9, -1, 3], probabilities=[0, 0.5, 0.5])
    1.0
    """

    @property
    def terms(self) -> tuple[Term, ...]:
        return (Tail(1, 0),)


class AVaR(AtLevel, Polyhedral):
    """Average value at risk: the mean loss in the worst `tail` of probability.

    It is the least `-η + E(η - Z)₊ / tail`. Tail 1 gives the expectation, tail 0 the worst case.

    >>> round(AVaR(tail=0.25)([0, -1, -2, -3, -4]), 12)
    3.8
    """

    @property
    def terms(self) -> tuple[Term, ...]:
        return (Tail(1, self.tail),)


CVaR = ExpectedShortfall = AVaR


@dataclass(frozen=True, init=False)
class MeanAVaR(AtLevel, Polyhedral):
    """`-(1 - weight) E Z + weight · AVaR`, from the expectation at weight 0 to AVaR at 1.

    >>> MeanAVaR(tail=0.5, weight=0.5)([-1, 3])
    0.0
    """

    weight: float

    def __init__(
        self, *, tail: float | None = None, confidence: float | None = None, weight: float = 0.5
    ) -> None:
        super().__init__(tail=tail, confidence=confidence)
        object.__setattr__(self, "weight", number(weight, "weight", 0, 1))

    @property
    def terms(self) -> tuple[Term, ...]:
        return Mean(1 - self.weight), Tail(self.weight, self.tail)


class AVaRDeviation(AtLevel, Polyhedral):
    """`AVaR + E Z`: how far the tail lies below the mean. Adding cash does not change it.

    >>> AVaRDeviation(tail=0.5)([-1, 3])
    2.0
    """

    @property
    def terms(self) -> tuple[Term, ...]:
        return Mean(-1), Tail(1, self.tail)


@dataclass(frozen=True)
class Semideviation(Polyhedral):
    """`E(E Z - Z)₊`: the mean shortfall below the mean, half the mean absolute deviation.

    >>> Semideviation()([-1, 3])
    1.0
    """

    @property
    def terms(self) -> tuple[Term, ...]:
        return (Shortfall(1),)


@dataclass(frozen=True, kw_only=True)
class MeanSemideviation(Polyhedral):
    """`-E Z + weight · E(E Z - Z)₊`. Above weight 1 it is not monotone, so not coherent.

    >>> MeanSemideviation(weight=0.5)([-1, 3])
    -0.5
    """

    weight: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "weight", number(self.weight, "weight", 0))

    @property
    def terms(self) -> tuple[Term, ...]:
        return Mean(1), Shortfall(self.weight)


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

    def polyhedral(self) -> Polyhedral:
        raise InputError(
            "VaR is not convex: merging two positions can raise it, so it has no linear program "
            f"and no dual, and can only be evaluated. Use AVaR at tail {self.tail:g}, which is "
            "convex and never below it"
        )
