"""A starting point by Newton's method, which is sequential quadratic programming under limits.

Over many scenarios a risk is nearly smooth, so a few quadratic programs in the variables alone
come close to the optimum. That matters most under a limit, which needs a row for each kink and
makes the band slow to travel. It is only a guess: no answer depends on it.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.highs.model import Recycled
from polyrisk.lp.measures.terms import Hinge
from polyrisk.lp.methods.band.smoothing import WORTHWHILE, near_kink
from polyrisk.lp.outcomes import Outcomes
from polyrisk.lp.program import Program, ProgramRisk

FEWEST = 1_000  # scenarios, for a risk to look smooth
MOST = 250  # variables, beyond which a quadratic program takes longer than a subsample's band
STEPS = 15
SETTLED = 0.5  # the last step's typical change of an outcome, in spans of the rounded kinks


class _Local(NamedTuple):
    """A function is at least `level + slope @ v`, and bends by `hessian` where they touch."""

    level: float
    slope: Floats
    hessian: Floats
    span: float


def newton_start(program: Program) -> Floats | None:
    """None if the program does not suit the method, or if the steps do not settle."""
    region, outcomes = program.region, program.outcomes
    risks = [r for r in program.risks if r.row is None or region.row_upper[r.row] < np.inf]
    hinged = any(isinstance(term, Hinge) for risk in risks for term in risk.terms)
    fits = isinstance(outcomes.returns, np.ndarray) and program.cost.size <= MOST
    limited = any(risk.row is not None for risk in risks)
    if hinged and fits and (limited or program.likely_freedom < WORTHWHILE):
        with suppress(InfeasibleError, UnboundedError, SolverError):  # the band gives the verdict
            return _settled(program, risks) if outcomes.p.size > FEWEST else None
    return None


def _settled(program: Program, risks: list[ProgramRisk]) -> Floats | None:
    steps = _Steps(program, risks)
    v = steps.first()
    z = program.outcomes(v)
    for _ in range(STEPS):
        near = [_of_risk(risk, program.outcomes, v, z) for risk in risks]
        if (span := min(one.span for one in near)) < 1e-5:
            return None  # the scenarios tie, so nothing is smooth here
        v = steps.after(v, near)
        before, z = z, program.outcomes(v)
        if (z - before).std() < SETTLED * span:
            return program.region.snapped(v, 1e-9)
    return None


class _Steps:
    """One quadratic program after another. Each limit keeps all its tangents, as rows."""

    def __init__(self, program: Program, risks: list[ProgramRisk]) -> None:
        self._program, region = program, program.region
        self._limits = np.array([risk.row is not None for risk in risks])
        self._rows = [risk.row for risk in risks if risk.row is not None]
        self._prices: Floats | None = None
        self._model = Recycled(qp_iteration_limit=100 + 10 * program.cost.size)
        self._model.add_columns(program.cost, region.lower, region.upper)
        self._model.add_rows(region.row_lower, region.row_upper, region.dense)

    def first(self) -> Floats:
        """The optimum without the limits, if that is a linear program and has one."""
        if self._limits.all():
            with suppress(UnboundedError):
                return self._model.solve().point
        return self._program.middle()

    def after(self, v: Floats, near: list[_Local]) -> Floats:
        cost, region, limits = self._program.cost, self._program.region, self._limits
        levels, slopes, hessians, _ = map(np.array, zip(*near, strict=True))
        if self._prices is None:  # at which a limit's whole risk costs what is at stake
            stake = np.ptp(cost) + (~limits).any()
            self._prices = np.where(limits, stake / np.maximum(abs(levels + slopes @ v), 0.1), 1)
        hessian = (self._prices * hessians.T).sum(axis=-1)
        if not (size := hessian.trace() / v.size) > 1e-12:
            raise SolverError("the risks do not bend")
        caps = region.row_upper[self._rows] - levels[limits]
        self._model.add_rows(caps - np.inf, caps, slopes[limits] + region.dense[self._rows])
        self._model.set_costs((cost + ~limits @ slopes - hessian @ v) / size)
        self._model.set_hessian(hessian / size)
        _, v, duals = self._model.solve(persist=False)
        if self._rows:  # a price of 0 would forget the limit's curvature
            found = -size * duals[region.row_lower.size :].reshape(-1, caps.size).sum(axis=0)
            self._prices[limits] = np.maximum(found, self._prices[limits] / 10)
        return v


def _of_risk(risk: ProgramRisk, outcomes: Outcomes, v: Floats, z: Floats) -> _Local:
    count, z = 3 * outcomes.means.size + 2 * math.isqrt(z.size), risk.seen(z)
    value, slope, hessian, span = 0.0, np.zeros(v.size), np.zeros((v.size, v.size)), np.inf
    for term in risk.terms:
        y = term.witness(z, outcomes.p)
        q = term.density(y, outcomes.p)
        value -= float(q @ z) + term.penalty(y, outcomes.p)
        slope -= outcomes.slope(q)
        if isinstance(term, Hinge):
            rounding = near_kink(term, outcomes, z, y, count)
            hessian += rounding.roots.T @ rounding.roots
            span = min(span, rounding.span)
    return _Local(value - float(slope @ v), slope, hessian, span)
