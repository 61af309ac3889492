"""A linear program with risk measures in it, free of units: its numbers are all near 1."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from polyrisk._released import old_names
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.convex_rules import ConvexRules
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.terms import Term
from polyrisk.lp.outcomes import Outcomes, stratified
from polyrisk.lp.peak import Peak
from polyrisk.lp.precision import ROUNDING
from polyrisk.lp.region import Region

__getattr__ = old_names(__name__)


@dataclass(frozen=True, eq=False)
class ProgramRisk:
    """A measure of `outcomes + offset`, plus any `peak` of the weights. It is added to the
    objective, or else to a `row` of the region, which has only an upper bound."""

    terms: tuple[ConvexTerm, ...]
    row: int | None = None
    offset: Floats | None = None
    name: str = "this measure"
    peak: Peak | None = None

    def seen(self, z: Floats) -> Floats:
        return z if self.offset is None else z + self.offset

    def price(self, multipliers: Floats) -> float:
        """The weight of this risk in the Lagrangian."""
        return 1.0 if self.row is None else -float(multipliers[self.row])

    def value(self, z: Floats, p: Floats) -> float:
        return float(sum(term.value(self.seen(z), p) for term in self.terms))

    def at(self, v: Floats, z: Floats, p: Floats) -> float:
        """The whole risk at a point whose outcomes are z. `value` is that of the terms alone."""
        return self.value(z, p) + (self.peak.value(v) if self.peak else 0.0)

    def witnesses(self, z: Floats, p: Floats) -> tuple[Floats, ...]:
        return tuple(term.witness(self.seen(z), p) for term in self.terms)

    def minorant(self, witnesses: Sequence[Floats], p: Floats) -> tuple[Floats, float]:
        """The q and the level with `value(z) >= level - q @ z` for every z."""
        pairs = list(zip(self.terms, witnesses, strict=True))
        q = sum((term.density(y, p) for term, y in pairs), np.zeros(p.size))
        level = -sum(term.penalty(y, p) for term, y in pairs)
        return q, level if self.offset is None else level - float(q @ self.offset)

    def recession(self) -> "ProgramRisk":
        terms = tuple(term.recession() for term in self.terms)
        peak = self.peak and replace(self.peak, centre=0 * self.peak.centre)
        return replace(self, terms=terms, offset=None, peak=peak)

    def allocation(self, witnesses: Sequence[Floats], z: Floats, p: Floats) -> Floats:
        pairs = zip(self.terms, witnesses, strict=True)
        return sum((term.allocation(y, self.seen(z), p) for term, y in pairs), np.zeros(p.size))


@dataclass(frozen=True, eq=False)
class Cardinality:
    """At `most` so many of the first variables differ from 0, each by at `least` so much.

    The search ends by `deadline`, in `time.monotonic`. `text` and `names` are for its messages.
    It may also end, without a proof, once the objective is below `enough`.
    """

    most: int
    least: float
    deadline: float
    text: str
    names: Sequence[object]
    enough: float = -np.inf


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `cost @ v` plus the objective's risks over the region, under any
    `cardinality` and `convex` rules on the first variables.

    `tighten` gives auxiliary variables the values that define them, which an LP need not do.
    With `shares`, the risk is least among the points with one geometric mean under those shares.
    """

    outcomes: Outcomes
    region: Region
    cost: Floats
    risks: tuple[ProgramRisk, ...]
    tighten: Callable[[Floats, float], Floats] = field(default=lambda v, noise: v)
    cardinality: Cardinality | None = None
    convex: ConvexRules | None = None
    shares: Floats | None = None

    @property
    def terms(self) -> list[ConvexTerm]:
        return [term for risk in self.risks for term in risk.terms]

    @property
    def linear(self) -> bool:
        """Whether it is a linear program once the holdings are chosen."""
        return self.convex is None and all(isinstance(term, Term) for term in self.terms)

    def relaxed(self) -> "Program":
        """The program with its linear rules alone."""
        return replace(self, cardinality=None, convex=None)

    def cleaned(self, v: Floats, noise: float = ROUNDING) -> Floats:
        """A solver's point, less the noise that keeps it off its bounds and kinks."""
        return self.tighten(self.region.snapped(v, noise), noise)

    def middle(self) -> Floats:
        """Equal weights, or the nearest within the bounds: a start when nothing is known."""
        return self.cleaned(
            np.clip(1 / self.outcomes.means.size, self.region.lower, self.region.upper)
        )

    def freedom(self, v: Floats) -> Ints:
        """The weights that are neither on a bound nor on an anchor."""
        region, n = self.region, self.outcomes.means.size
        loose = ((region.lower < v) & (v < region.upper))[:n]
        away = v[n : n + len(region.distances) // 2].reshape(-1, n) > 0
        return np.flatnonzero(loose & away.all(axis=0))

    @property
    def likely_freedom(self) -> int:
        """A guess from the shape alone. Short sales or a benchmark leave most weights free, unless
        their distances are limited or charged."""
        region, n = self.region, self.outcomes.means.size
        if region.distances:
            return 1
        relative = any(risk.offset is not None for risk in self.risks)
        return 1 + int(((region.lower < region.upper) & (relative | (region.lower < 0)))[:n].sum())

    def breach(self, limit: ProgramRisk, v: Floats, z: Floats) -> float:
        """By how much a limit's row is above its bound, by the direct formula."""
        row = (self.region.matrix @ v - self.region.row_upper)[limit.row]
        return float(limit.value(z, self.outcomes.p) + row)

    def allows(self, v: Floats) -> bool:
        """Whether the point is known to obey every rule but the limits on risk."""
        region, rows = self.region, self.region.matrix @ v
        excess = np.maximum(region.row_lower - rows, rows - region.row_upper)
        excess[[risk.row for risk in self.risks if risk.row is not None]] = 0
        inside = (region.lower <= v).all() and (v <= region.upper).all()
        return bool(self.convex is None and inside and excess.max(initial=0) < 1e-11)

    def within(self, lower: Floats, upper: Floats) -> "Program":
        """The program with other bounds on its first variables."""
        region, n = self.region, lower.size
        lower, upper = np.append(lower, region.lower[n:]), np.append(upper, region.upper[n:])
        return replace(self, region=replace(region, lower=lower, upper=upper))

    def witnesses(self, v: Floats) -> tuple[tuple[Floats, ...], ...]:
        """Those that the direct formulas give at a point."""
        z = self.outcomes(v)
        return tuple(risk.witnesses(z, self.outcomes.p) for risk in self.risks)

    def objective(self, v: Floats) -> float:
        z, p = self.outcomes(v), self.outcomes.p
        return float(self.cost @ v) + sum(r.at(v, z, p) for r in self.risks if r.row is None)

    def subsample(self, size: int) -> "Program":
        """The same program on fewer, equally likely scenarios."""
        outcomes = self.outcomes
        size = min(size, getattr(outcomes.returns, "most_rows", size))
        chosen = stratified(outcomes.p, size)
        risks = tuple(
            risk if risk.offset is None else replace(risk, offset=risk.offset[chosen])
            for risk in self.risks
        )
        return replace(self, outcomes=outcomes.sample(chosen), risks=risks)

    def recession(self, reach: float = 1) -> "Program":
        """The same program over the directions that the region never ends in, cut to a box."""
        region = self.region
        cone = Region(
            np.where(np.isinf(region.lower), -reach, 0.0),
            np.where(np.isinf(region.upper), reach, 0.0),
            region.matrix,
            np.where(np.isinf(region.row_lower), -np.inf, 0.0),
            np.where(np.isinf(region.row_upper), np.inf, 0.0),
            region.distances,
        )
        risks = tuple(risk.recession() for risk in self.risks)
        return Program(self.outcomes, cone, self.cost, risks)


# The shares and points of the worst cases that a witness mixes; and those for each risk's terms.
Sources = tuple[tuple[float, Floats], ...]
Probes = tuple[tuple[Sources, ...], ...]


class Halfspace(NamedTuple):
    """Every point within the convex rules has `normal @ v <= side`, by conic multipliers that
    are out of balance by `imbalance`. `prices` has each rule's own."""

    normal: Floats
    side: float
    imbalance: float
    prices: Mapping[str, float]


class Branch(NamedTuple):
    """The bounds that hold the chosen variables apart from 0 and the others at it, and the
    search's `bound` below the optimum of every other choice."""

    lower: Floats
    upper: Floats
    bound: float


@dataclass(frozen=True, eq=False)
class Solution:
    """What a method claims: a point, the rows' multipliers, and a witness for each term of
    each risk. A multiplier is the derivative of the optimum by the row's bound."""

    point: Floats
    multipliers: Floats
    witnesses: tuple[tuple[Floats, ...], ...]
    halfspace: Halfspace | None = None
    branch: Branch | None = None
    peaks: tuple[Floats | None, ...] = ()  # a witness for each risk that has a peak
    probes: Probes = ()  # if the witnesses are mixtures of worst cases

    def peak(self, k: int, peak: Peak) -> Floats:
        """The witness of the peak of risk k. If none is claimed, the direct one stands in."""
        claimed = self.peaks[k] if self.peaks else None
        return peak.witness(self.point) if claimed is None else claimed
