"""The proof of an answer, in plain numpy and with no trust in the solver.

The direct formulas at the point bound the optimum from above. Each witness turns its term
into a linear function that lies below it, and weak duality with the rows' multipliers then
bounds the optimum from below. Where the two meet, the point is optimal.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from polyrisk.display import card
from polyrisk.inputs import Floats
from polyrisk.lp.convex_rules import ConvexRules, Reading
from polyrisk.lp.highs.model import LinearProgram
from polyrisk.lp.precision import CONIC_TOLERANCE, SEARCH_TOLERANCE, TOLERANCE
from polyrisk.lp.program import Halfspace, Program, ProgramRisk, Solution


@dataclass(frozen=True)
class Certificate:
    """The true optimum lies from `lower` to `upper`.

    `tolerance` is the gap allowed, in the same units. The `residuals` are relative faults in
    the evidence: broken rules, a worst case outside its envelope, multipliers out of balance.
    Each may be as large as `precision`.
    """

    lower: float
    upper: float
    tolerance: float
    residuals: Mapping[str, float]
    multipliers: Mapping[str, float] = field(default_factory=dict, repr=False)
    precision: float = TOLERANCE

    @property
    def gap(self) -> float:
        return self.upper - self.lower

    @property
    def ok(self) -> bool:
        sound = all(residual <= self.precision for residual in self.residuals.values())
        return bool(sound and abs(self.gap) <= self.tolerance)

    def scaled(self, unit: float) -> "Certificate":
        """The certificate for `unit` times the objective. A negative unit makes it a maximum."""
        ends = unit * self.lower + 0.0, unit * self.upper + 0.0
        lower, upper = ends if unit > 0 else ends[::-1]
        return replace(self, lower=lower, upper=upper, tolerance=abs(unit) * self.tolerance)

    def __repr__(self) -> str:
        bounds = f"lower={self.lower:.12g}, upper={self.upper:.12g}, gap={self.gap:.2g}"
        return f"Certificate({bounds}, ok={self.ok})"

    def _repr_html_(self) -> str:
        figures = {"Proved": self.ok, "Lower bound": self.lower, "Upper bound": self.upper}
        sizes = {"Gap": self.gap, "Gap allowed": self.tolerance}
        sizes |= {f"Residual: {name}": size for name, size in self.residuals.items()}
        return card("Certificate", figures | {k: f"{x:z.1e}" for k, x in sizes.items()}, {})


@dataclass(frozen=True, eq=False)
class Proof:
    """A solution, its certificate, and what was computed on the way, risk by risk."""

    solution: Solution
    certificate: Certificate
    outcomes: Floats
    risks: tuple[ProgramRisk, ...]
    values: tuple[float, ...]
    densities: tuple[Floats, ...]
    slopes: tuple[Floats, ...]  # of `density @ outcomes`, less any peak, in the variables
    activities: Floats  # the rows' values, risks included
    reduced_costs: Floats
    readings: Mapping[str, Reading]  # of the convex rules


def failure(certificate: Certificate) -> str:
    """The words for a certificate that is not `ok`."""
    return f"failed its check (gap {certificate.gap:.2g}, residuals {dict(certificate.residuals)})"


class DualTerms(NamedTuple):
    """By weak duality, `rows` and `columns` add up to a bound below an LP's optimum."""

    multipliers: Floats
    rows: Floats
    columns: Floats
    imbalance: float  # the largest reduced cost that should vanish, for want of a bound


def dual_terms(lp: LinearProgram, point: Floats, duals: Floats) -> DualTerms:
    multipliers, sides = _binding(duals, lp.row_lower, lp.row_upper)
    reduced = lp.cost - multipliers @ lp.matrix
    corner, imbalance = _cheapest(reduced, lp.lower, lp.upper, point)
    return DualTerms(multipliers, multipliers * sides, reduced * corner, imbalance)


def _binding(multipliers: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The multipliers and their sides. One whose side is not there proves nothing, and is 0."""
    sides = np.where(multipliers > 0, lower, upper)
    absent = np.isinf(sides)
    return np.where(absent, 0, multipliers), np.where(absent, 0, sides)


def _cheapest(reduced: Floats, lower: Floats, upper: Floats, v: Floats) -> tuple[Floats, float]:
    """The corner of the box with the least `reduced @ corner`. Where the box is open, or so wide
    that it would only magnify rounding, v stands in, and the reduced cost must vanish."""
    corner = np.where(reduced > 0, lower, upper)
    endless = np.abs(corner) > 1e3 * (1 + np.abs(v).max())
    return np.where(endless, v, corner), float(np.abs(reduced[endless]).max(initial=0))


def prove(program: Program, solution: Solution) -> Proof:
    """The one check, whatever method the solution came from."""
    if (branch := solution.branch) is not None:
        program = program.within(branch.lower, branch.upper)
    proof = _by_duality(program, solution)
    if program.shares is not None:
        proof = _under_shares(proof, program.shares)
    if program.convex is not None:
        proof = _under_convex_rules(proof, program.convex, solution.halfspace)
    if program.cardinality is not None:
        most, least = program.cardinality.most, program.cardinality.least
        sizes = np.abs(solution.point[: len(program.cardinality.names)])
        broken = max(np.count_nonzero(sizes) - most, (least - sizes[sizes > 0]).max(initial=0))
        found = proof.certificate
        found = replace(
            found,
            lower=found.lower if branch is None else min(branch.bound, found.upper),
            tolerance=search_tolerance(program),
            residuals={**found.residuals, "selection": float(broken)},
        )
        proof = replace(proof, certificate=found)
    return proof


def search_tolerance(program: Program) -> float:
    """A search over holdings is no more exact than the solves that it is made of."""
    conic = 0 if program.convex is None else CONIC_TOLERANCE
    return max(SEARCH_TOLERANCE, conic, *(term.precision for term in program.terms))


def _by_duality(program: Program, solution: Solution) -> Proof:
    region, p, v = program.region, program.outcomes.p, solution.point
    z, activities = program.outcomes(v), region.quick @ v
    multipliers, sides = _binding(solution.multipliers, region.row_lower, region.row_upper)
    upper, lower = float(program.cost @ v), float(multipliers @ sides)
    reduced = program.cost - region.transpose @ multipliers
    if solution.halfspace is not None:
        reduced, lower = reduced + solution.halfspace.normal, lower - solution.halfspace.side
    values, densities, slopes, outside = [], [], [], [0.0]
    for k, (risk, witnesses) in enumerate(zip(program.risks, solution.witnesses, strict=True)):
        price, (q, level) = risk.price(multipliers), risk.minorant(witnesses, p)
        values.append(risk.at(v, z, p))
        densities.append(q)
        slopes.append(program.outcomes.slope(q))
        pairs = zip(risk.terms, witnesses, strict=True)
        outside += [min(price, 1) * term.violation(y, p) for term, y in pairs]
        if (peak := risk.peak) is not None:
            u = solution.peak(k, peak)
            slopes[-1][: u.size] -= peak.weight * u
            level -= peak.weight * float(u @ peak.centre)
            outside.append(min(price, 1) * peak.violation(u))
        reduced, lower = reduced - price * slopes[-1], lower + price * level
        if risk.row is None:
            upper += values[-1]
        else:
            activities[risk.row] += values[-1]
    corner, imbalance = _cheapest(reduced, *region.box, v)
    lower += float(reduced @ corner)
    broken = [region.lower - v, v - region.upper]
    broken += [region.row_lower - activities, activities - region.row_upper]
    residuals = {
        "rules": float(np.concatenate(broken).max(initial=0)),
        "envelope": float(np.array(outside).max()),
        "multipliers": imbalance,
    }
    # A steep cost or a leveraged point is a larger problem, with rounding to match.
    size = max(1.0, np.abs(program.cost).max()) * max(1.0, np.abs(v).max() / 10)
    precision = max((term.precision for term in program.terms), default=TOLERANCE)
    tolerance = max(float(TOLERANCE * size), precision)
    certificate = Certificate(lower, upper, tolerance, residuals, precision=precision)
    solution = replace(solution, multipliers=multipliers)
    found = tuple(values), tuple(densities), tuple(slopes)
    return Proof(solution, certificate, z, program.risks, *found, activities, reduced, {})


def _under_shares(proof: Proof, shares: Floats) -> Proof:
    """A homogeneous risk is at least `g @ x`, for the witness's marginal risks g. An arithmetic
    mean is at least the geometric one, so that is at least `Π (g x / shares) ^ shares`, which is
    the same for all x with one geometric mean."""
    found, parts = proof.certificate, -proof.slopes[0] * proof.solution.point
    sound = found.upper > 0 and parts.min() > 0
    lower = float(np.exp(shares @ np.log(parts / shares))) if sound else -np.inf
    missed = float(np.abs(parts / found.upper - shares).max()) if sound else np.inf
    residuals = {**found.residuals, "multipliers": 0.0, "shares": missed}
    found = replace(found, lower=lower, residuals=residuals)
    solution = replace(proof.solution, multipliers=np.array([found.upper]))  # risk per unit held
    return replace(proof, solution=solution, certificate=found, reduced_costs=0 * parts)


def _under_convex_rules(proof: Proof, rules: ConvexRules, halfspace: Halfspace | None) -> Proof:
    """Without a halfspace the bound ignores these rules, and so holds under them too."""
    found, (fault, readings) = proof.certificate, rules.read(proof.solution.point)
    if halfspace is not None:
        residuals = {**found.residuals, "conic multipliers": halfspace.imbalance}
        found = Certificate(
            found.lower, found.upper, CONIC_TOLERANCE, residuals, precision=CONIC_TOLERANCE
        )
    found = replace(found, residuals={**found.residuals, "convex rules": fault})
    return replace(proof, certificate=found, readings=readings)
