"""What every risk measure offers, and how measures combine."""

import math
from abc import ABC, ABCMeta, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from polyrisk.errors import InputError
from polyrisk.inputs import (
    Floats,
    Ints,
    Vector,
    distribution,
    labels_of,
    number,
    probability_vector,
    time_order,
    vector,
)
from polyrisk.lp.highs.model import LinearProgram
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.distorted import merged
from polyrisk.lp.measures.membership import in_envelope, least_penalties
from polyrisk.lp.measures.polytope import Polytope
from polyrisk.lp.measures.terms import Term

RateReader: TypeAlias = Callable[[object, str], float]  # takes a rate, and its name for errors


class Measure(ABC):
    """The capital that a distribution of rewards needs. Less is better."""

    @abstractmethod
    def value(self, z: Floats, p: Floats) -> Floats:
        """The direct formula along the last axis, for arrays that are already checked."""

    @abstractmethod
    def density(self, z: Floats, p: Floats) -> Floats:
        """The worst case along the last axis, for arrays that are already checked."""

    @property
    @abstractmethod
    def coherent(self) -> bool:
        """Whether the measure is monotone, convex, homogeneous and cash-invariant."""

    @property
    def mass(self) -> float | None:
        """The fall in risk for each unit of cash: 1 if cash-invariant, 0 for a deviation."""
        return 1.0

    @property
    def floor(self) -> float:
        """A bound below q / p if the measure is homogeneous, or else minus infinity."""
        return 0.0 if self.coherent else -math.inf

    @property
    def tails(self) -> tuple[float, ...]:
        """The tail probabilities that the measure looks at, smallest first."""
        return ()

    def penalties(self, q: Floats, p: Floats) -> Floats:
        """The minimal penalty along the last axis, for arrays that are already checked."""
        return self.polyhedral().penalties(q, p)

    def allocation(self, z: Floats, p: Floats) -> Floats:
        """A q with `risk = -q @ z`, which shares the risk among the parts of z."""
        return self.density(z, p)

    def polyhedral(self) -> "Polyhedral":
        """The measure itself if linear programs can express it; otherwise the reason why not."""
        raise InputError(f"{self!r} is not polyhedral, so no linear program expresses it")

    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]:
        """The terms for a program whose outcomes and risks are counted in this unit."""
        return self.polyhedral().terms

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def matched(self, scenarios: pd.Index) -> "Measure":
        """The measure for outcomes in this order. Only envelopes depend on it."""
        return self

    @property
    def comparative(self) -> bool:
        """Whether the measure needs the benchmark of a portfolio's constraints."""
        return False

    @property
    def peak(self) -> float:
        """What a portfolio's risk gains for each unit of its largest position."""
        return 0.0

    def posed(self, benchmark: Floats | None, p: Floats) -> "Measure":
        """The measure of a portfolio's outcomes, given the benchmark's. It leaves out the peak."""
        return self

    def per_period(self, read: RateReader) -> "Measure":
        """The measure with each rate that it holds, such as "2%/year", read as a number."""
        return self

    def on(self, outcomes: Vector, p: Vector | None) -> tuple["Measure", Floats, Floats]:
        """The measure, the outcomes and their probabilities, checked and in one order."""
        z, probabilities = distribution(outcomes, p)
        labels = labels_of(outcomes)
        measure = self.matched(pd.RangeIndex(z.size) if labels is None else labels)
        if labels is None or (order := self._order(labels)) is None:
            return measure, z, probabilities
        return measure.matched(labels[order]), z[order], probabilities[order]

    def labelled(self, q: Floats, outcomes: Vector) -> Any:
        """A worst case in the order that `on` gave, put back in that of the outcomes."""
        if (labels := labels_of(outcomes)) is None:
            return q
        order = self._order(labels)
        return pd.Series(q if order is None else q[order.argsort()], labels, name="worst_case")

    @property
    def chronological(self) -> bool:
        """Whether the order of the outcomes matters, so that dated ones are put oldest first."""
        return False

    def _order(self, labels: pd.Index) -> Ints | None:
        return time_order(labels) if self.chronological else None

    def __call__(self, outcomes: Vector, *, probabilities: Vector | None = None) -> float:
        """The risk, by the direct formula. Probabilities are equal unless given."""
        measure, z, p = self.on(outcomes, probabilities)
        return float(measure.value(z, p)) + 0.0  # never -0.0

    def worst_case(self, outcomes: Vector, *, probabilities: Vector | None = None) -> Any:
        """The q that attains the risk: an array, or a Series if the outcomes have labels."""
        measure, z, p = self.on(outcomes, probabilities)
        return self.labelled(measure.density(z, p), outcomes)

    def penalty(self, q: Vector, *, probabilities: Vector | None = None) -> float:
        """The minimal penalty of the probabilities q: the greatest `-q @ z - risk(z)` over all z.

        For a polyhedral measure it is 0 inside the envelope and infinite outside.
        """
        vector(q, "q")
        measure, checked, p = self.on(q, probabilities)
        if measure.mass == 1:  # the dual vectors of a deviation may be signed
            labels = labels_of(q)
            scenarios = pd.RangeIndex(p.size) if labels is None else labels
            checked = probability_vector(checked, scenarios, "the probabilities q")
        return float(measure.penalties(checked, p))

    def expression(self, outcomes: Any, *, probabilities: Vector | None = None) -> Any:
        """The risk of an affine cvxpy vector, as a convex cvxpy expression."""
        import cvxpy as cp

        from polyrisk.lp.measures.cvxpy_atom import RiskAtom

        if not isinstance(outcomes, cp.Expression) or outcomes.ndim != 1:
            found = f"{type(outcomes).__name__} of shape {getattr(outcomes, 'shape', None)}"
            raise InputError(f"outcomes must be a cvxpy vector such as R @ weights, not {found}")
        scenarios = pd.RangeIndex(outcomes.size)
        if probabilities is not None:  # a cvxpy vector has no labels, so match by position
            probabilities = vector(probabilities, "probabilities")
        p = probability_vector(probabilities, scenarios)
        measure = self.matched(scenarios)
        return RiskAtom(measure.bound(outcomes, p), outcomes, measure, p)

    def bound(self, outcomes: Any, p: Floats) -> Any:
        """A convex cvxpy expression whose least value over its own variables is the risk."""
        return sum(term.bound(outcomes, p) for term in self.terms_in(1))

    @property
    def parts(self) -> "tuple[tuple[float, Measure], ...]":
        """The weights and the measures of which this is the sum."""
        return ((1.0, self),)

    def __add__(self, other: "Measure") -> "Measure":
        return _mixed(self.parts + as_measure(other).parts)

    def __radd__(self, other: "Measure | int") -> "Measure":
        return self if other == 0 else self + as_measure(other)  # sum() starts from 0

    def __mul__(self, factor: float) -> "Measure":
        factor = number(factor, "the multiple of a risk measure", 0)
        return _mixed(tuple((factor * weight, measure) for weight, measure in self.parts))

    __rmul__ = __mul__


class Termwise(Measure):
    """A measure that is a sum of terms. A subclass needs only to list them, in `terms_in`."""

    @abstractmethod
    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]: ...

    @property
    def chronological(self) -> bool:
        return any(term.chronological for term in self.terms_in(1))

    def value(self, z: Floats, p: Floats) -> Floats:
        return np.asarray(sum(term.value(z, p) for term in self.terms_in(1)))

    def density(self, z: Floats, p: Floats) -> Floats:
        return np.asarray(sum(term.density(term.witness(z, p), p) for term in self.terms_in(1)))

    def allocation(self, z: Floats, p: Floats) -> Floats:
        terms = self.terms_in(1)
        return np.asarray(sum(term.allocation(term.witness(z, p), z, p) for term in terms))

    def penalties(self, q: Floats, p: Floats) -> Floats:
        return least_penalties(self.terms_in(1), q, p)

    @property
    def mass(self) -> float | None:
        masses = [term.mass for term in self.terms_in(1)]
        return None if None in masses else math.fsum(m or 0 for m in masses)

    @property
    def floor(self) -> float:
        return sum(term.floor for term in self.terms_in(1))

    @property
    def coherent(self) -> bool:
        return self.mass is not None and abs(self.mass - 1) <= 1e-12 and self.floor >= -1e-12


class _BySettings(ABCMeta):
    """A semideviation is polyhedral at order 1 alone, so `isinstance` asks the measure."""

    def __instancecheck__(cls, instance: Any) -> bool:
        found = super().__instancecheck__(instance)
        return found and (cls is not Polyhedral or instance.piecewise_linear)


class Polyhedral(Termwise, metaclass=_BySettings):
    """A measure that is a sum of piecewise linear terms. A subclass needs only to list them."""

    @property
    @abstractmethod
    def terms(self) -> tuple[Term, ...]: ...

    @property
    def piecewise_linear(self) -> bool:
        return True

    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]:
        return self.terms

    def penalties(self, q: Floats, p: Floats) -> Floats:
        terms = self.terms_in(1)
        if self.piecewise_linear and all(isinstance(term, Term) for term in terms):
            return np.where(in_envelope(self.terms, q, p), 0.0, np.inf)
        return least_penalties(terms, q, p)

    @property
    def tails(self) -> tuple[float, ...]:
        return tuple(sorted({getattr(term, "tail", 0.0) for term in self.terms_in(1)} - {0.0}))

    def polyhedral(self) -> "Polyhedral":
        return self if self.piecewise_linear else super().polyhedral()

    def matched(self, scenarios: pd.Index) -> "Polyhedral":
        return self

    def polytope(self, p: Floats) -> Polytope:
        return Polytope.sum([term.polytope(p) for term in self.terms])

    def primal_lp(self, outcomes: Vector, *, probabilities: Vector | None = None) -> LinearProgram:
        """The risk as a minimum, over thresholds and shortfalls."""
        measure, z, p = self.on(outcomes, probabilities)
        return measure.polyhedral().polytope(p).primal(z)

    def dual_lp(self, outcomes: Vector, *, probabilities: Vector | None = None) -> LinearProgram:
        """The risk as a maximum, over the envelope."""
        measure, z, p = self.on(outcomes, probabilities)
        return measure.polyhedral().polytope(p).dual(z)


class _Sum(Termwise):
    """What follows from the `parts` of a weighted sum."""

    @property
    def tails(self) -> tuple[float, ...]:
        return tuple(sorted({tail for _, part in self.parts for tail in part.tails}))

    def __repr__(self) -> str:
        return " + ".join(f"{w:g} * {part!r}" if w != 1 else repr(part) for w, part in self.parts)


@dataclass(frozen=True, repr=False)
class Mixture(_Sum, Polyhedral):
    """A weighted sum of polyhedral measures, as made by `+` and `*`."""

    summands: tuple[tuple[float, Polyhedral], ...]

    @property
    def parts(self) -> tuple[tuple[float, Polyhedral], ...]:
        return self.summands

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(term.scaled(weight) for weight, part in self.parts for term in part.terms)

    @cached_property
    def _merged(self) -> tuple[ConvexTerm, ...]:
        return merged(self.terms)

    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]:
        return self._merged

    def matched(self, scenarios: pd.Index) -> "Mixture":
        parts = tuple((weight, part.matched(scenarios)) for weight, part in self.parts)
        return self if parts == self.parts else Mixture(parts)


@dataclass(frozen=True, repr=False)
class ConvexMixture(_Sum):
    """A weighted sum of measures that are not all polyhedral, as made by `+` and `*`."""

    summands: tuple[tuple[float, Measure], ...]

    @property
    def parts(self) -> tuple[tuple[float, Measure], ...]:
        return self.summands

    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]:
        return merged([term.scaled(w) for w, part in self.parts for term in part.terms_in(unit)])

    def bound(self, outcomes: Any, p: Floats) -> Any:
        return sum(weight * part.bound(outcomes, p) for weight, part in self.parts)

    @property
    def chronological(self) -> bool:
        return any(part.chronological for _, part in self.parts)

    @property
    def mass(self) -> float | None:
        masses = [(weight, part.mass) for weight, part in self.parts if weight]
        varies = any(mass is None for _, mass in masses)
        return None if varies else math.fsum(weight * (mass or 0) for weight, mass in masses)

    @property
    def floor(self) -> float:
        return sum(weight * part.floor for weight, part in self.parts if weight)

    def matched(self, scenarios: pd.Index) -> Measure:
        return _mixed(tuple((weight, part.matched(scenarios)) for weight, part in self.parts))

    @property
    def comparative(self) -> bool:
        return any(part.comparative for _, part in self.parts)

    @property
    def peak(self) -> float:
        return math.fsum(weight * part.peak for weight, part in self.parts)

    def posed(self, benchmark: Floats | None, p: Floats) -> Measure:
        return _mixed(tuple((weight, part.posed(benchmark, p)) for weight, part in self.parts))

    def per_period(self, read: RateReader) -> Measure:
        return _mixed(tuple((weight, part.per_period(read)) for weight, part in self.parts))


def _mixed(parts: tuple[tuple[float, Measure], ...]) -> Measure:
    linear = tuple((weight, part) for weight, part in parts if isinstance(part, Polyhedral))
    return Mixture(linear) if len(linear) == len(parts) else ConvexMixture(parts)


def as_measure(risk: object) -> Measure:
    if not isinstance(risk, Measure):
        raise InputError(f"expected a risk measure such as AVaR(tail=0.05), not {risk!r}")
    return risk
