"""One risk by several routes: the direct formula, a primal bound and a dual bound."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.display import card
from polyrisk.errors import SolverError
from polyrisk.inputs import Floats, Vector
from polyrisk.lp.checks.shortfall_bounds import fenchel_bound, least_cash, off_simplex
from polyrisk.lp.checks.term_bounds import optima, term_bounds
from polyrisk.lp.measures.base import Measure, Polyhedral, as_measure
from polyrisk.lp.measures.coherent import Coherent
from polyrisk.lp.measures.polytope import Polytope
from polyrisk.lp.measures.shortfall import Convex
from polyrisk.lp.measures.terms import Hinge, Mean, Term
from polyrisk.lp.precision import CONIC_TOLERANCE, TOLERANCE


@dataclass(frozen=True, eq=False)
class Verification:
    """The risk by each route. `cvxpy` is None unless it was asked for.

    `attained` is the expected loss under `worst_case`, and `violation` is how far that vector
    lies outside the envelope. `scale` is the largest outcome, times the measure's multiple.
    On a tree it is the largest sum of the sizes of the discounted payments along a path.

    A convex measure has a `penalty`, which `attained` has had taken off. Its primal is the least
    cash that makes the outcomes acceptable, and its dual is the bound from the loss's conjugate.
    For the other measures without a polytope, the primal follows the definition, and the dual is
    the best bound from the worst cases at these and at other outcomes.

    AVaR, semideviation and their sums with the mean have a `threshold`, an outcome, and `caps`:
    the worst case fills a scenario's cap if its outcome is below the threshold. A blend has
    several `thresholds`, and fills the caps below the lowest.
    """

    measure: Any  # a static measure, or a nested one
    formula: float
    primal: float
    dual: float
    attained: float
    cvxpy: float | None
    violation: float
    scale: float = field(repr=False)
    worst_case: Any = field(repr=False)
    penalty: float | None = None
    caps: Any = field(default=None, repr=False)
    thresholds: tuple[float, ...] = ()

    @property
    def threshold(self) -> float | None:
        return self.thresholds[0] if len(self.thresholds) == 1 else None

    @property
    def routes(self) -> pd.DataFrame:
        """A row for each route: its risk, its difference from the formula, and the verdict."""
        names = ["formula", "primal", "dual", "attained"] + ["cvxpy"] * (self.cvxpy is not None)
        table = pd.DataFrame({"risk": [getattr(self, name) for name in names]}, names)
        table["difference"] = table["risk"] - self.formula
        table["tolerance"] = self.scale * np.where(
            table.index == "cvxpy", CONIC_TOLERANCE, TOLERANCE
        )
        return table.assign(ok=table["difference"].abs() <= table["tolerance"])

    @property
    def in_envelope(self) -> bool:
        return self.violation <= TOLERANCE

    @property
    def ok(self) -> bool:
        return bool(self.routes["ok"].all()) and self.in_envelope

    def _repr_html_(self) -> str:
        figures = {"Verified": self.ok, "Risk": self.formula, "Penalty": self.penalty}
        figures["Threshold"] = self.threshold
        figures["Worst case in the envelope"] = bool(self.in_envelope)
        return card(f"Verification of {self.measure!r}", figures, {"Routes": self.routes})


def verify(
    risk: Measure, outcomes: Vector, *, probabilities: Vector | None = None, cvxpy: bool = False
) -> Verification:
    """Check a measure's dual representation on these outcomes.

    The formula, the primal LP, the dual LP and the expected loss under the worst-case
    probabilities must agree, and those probabilities must lie in the envelope. For a convex
    measure, the risk must be that expected loss less the penalty.
    `cvxpy=True` adds the measure's cvxpy expression, solved by Clarabel instead of HiGHS.

    >>> from polyrisk.lp.measures.avar import AVaR
    >>> check = verify(AVaR(tail=0.25), [-3, -1, 2, 5], probabilities=[0.1, 0.2, 0.3, 0.4])
    >>> round(check.primal, 12), round(check.dual, 12), check.ok
    (1.8, 1.8, True)
    """
    matched, z, p = as_measure(risk).on(outcomes, probabilities)
    if isinstance(matched, Convex):
        check = _convex(risk, matched, z, p, cvxpy)
    elif isinstance(matched, Polyhedral) and all(isinstance(t, Term) for t in matched.terms_in(1)):
        check = _by_programs(risk, matched, z, p, cvxpy)
    else:
        check = _by_terms(risk, matched, z, p, cvxpy)
    q, caps, thresholds = np.asarray(check.worst_case), None, check.thresholds
    if isinstance(matched, Polyhedral):
        caps, thresholds = _hinges(matched.terms, z, p, q)
    return replace(
        check,
        worst_case=risk.labelled(q, outcomes),
        caps=None if caps is None else risk.labelled(caps, outcomes),
        thresholds=thresholds,
    )


def _by_programs(
    risk: Measure, measure: Polyhedral, z: Floats, p: Floats, cvxpy: bool
) -> Verification:
    formula, q = float(measure.value(z, p)) + 0.0, measure.density(z, p)

    # Solvers' tolerances are absolute, so they get outcomes and weights of about 1.
    multiple = max(abs(term.weight) for term in measure.terms) or 1.0
    unit = ((1 / multiple) * measure).polyhedral()
    polytopes = [term.polytope(p) for term in unit.terms]
    counted = np.where(sum(abs(part.image).sum(axis=1) for part in polytopes) > 0, z, 0)
    size = float(np.abs(counted).max()) or 1.0
    scale, scaled = multiple * size, counted / size
    primal, dual = scale * np.sum([optima(part, scaled) for part in polytopes], axis=0) + 0.0

    envelope = Polytope.sum(polytopes)
    y = np.concatenate([term.witness(z, p) for term in unit.terms])
    violation = np.max([envelope.violation(y), np.abs(envelope.image @ y - q / multiple).max()])
    expression = partial(unit.expression, probabilities=p)
    return Verification(
        measure=risk,
        formula=formula,
        primal=float(primal),
        dual=float(dual),
        attained=0.0 - float(q @ z),
        cvxpy=scale * by_clarabel(expression, scaled) if cvxpy else None,
        violation=float(violation) + 0.0,
        scale=scale,
        worst_case=q,
    )


def _hinges(
    terms: Sequence[Term], z: Floats, p: Floats, q: Floats
) -> tuple[Floats | None, tuple[float, ...]]:
    """The weight that each scenario would have with every hinge full, and the thresholds."""
    hinges = [term for term in terms if term.weight and not isinstance(term, Mean)]
    room, thresholds = np.zeros(z.size), []
    for term in hinges:
        if not isinstance(term, Hinge):
            return None, ()
        room += term.caps(p) - term.witness(z, p)[: z.size]
        thresholds.append(term.edge(z, p) + 0.0)
    return q + room if hinges else None, tuple(sorted(thresholds))


def _convex(risk: Measure, measure: Convex, z: Floats, p: Floats, cvxpy: bool) -> Verification:
    counted, q = np.where(measure.models(p).any(axis=0), z, 0), measure.density(z, p)
    scale, penalty = float(np.abs(counted).max()) or 1.0, float(measure.penalties(q, p))
    unit = partial(measure.with_aversion(scale * measure.aversion).expression, probabilities=p)
    return Verification(
        measure=risk,
        formula=float(measure.value(z, p)) + 0.0,
        primal=float(least_cash(measure, z, p)) + 0.0,
        dual=float(fenchel_bound(measure, z, p)) + 0.0,
        attained=0.0 - float(q @ z) - penalty,
        cvxpy=scale * by_clarabel(unit, counted / scale) if cvxpy else None,
        violation=off_simplex(q),
        scale=scale,
        worst_case=q,
        penalty=penalty,
    )


def _by_terms(risk: Measure, measure: Measure, z: Floats, p: Floats, cvxpy: bool) -> Verification:
    """Any sum of convex terms, each of which is bounded from both sides."""
    measure = measure.lenient() if isinstance(measure, Coherent) else measure
    multiple = max(abs(term.weight) for term in measure.terms_in(1)) or 1.0
    formula, q = float(measure.value(z, p)) + 0.0, measure.density(z, p)
    # Only an envelope of the user's own gives weight to a scenario of probability 0.
    counted = np.where((p > 0) | (measure.density(-1.0 * (p == 0), p) != 0), z, 0)
    size = max(float(np.abs(counted).max()), abs(formula) / multiple) or 1.0
    scale, scaled = multiple * size, counted / size
    terms = [term.scaled(1 / multiple) for term in measure.terms_in(size) if term.weight]
    bounds = [term_bounds(term, scaled, p) for term in terms]
    homogeneous = all(term.recession() == term for term in terms)
    penalty = sum(term.penalty(term.witness(z, p), p) for term in measure.terms_in(1)) + 0.0

    def expression(outcomes: Any) -> Any:
        if homogeneous:
            return measure.bound(outcomes, p) / multiple
        return measure.bound(size * outcomes, p) / scale

    return Verification(
        measure=risk,
        formula=formula,
        primal=scale * sum(found.primal for found in bounds) + 0.0,
        dual=scale * sum(found.dual for found in bounds) + 0.0,
        attained=0.0 - float(q @ z) - penalty,
        cvxpy=scale * by_clarabel(expression, scaled) if cvxpy else None,
        violation=float(np.max([0, *(found.violation for found in bounds)])),
        scale=scale,
        worst_case=q,
        penalty=None if homogeneous else penalty,
    )


def by_clarabel(expression: Callable[[Any], Any], z: Floats) -> float:
    """The optimum that the solver finds for a risk's cvxpy expression, with outcomes fixed."""
    import cvxpy as cp

    outcomes = cp.Variable(z.size)
    problem = cp.Problem(cp.Minimize(expression(outcomes)), [outcomes == z])
    options = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-10)
    # Not `problem.solve`, whose value is the direct formula's, and so would check nothing.
    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts=options)
    solution = chain.invert(chain.solve_via_data(problem, data, solver_opts=options), inverse)
    if solution.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise SolverError(f"Clarabel stopped with: {solution.status}")
    return float(solution.opt_val)
