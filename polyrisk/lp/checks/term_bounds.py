"""Bounds on one term's value from above and below, for outcomes and weights of about 1."""

from typing import NamedTuple

import numpy as np

from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.polytope import Polytope
from polyrisk.lp.measures.terms import Term
from polyrisk.lp.precision import TOLERANCE

_BAND = 500  # rows of a large primal that are kept on each side of its threshold


class Bounds(NamedTuple):
    primal: float
    dual: float
    violation: float  # how far a witness lies outside the envelope


def term_bounds(term: ConvexTerm, z: Floats, p: Floats) -> Bounds:
    """By two LPs if the term has a polytope; otherwise by its definition and its witnesses."""
    y = term.witness(z, p)
    if isinstance(term, Term):
        polytope = term.polytope(p)
        return Bounds(*optima(polytope, z - term.origin), polytope.violation(y))
    q, penalty = term.density(y, p), term.penalty(y, p)
    lower, faults = [], [term.violation(y, p)]
    for probe in _probes(z):
        # Every witness bounds the term from below at every other outcome, if both are right.
        other = term.witness(probe, p)
        lower.append(-term.density(other, p) @ z - term.penalty(other, p))
        excess = float(-q @ probe - penalty - term.value(probe, p))
        faults += [term.violation(other, p), excess]
    primal = term.primal(z, p)
    upper = _by_convexity(term, z, p) if primal is None else primal
    return Bounds(upper, float(np.max(lower)), float(np.max(faults)))


def _probes(z: Floats) -> list[Floats]:
    """z itself, its neighbours near and far, and other outcomes altogether."""
    rng = np.random.default_rng(0)
    near = [z + step * rng.uniform(-1, 1, z.size) for step in (1e-3, 0.03, 0.3, 1) * 3]
    events = [-1.0 * (rng.random(z.size) < chance) for chance in (0.1, 0.5, 0.9)]
    return [z, -z, 0 * z, z / 2, 2 * z, z + 1, z - 1, rng.permutation(z), *near, *events]


def _by_convexity(term: ConvexTerm, z: Floats, p: Floats) -> float:
    """For a term with no second formula: it lies below its mean at two close neighbours."""
    step = 1e-11 * np.random.default_rng(0).uniform(-1, 1, z.size)
    return float(term.value(z + step, p) + term.value(z - step, p)) / 2


def optima(polytope: Polytope, z: Floats) -> tuple[float, float]:
    """The values of the primal and the dual LP."""
    try:
        dual = polytope.dual(z).solve()
        return _primal(polytope, z, dual.point), dual.value
    except (InfeasibleError, UnboundedError) as error:
        raise SolverError(f"the measure's envelope is empty or unbounded: {error}") from None


def _primal(polytope: Polytope, z: Floats, y: Floats) -> float:
    """The whole primal's objective, at the thresholds that HiGHS finds.

    The simplex method takes quadratic time over a row for each scenario, so rows far from the
    threshold enter as linear terms, on the side where the dual's y puts them. That cannot
    flatter the result: any thresholds give an upper bound, and wrong ones give a higher one.
    """
    rewards, caps, rows = z @ polytope.image, polytope.caps, polytope.rows
    capped = np.isfinite(caps)
    order = np.argsort(rewards)
    ranked = rows.shape[0] == 1  # with several thresholds, rewards do not tell which rows are far
    order = order[(ranked & capped & (caps > 0))[order]]
    full, empty = order[y[order] >= caps[order]], order[y[order] <= 0]
    far = np.concatenate([full[:-_BAND], empty[_BAND:], np.flatnonzero(caps == 0)])
    near = np.setdiff1d(np.arange(caps.size), far)
    sides = polytope.sides - rows[:, far] @ y[far]
    band = Polytope(polytope.image[:, near], rows[:, near], sides, caps[near])
    thresholds = band.primal(z).solve().point[: sides.size]
    shortfalls = np.maximum(-rewards - thresholds @ rows, 0)
    if shortfalls[~capped].max(initial=0) > TOLERANCE:
        raise SolverError("HiGHS gave a point that breaks a row of the primal linear program")
    return float(polytope.sides @ thresholds + caps[capped] @ shortfalls[capped])
