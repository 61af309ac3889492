"""What every term of a measure offers: its value, its worst case, and a check of a witness."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.measures.polytope import Polytope
from polyrisk.lp.precision import TOLERANCE


class Curvature(NamedTuple):
    """A second derivative: along a change u of the outcomes, the least `weights @ (u - f)²` over
    combinations f of the `flat` directions. If `centred`, u is first taken less its mean. With
    `groups`, a number for each scenario, f is instead any constant on each group."""

    weights: Floats
    flat: tuple[Floats, ...] = ()
    centred: bool = False
    groups: Ints | None = None


@dataclass(frozen=True)
class ConvexTerm(ABC):
    """`weight` times a convex function of the outcomes z: what a program's risks are sums of.

    A *witness* y gives a linear function below it: `value(z) >= -density(y) @ z - penalty(y)`
    for every z. That is all that the certificate needs to know of a measure.
    """

    weight: float
    precision: ClassVar[float] = TOLERANCE  # to which an optimum with this term is proved
    chronological: ClassVar[bool] = False  # whether the order of the outcomes matters

    @abstractmethod
    def value(self, z: Floats, p: Floats) -> Floats:
        """The direct formula."""

    @abstractmethod
    def witness(self, z: Floats, p: Floats) -> Floats:
        """A y whose bound is tight at z, found directly."""

    @abstractmethod
    def density(self, y: Floats, p: Floats) -> Floats: ...

    @abstractmethod
    def violation(self, y: Floats, p: Floats) -> float:
        """How far y is from being a witness."""

    def penalty(self, y: Floats, p: Floats) -> float:
        return 0.0

    def curvature(self, z: Floats, p: Floats) -> Curvature:
        """It only guides the search. This estimate rounds the kinks off: it is how fast the
        density falls across the scenarios of nearby rank."""
        order = np.flatnonzero(p > 0)[np.argsort(z[p > 0])]
        ranked, ranks = z[order], np.arange(order.size)
        ratio = self.density(self.witness(z, p), p)[order] / p[order]
        span = 1 + np.minimum(ranks, ranks[::-1]) // 4 + int(order.size**0.5) // 4
        low, high = np.maximum(ranks - span, 0), np.minimum(ranks + span, ranks[-1])
        fall = np.maximum(ratio[low] - ratio[high], 0) / (ranked[high] - ranked[low] + 1e-6)
        weights = np.zeros(z.size)
        weights[order] = p[order] * fall
        return Curvature(weights, (np.ones(z.size), z))

    def smoothed(self, anchor: Floats, sharpness: float) -> "ConvexTerm":
        """A smooth term below this one, whose witnesses are this one's too. It charges for their
        distance from the witness `anchor`, the less the sharper it is. By default there is none."""
        return self

    def allocation(self, y: Floats, z: Floats, p: Floats) -> Floats:
        """A q with `value(z) = -q @ z`, from a witness that is tight at z."""
        return self.density(y, p)

    def polytope(self, p: Floats) -> Polytope:
        """The envelope, from which every LP form is derived."""
        raise InputError("this measure is not polyhedral, so no linear program expresses it")

    @property
    def mass(self) -> float | None:
        """The sum of every density: the fall in risk for each unit of cash. None if it varies."""
        return self.weight

    def bound(self, outcomes: Any, p: Floats) -> Any:
        """A convex cvxpy expression whose least value over its own variables is the term."""
        return self.polytope(p).expression(outcomes - self.origin if self.origin else outcomes)

    def primal(self, z: Floats, p: Floats) -> float | None:
        """For `verify`: the value from the definition, by a route that needs no witness."""
        return None

    def witness_of(self, q: Floats, p: Floats) -> Floats | None:
        """The witness with the density q if there is one, or None if it takes a solver to tell."""
        return None

    @property
    def floor(self) -> float:
        """A bound below q / p. A sum of terms is monotone if theirs is >= 0."""
        return -np.inf

    @property
    def steepness(self) -> float | None:
        """For a spectral term, the slope of its distortion at 0, times the weight."""
        return None

    @property
    def origin(self) -> float:
        """The outcome that the polytope takes for 0."""
        return 0.0

    def scaled(self, factor: float) -> Self:
        return replace(self, weight=factor * self.weight)

    def recession(self) -> "ConvexTerm":
        """What the term comes to, for each unit, as the outcomes grow without end."""
        return self
