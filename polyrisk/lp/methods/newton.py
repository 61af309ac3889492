"""The least entropic risk, by Newton steps that cvxpy solves under the rules.

A step is a quadratic program in the weights alone, whereas exponential cones need one for each
scenario. The proof needs no cone either: any q gives the linear bound `-q @ z - penalty(q)`.
"""

from dataclasses import replace

import numpy as np

from polyrisk.errors import InputError, SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import Proof, failure, prove
from polyrisk.lp.measures.entropic import Entropic, Exponential
from polyrisk.lp.methods.conic.clarabel import ConicProgram
from polyrisk.lp.methods.method import Subsolver
from polyrisk.lp.precision import TOLERANCE
from polyrisk.lp.program import Program, Solution

_STEPS = 40
_DAMPING = 1e-9  # keeps a step finite along trades that have no variance
_ADVICE = "At a very high aversion, use WorstCase()"


class Newton:
    stale = False

    def __init__(self, program: Program, subsolver: Subsolver) -> None:
        import cvxpy as cp

        self.program, self._subsolver = program, subsolver
        self._risk, *limits = program.risks
        self._x = cp.Variable(program.outcomes.means.size)
        self._linear = replace(program, risks=tuple(limits))

    def _aversion(self, cost: Floats) -> float:
        """That of the objective, if the program is one that this method takes."""
        program, (term, *_) = self.program, self._risk.terms
        assert isinstance(term, Exponential)
        if program.convex or program.cardinality:
            raise InputError(
                f"{self._risk.name} can be minimised under linear rules only, since its proof is a "
                "linear program. For convex or whole-number rules, use its .expression in cvxpy"
            )
        return term.measure.aversion

    def solve(self, cost: Floats) -> Solution:
        aversion, program = self._aversion(cost), self.program
        if not np.isfinite(program.region.box).all():
            ray = self._subsolver(program.recession()).minimize()
            if ray.certificate.upper < -TOLERANCE:
                raise UnboundedError("the objective improves without end")
        self._conic = ConicProgram(self._linear, self._x, [])
        # Newton's method goes far only where the aversion is mild, so it rises by stages.
        stages = aversion / 4.0 ** np.arange(max(np.ceil(np.log(aversion) / np.log(4)), 0) + 1)
        point = self._step(Entropic(aversion=stages[-1]), 0 * cost).solution.point
        for stage in stages[::-1]:
            enough = TOLERANCE / 100 if stage == aversion else 0.1 / stage
            proof = self._descend(Entropic(aversion=stage), point, enough)
            point = proof.solution.point
        if not proof.certificate.ok:
            fault = failure(proof.certificate)
            raise SolverError(f"the answer for {self._risk.name} {fault}. {_ADVICE}")
        return proof.solution

    def _at(self, measure: Entropic) -> Program:
        risk = replace(self._risk, terms=(Exponential(1, measure),))
        return replace(self.program, risks=(risk, *self._linear.risks))

    def _descend(self, measure: Entropic, point: Floats, enough: float) -> Proof:
        proofs: list[Proof] = []
        objective = self._at(measure).objective
        for _ in range(_STEPS):
            proofs.append(proof := self._step(measure, point))
            stalled = len(proofs) > 2 and _fault(proof) > _fault(proofs[-3]) / 2
            if _fault(proof) <= enough or (stalled and proof.certificate.ok):
                break
            steps = [point + (proof.solution.point - point) / 2**k for k in range(40)]
            ceiling = objective(point) + 1e-12  # near the optimum, rounding hides the fall
            point = next((v for v in steps if objective(v) <= ceiling), point)
        return min(proofs, key=_fault)

    def _step(self, measure: Entropic, point: Floats) -> Proof:
        """The optimum of the risk's second-order model at the point."""
        import cvxpy as cp

        outcomes, n = self.program.outcomes, self._x.size

        def worst_case(v: Floats) -> Floats:
            return measure.density(self._risk.seen(outcomes(v)), outcomes.p)

        q = worst_case(point)
        spread = np.asarray(outcomes.returns) - q @ outcomes.returns
        spread *= (np.sqrt(q) / outcomes.scale)[:, None]
        curvature = measure.aversion * (spread.T @ spread) + _DAMPING * np.eye(n)
        cost = -outcomes.slope(q)
        cost[:n] -= curvature @ point[:n]
        for found, _ in self._conic.attempts(cost, cp.quad_form(self._x, curvature, True) / 2):
            witnesses = ((worst_case(found.point),), *found.witnesses)
            return prove(self._at(measure), replace(found, witnesses=witnesses))
        raise SolverError(f"Clarabel found no Newton step. {_ADVICE}")


def _fault(proof: Proof) -> float:
    return max(abs(proof.certificate.gap), *proof.certificate.residuals.values())
