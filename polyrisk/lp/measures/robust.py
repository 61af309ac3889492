"""A measure's worst value when the distribution of the returns is itself in doubt."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from typing import NoReturn

import pandas as pd

from polyrisk.errors import InputError
from polyrisk.inputs import Floats, number
from polyrisk.lp.measures.base import Measure, as_measure


@dataclass(frozen=True, repr=False)
class Robust(Measure):
    """The worst value of a spectral `measure` over all distributions of the returns within a mean
    ℓ₁ distance `radius` of the scenarios, which is a Wasserstein ball.

    That is `measure + radius · L · max |weight|`, where L is the slope of the distortion at 0:
    1 / tail for AVaR (Esfahani and Kuhn).

    >>> from polyrisk import AVaR, evaluate
    >>> returns = [[0.5, -0.25], [-0.5, 0.25]]
    >>> evaluate(returns, Robust(AVaR(tail=0.5), radius=0.125), [0.5, 0.5]).risk
    0.25
    """

    measure: Measure
    _: KW_ONLY
    radius: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "radius", number(self.radius, "radius", 0))
        if isinstance(as_measure(self.measure), Robust) or self.measure.peak:
            raise InputError(f"{self.measure!r} is robust already; give it one larger radius")
        if (steepness := self._steepness()) is None:
            raise InputError(
                f"Robust needs a spectral measure such as AVaR, and {self.measure!r} is not one. "
                "Only for those is the worst value over a Wasserstein ball the measure plus a "
                "multiple of the largest weight"
            )
        if math.isinf(steepness):
            raise InputError(
                f"the worst {self.measure!r} over a Wasserstein ball is infinite: its distortion "
                "has an infinite slope at 0, so a tiny probability moved far enough raises it "
                "without end. Use AVaR with a tail above 0, or Spectral.exponential"
            )

    def _steepness(self) -> float | None:
        if self.measure.comparative:
            return None
        slopes = [term.steepness for term in self.measure.terms_in(1) if term.weight]
        return None if None in slopes else math.fsum(slope or 0 for slope in slopes)

    def __repr__(self) -> str:
        return f"Robust({self.measure!r}, radius={self.radius})"

    @property
    def peak(self) -> float:
        return self.radius * (self._steepness() or 0)

    @property
    def coherent(self) -> bool:
        return self.measure.coherent

    @property
    def tails(self) -> tuple[float, ...]:
        return self.measure.tails

    def matched(self, scenarios: pd.Index) -> "Robust":
        return replace(self, measure=self.measure.matched(scenarios))

    def posed(self, benchmark: Floats | None, p: Floats) -> Measure:
        return self.measure

    def _refuse(self, *_: object) -> NoReturn:
        raise InputError(
            f"{self!r} depends on the weights as well as the outcomes, so it takes no bare "
            "outcomes and does not nest on a tree. Use evaluate(returns, risk, weights); in cvxpy, "
            f"add {self.peak:g} * cvxpy.norm_inf(weights) to the expression of {self.measure!r}"
        )

    value = density = terms_in = bound = polyhedral = _refuse  # type: ignore[assignment]
