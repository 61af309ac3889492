"""Measures of the distance from the mean."""

from dataclasses import dataclass, fields

from polyrisk.inputs import number
from polyrisk.lp.measures.base import Polyhedral, Termwise
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.norms import AroundMean, BelowMean
from polyrisk.lp.measures.terms import Mean, Shortfall, Term


@dataclass(frozen=True, kw_only=True, repr=False)
class _OfOrder(Polyhedral):
    """A measure with a semideviation in it, which is polyhedral at order 1 alone."""

    order: float = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", number(self.order, "order", 1))

    @property
    def piecewise_linear(self) -> bool:
        return self.order == 1

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(term for term in self.polyhedral().terms_in(1) if isinstance(term, Term))

    def _semideviation(self, weight: float) -> ConvexTerm:
        return Shortfall(weight) if self.order == 1 else BelowMean(weight, self.order)

    def __repr__(self) -> str:
        settings = [f"{field.name}={getattr(self, field.name)!r}" for field in fields(self)[1:]]
        settings += [f"order={self.order:.15g}"] * (self.order != 1)
        return f"{type(self).__name__}({', '.join(settings)})"


@dataclass(frozen=True, kw_only=True, repr=False)
class Semideviation(_OfOrder):
    """`‖(E Z - Z)₊‖` in the norm of this `order`. At order 1 it is the mean shortfall below the
    mean, half the mean absolute deviation. At order 2 it is the root of the semivariance.

    >>> Semideviation()([-1, 3]), Semideviation(order=2)([-3, 1, 1, 1])
    (1.0, 1.5)
    """

    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]:
        return (self._semideviation(1),)


@dataclass(frozen=True, kw_only=True, repr=False)
class MeanSemideviation(_OfOrder):
    """`-E Z + weight · Semideviation`. Above weight 1 it is not monotone, so not coherent.

    >>> MeanSemideviation(weight=0.5)([-1, 3])
    -0.5
    """

    weight: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "weight", number(self.weight, "weight", 0))

    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]:
        return Mean(1), self._semideviation(self.weight)


@dataclass(frozen=True)
class StandardDeviation(Termwise):
    """`√E(Z - E Z)²`, with no n - 1. Relative to a benchmark it is the tracking error.

    >>> StandardDeviation()([-1, 3])
    2.0
    """

    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]:
        return (AroundMean(1, 2),)
