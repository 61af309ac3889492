"""The audit of a tree's two frontiers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from polyrisk.audits.curves import Line, corner_gaps, proved_error, read_place
from polyrisk.audits.findings import Finding, differences
from polyrisk.audits.holdings import Followed, read_bounds, read_holdings, subtree_bounds, unproved
from polyrisk.audits.plan_statement import PlanStatement
from polyrisk.audits.plans import NO_DUALS
from polyrisk.audits.stored import Mismatch, Stored
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.checks.bounds import Witnesses
from polyrisk.dynamic.multistage.program import Multistage
from polyrisk.dynamic.multistage.solve import TOLERANCE
from polyrisk.inputs import Floats, counted
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.plans.efficient_curve import shares_of
from polyrisk.portfolio.plans.frontier import blended
from polyrisk.portfolio.plans.rebalancing import Rebalancing


@dataclass(frozen=True, eq=False)
class CommittedCurve:
    """What the evidence proves. `beyond` is how much more expected wealth than the last corner's
    is possible, and `faults` tells why a bound does not count."""

    corners: list[Followed]
    means: Floats
    risks: Floats
    lines: list[Line]
    beyond: float
    faults: list[str]

    @classmethod
    def of(cls, evidence: Stored, problem: Rebalancing, program: Multistage) -> "CommittedCurve":
        held = [read_holdings(one, problem) for one in evidence["holdings"].items()]
        if not (corners := [Followed.of(problem, program, one) for one in held]):
            raise Mismatch("a frontier has at least one corner")
        tree, layout, faults = problem.tree, Witnesses.of(program), []
        p, gains = (
            tree.path_probabilities * tree.is_leaf,
            np.zeros((len(tree), program.initial.size)),
        )
        gains[:, : len(problem.assets)] = p[:, None] * problem.growth

        def level(stored: Stored, corner: int, slope: float) -> float:
            on_risk, on_mean = shares_of(slope)
            found = read_bounds(stored, layout, 0, corners[corner], on_risk, on_mean * gains)
            if not found.faults[0] <= TOLERANCE:
                faults.append(
                    f"the duals in {stored.path} are out of balance or outside their envelopes"
                )
            return float(found.lower[0] - on_mean * (p @ problem.flows)) / (on_risk or 1)

        lines = []
        for stored in evidence["lines"].items():
            place = read_place(stored, len(corners))
            lines.append(Line(*place, level(stored, *place)))
        means, risks = np.array([(one.expected_wealth, one.risk) for one in corners]).T
        beyond = -level(evidence["top"], -1, math.inf) - means[-1]
        return cls(corners, means, risks, lines, float(beyond), faults)

    @property
    def error(self) -> float:
        return proved_error(self.means, self.risks, self.lines)

    @property
    def gaps(self) -> Floats:
        return corner_gaps(self.means, self.risks, self.lines, self.beyond)

    @property
    def slack(self) -> float:
        return max(corner.slack for corner in self.corners)


def audit_plan_frontier(
    result: Stored, stated: PlanStatement, tree: ScenarioTree
) -> Iterator[Finding]:
    if not (evidence := result.get("evidence")):
        yield Finding("optimality", "not checked", NO_DUALS)
        return
    problem, measure = stated.problem(tree), stated.measures[0]
    curve = CommittedCurve.of(evidence, problem, problem.program(stated.schedule(tree)))
    faults = list(differences(result["measure"], stated.title, 0))
    for k, corner in enumerate(curve.corners):
        faults += [f"in corner {k}, {fault}" for fault in corner.broken_rules()]
    figures = zip(curve.means.tolist(), curve.risks.tolist(), curve.gaps.tolist(), strict=True)
    rows = [dict(zip(("expected_wealth", "risk", "gap"), row, strict=True)) for row in figures]
    faults += differences(result["efficient"], rows, curve.slack)
    claim = f"all {len(rows):,} obey the rules, and have the stated risk and expected wealth"
    yield Finding.of("corners", faults, claim)
    yield _error_bound(result, curve)
    yield _consistent(result, curve, measure)
    if result["holdings"]:
        yield _chosen(result, curve)


def _error_bound(result: Stored, curve: CommittedCurve) -> Finding:
    faults = [*curve.faults, *differences(result["error"], curve.error, curve.slack)]
    for stored, line in zip(result["evidence"]["lines"].items(), curve.lines, strict=True):
        faults += differences(stored["level"], line.level, curve.slack)
    if not curve.beyond <= curve.slack:
        faults.append(f"the expected wealth may reach {curve.beyond:.2g} past the last corner")
    claim = (
        f"by {counted(len(curve.lines), 'line')} below it, the true curve is nowhere more than "
        f"{curve.error:.2g} under this one, and no plan has a greater expected wealth"
    )
    return Finding.of("error bound", faults, claim)


def _consistent(result: Stored, curve: CommittedCurve, measure: Measure) -> Finding:
    rows, proofs = result["consistent"].items(), result["evidence"]["consistent"].items()
    problem, program, faults = curve.corners[0].problem, curve.corners[0].program, list[str]()
    if len(rows) != len(proofs):
        raise Mismatch("the evidence is not that of these time-consistent plans")
    for row, proof in zip(rows, proofs, strict=True):
        if not 0 <= (weight := row["weight"].number()) <= 1:
            raise Mismatch(f"{row.path}.weight must be from 0 to 1")
        held = read_holdings(proof["holdings"], problem)
        plan = Followed.of(problem, problem.program(blended(measure, weight)), held)
        wrong = [*plan.broken_rules(), *unproved(plan, *subtree_bounds(proof, plan)[:2])]
        faults += [f"in {row.path}, {fault}" for fault in wrong]
        mean, risk = plan.expected_wealth, Followed.of(problem, program, held).risk
        faults += differences(row, {"expected_wealth": mean, "risk": risk}, curve.slack)
        above = max(
            risk - np.interp(mean, curve.means, curve.risks) - curve.error, curve.means[0] - mean
        )
        # Close to the threshold, either answer is right.
        either = {bool(above > share * curve.slack) for share in (0.1, 2)}
        said = row["dominated"].value
        faults += differences(row["dominated"], said if len(either) > 1 else either.pop(), 0)
    claim = f"all {len(rows):,} are optimal in every subtree, and have the stated figures"
    return Finding.of("time-consistent plans", faults, claim)


def _chosen(result: Stored, curve: CommittedCurve) -> Finding:
    problem, program = curve.corners[0].problem, curve.corners[0].program
    plan = Followed.of(problem, program, read_holdings(result["holdings"], problem))
    mean, faults = plan.expected_wealth, list(plan.broken_rules())
    if asked := result["settings"].get("at_wealth"):
        faults += differences(asked, mean, 2 * curve.slack)
    if not plan.risk <= np.interp(mean, curve.means, curve.risks) + curve.slack:
        faults.append("the chosen holdings lie above the curve")
    return Finding.of("chosen", faults, "the holdings obey the rules, and lie on the curve")
