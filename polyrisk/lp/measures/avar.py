"""Average value at risk, its two ends, and its mixtures with the mean."""

from dataclasses import dataclass

from polyrisk.inputs import number, tail_level
from polyrisk.lp.measures.base import Polyhedral
from polyrisk.lp.measures.terms import Mean, Tail, Term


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
