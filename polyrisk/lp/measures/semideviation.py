"""Measures of the shortfall below the mean."""

from dataclasses import dataclass

from polyrisk.inputs import number
from polyrisk.lp.measures.base import Polyhedral
from polyrisk.lp.measures.terms import Mean, Shortfall, Term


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
