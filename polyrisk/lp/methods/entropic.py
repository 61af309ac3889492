"""The portfolio of least entropic risk, by Newton steps that cvxpy solves under the rules.

A step is a quadratic program in the weights alone, whereas exponential cones need one for each
scenario. The proof needs no cone either: any q gives the linear bound `-q @ z - penalty(q)`.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from polyrisk.errors import InputError, SolverError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import Proof, prove
from polyrisk.lp.measures.avar import WorstCase
from polyrisk.lp.measures.entropic import Entropic
from polyrisk.lp.methods.chooser import Solver
from polyrisk.lp.methods.conic.clarabel import NOISE, PRECISION, Conic
from polyrisk.lp.precision import TOLERANCE
from polyrisk.lp.program import Program, Solution
from polyrisk.portfolio.diagnosis.conflicts import feasible
from polyrisk.portfolio.diagnosis.explain import endless, explained
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.rules.constraints import Criterion, Relative

_STEPS = 40
_DAMPING = 1e-9  # keeps a step finite along trades that have no variance


def least_entropic(problem: Problem, risk: Criterion, measure: Entropic) -> Proof:
    """The proof's first risk is the objective. Its slopes are those of the contributions."""
    if problem.rules.convex or problem.rules.selection.rules:
        raise InputError(
            f"{risk!r} can be minimised under linear rules only, since its proof is a linear "
            "program. For convex or whole-number rules, use its .expression in a cvxpy model"
        )
    worst = problem.risk(Relative(WorstCase()) if isinstance(risk, Relative) else WorstCase())
    program = replace(problem.program(), tighten=partial(problem.rules.tighten, noise=NOISE))
    offset = np.zeros(program.outcomes.p.size) if worst.offset is None else worst.offset
    newton, aversion = _Newton(program, offset), measure.aversion * problem.unit
    _refuse_arbitrage(problem, problem.program(worst))
    with explained(problem, program):
        # Newton's method goes far only where the aversion is mild, so it rises by stages.
        stages = aversion / 4.0 ** np.arange(max(np.ceil(np.log(aversion) / np.log(4)), 0) + 1)
        point = newton.step(Entropic(aversion=stages[-1]), 0 * program.cost).solution.point
        for stage in stages[::-1]:
            enough = TOLERANCE / 100 if stage == aversion else 0.1 / stage
            proof = newton.minimize(Entropic(aversion=stage), point, enough)
            point = proof.solution.point
    if not proof.certificate.ok:
        raise SolverError(
            f"the answer for {risk!r} failed its check (gap {proof.certificate.gap:.2g}, residuals "
            f"{dict(proof.certificate.residuals)}). At a very high aversion, use WorstCase()"
        )
    return proof


def _refuse_arbitrage(problem: Problem, worst_case: Program) -> None:
    """Entropic risk falls without end exactly where the worst case does."""
    if not np.isfinite(worst_case.region.box).all():
        ray = Solver(worst_case.recession()).minimize()
        if ray.certificate.upper < -TOLERANCE and feasible(problem):
            raise endless(problem, ray.solution.point, "gains in every scenario")


class _Newton:
    def __init__(self, program: Program, offset: Floats) -> None:
        import cvxpy as cp

        self.program, self._offset, self._p = program, offset, program.outcomes.p
        self._x = cp.Variable(program.outcomes.means.size)
        self._conic = Conic(program, self._x, [])

    def minimize(self, measure: Entropic, point: Floats, enough: float) -> Proof:
        proofs: list[Proof] = []
        for _ in range(_STEPS):
            proofs.append(proof := self.step(measure, point))
            stalled = len(proofs) > 2 and _fault(proof) > _fault(proofs[-3]) / 2
            if _fault(proof) <= enough or (stalled and proof.certificate.ok):
                break
            trials = [point + (proof.solution.point - point) / 2**k for k in range(40)]
            risks = (float(measure.value(self._outcomes(v), self._p)) for v in [point, *trials])
            ceiling = next(risks) + 1e-12  # near the optimum, rounding hides the fall
            point = next((v for v, r in zip(trials, risks, strict=True) if r <= ceiling), point)
        return min(proofs, key=_fault)

    def step(self, measure: Entropic, point: Floats) -> Proof:
        """The optimum of the risk's second-order model at the point."""
        import cvxpy as cp

        outcomes, n = self.program.outcomes, self._x.size
        q = measure.density(self._outcomes(point), self._p)
        spread = (np.asarray(outcomes.returns) - q @ outcomes.returns) * (
            np.sqrt(q) / outcomes.scale
        )[:, None]
        curvature = measure.aversion * (spread.T @ spread) + _DAMPING * np.eye(n)
        cost = -outcomes.slope(q)
        cost[:n] -= curvature @ point[:n]
        for attempt in self._conic.attempts(cost, cp.quad_form(self._x, curvature, True) / 2):
            return entropic_proof(self.program, self._offset, measure, attempt.solution)
        raise SolverError("Clarabel found no Newton step. At a very high aversion, use WorstCase()")

    def _outcomes(self, point: Floats) -> Floats:
        return self.program.outcomes(point) + self._offset


def entropic_proof(
    program: Program, offset: Floats, measure: Entropic, solution: Solution
) -> Proof:
    """The risk of `outcomes + offset` at the point, and the bound from its worst case there."""
    outcomes = program.outcomes
    z, p, slope = outcomes(solution.point) + offset, outcomes.p, outcomes.slope
    q, risk = measure.density(z, p), float(measure.value(z, p))
    linear = prove(replace(program, cost=-slope(q)), solution)
    lower = linear.certificate.lower - float(q @ offset + measure.penalties(q, p))
    return replace(
        linear,
        certificate=replace(
            linear.certificate,
            lower=lower,
            upper=risk,
            tolerance=PRECISION,
            precision=PRECISION,
        ),
        values=(risk, *linear.values),
        densities=(q, *linear.densities),
        slopes=(slope(measure.allocation(z, p)), *linear.slopes),
    )


def _fault(proof: Proof) -> float:
    return max(abs(proof.certificate.gap), *proof.certificate.residuals.values())
