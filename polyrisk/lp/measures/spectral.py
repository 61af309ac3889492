"""Spectral measures, which weigh each outcome by its rank, and Gini's mean difference."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from polyrisk.inputs import number
from polyrisk.lp.measures import distortions
from polyrisk.lp.measures.base import Termwise
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.distorted import Distorted
from polyrisk.lp.measures.terms import Mean


@dataclass(frozen=True, init=False, repr=False)
class Spectral(Termwise):
    """The expected loss when the worst u of probability has the weight `distortion(u)`.

    The distortion must be concave and rise from 0 at 0 to 1 at 1.

    >>> Spectral(lambda u: u**0.5)([-2, 2], probabilities=[0.25, 0.75])
    0.0
    """

    distortion: distortions.Distortion

    def __init__(self, distortion: Callable[[Any], Any]) -> None:
        if not isinstance(distortion, distortions.Distortion):
            distortion = distortions.Custom(distortion)
        object.__setattr__(self, "distortion", distortion)

    @classmethod
    def wang(cls, shift: float = 0.5) -> "Spectral":
        """`Φ(Φ⁻¹(u) + shift)`. A normal outcome is charged `shift` standard deviations."""
        return cls(distortions.Wang(shift))

    @classmethod
    def exponential(cls, aversion: float = 10) -> "Spectral":
        """`(1 - exp(-aversion · u)) / (1 - exp(-aversion))`. The aversion has no unit."""
        return cls(distortions.Exponential(aversion))

    @classmethod
    def power(cls, exponent: float = 0.5) -> "Spectral":
        """`u ** exponent`, from the worst case near exponent 0 to the expectation at 1."""
        return cls(distortions.Power(exponent))

    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]:
        return (Distorted(1, self.distortion),)

    def __repr__(self) -> str:
        own = isinstance(self.distortion, distortions.Custom)
        return f"Spectral({self.distortion!r})" if own else f"Spectral.{self.distortion!r}"


@dataclass(frozen=True)
class GiniDeviation(Termwise):
    """`E|Z - Z'| / 2` for two independent draws: half of Gini's mean difference.

    >>> GiniDeviation()([-1, 3])
    1.0
    """

    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]:
        return Mean(-1), Distorted(1, distortions.WorseOfTwo())


@dataclass(frozen=True, kw_only=True)
class MeanGini(Termwise):
    """`-E Z + weight · GiniDeviation`. Above weight 1 it is not monotone, so not coherent.

    >>> MeanGini(weight=0.5)([-1, 3])
    -0.5
    """

    weight: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "weight", number(self.weight, "weight", 0))

    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]:
        return Mean(1 - self.weight), Distorted(self.weight, distortions.WorseOfTwo())
