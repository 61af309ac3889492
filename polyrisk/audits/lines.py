"""What the evidence of a one-period frontier proves about the curve through its corners."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from polyrisk.audits.curves import Line, corner_gaps, proved_error, read_place, steepest
from polyrisk.audits.evidence import read_solution
from polyrisk.audits.findings import differences
from polyrisk.audits.proofs import proof_of, unsound
from polyrisk.audits.statement import RETURN
from polyrisk.audits.stored import Stored
from polyrisk.documents.formats import label_texts
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import Proof, prove
from polyrisk.lp.precision import TOLERANCE
from polyrisk.lp.program import Program
from polyrisk.portfolio.frontier.sandwich import THIN
from polyrisk.portfolio.problem import Problem


@dataclass(frozen=True, eq=False)
class ProvedCurve:
    """The `lines`, `means` and `risks` are in the user's units. `beyond` is how much more
    expected return than the last corner's is possible, which is infinite without a `top`."""

    problem: Problem
    program: Program
    means: Floats
    risks: Floats
    lines: tuple[Line, ...]
    beyond: float
    faults: tuple[str, ...]

    @classmethod
    def of(
        cls, evidence: Stored, problem: Problem, program: Program, corners: list[Proof]
    ) -> "ProvedCurve":
        points, size = [proof.solution.point for proof in corners], problem.rules.size
        lines, faults, beyond = [], list[str](), math.inf
        for stored in evidence["lines"].items():
            k, slope = read_place(stored, len(points))
            posed = replace(program, cost=-slope * problem.means / problem.scale)
            solution = read_solution(stored, problem, "risk", posed, points[k])
            proof = prove(posed, solution)
            lines.append(Line(k, slope, problem.unit * proof.certificate.lower))
            faults += [f"in {stored.path}, {fault}" for fault in unsound(proof, solution)]
            slack = problem.unit * proof.certificate.tolerance
            faults += differences(stored["level"], lines[-1].level, slack)
        if top := evidence["top"]:
            posed = problem.program(cost=-problem.means / problem.mean_scale)
            solution = read_solution(top, problem, RETURN, posed, points[-1])
            proof = prove(posed, solution)
            faults += [f"in {top.path}, {fault}" for fault in unsound(proof, solution)]
            beyond = proof.certificate.gap * problem.mean_scale * size
            # A curve can end upright, where its last point is found only this closely.
            if not proof.certificate.gap <= proof.certificate.tolerance + 10 * THIN * (
                not program.linear
            ):
                faults.append(f"the expected return may reach {beyond:.2g} past the last corner")
        means = np.array(points) @ problem.means * size
        risks = problem.unit * np.array([proof.values[0] for proof in corners])
        return cls(problem, program, means, risks, tuple(lines), beyond, tuple(faults))

    @property
    def endless(self) -> bool:
        return self.beyond == math.inf

    @cached_property
    def error(self) -> float:
        return proved_error(self.means, self.risks, self.lines, self.endless)

    @property
    def gaps(self) -> Floats:
        return corner_gaps(self.means, self.risks, self.lines, self.beyond)

    def ray_faults(self, ray: Stored) -> Iterator[str]:
        """By convexity, each unit of a trade that no rule limits adds at most its own risk."""
        if bool(ray) != self.endless:
            yield "a frontier ends in either a ray or the proof of the greatest expected return"
        elif ray:
            rules, trade = (
                self.problem.rules,
                ray["weights"].vector(label_texts(self.problem.rules.assets)),
            )
            moves, (up, down) = np.tile(trade, len(rules.anchors)), rules.slopes
            direction = np.append(trade, np.abs(moves) * np.where(moves > 0, up, down))
            size = float(np.abs(direction).max()) or 1
            proof = proof_of(self.program.recession(reach=np.inf), direction / size)
            if not proof.certificate.residuals["rules"] <= proof.certificate.precision:
                yield "the ray leads outside the rules"
            if not abs(self.problem.means @ direction - 1) <= 100 * TOLERANCE:
                yield "the ray's weights do not add one unit of expected return"
            risk = proof.values[0] * size * self.problem.scale
            figures = {"risk": risk, "error": max(risk - steepest(self.lines).slope, 0.0)}
            yield from differences(ray, figures, 10 * proof.certificate.precision * abs(risk))
