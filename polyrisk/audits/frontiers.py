"""The audit of a frontier in one period."""

import math
from collections.abc import Iterator

import numpy as np

from polyrisk.audits.curves import steepest
from polyrisk.audits.findings import Finding, differences
from polyrisk.audits.lines import ProvedCurve
from polyrisk.audits.picks import PICKS, audit_pick, ratio_faults
from polyrisk.audits.portfolios import SEARCHED, if_stated
from polyrisk.audits.proofs import broken_rules, proof_of, replay
from polyrisk.audits.statement import Statement
from polyrisk.audits.stored import Mismatch, Stored
from polyrisk.documents.formats import figure, label_texts
from polyrisk.inputs import counted
from polyrisk.lp.checks.certificate import Proof
from polyrisk.lp.precision import SEARCH_TOLERANCE, TOLERANCE
from polyrisk.portfolio.frontier.columns import deviations, trade_offs
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.ratio import excess_of


def audit_frontier(result: Stored, statement: Statement, problem: Problem) -> Iterator[Finding]:
    faults = list(differences(result["measure"], repr(statement.risk), 0))
    faults += if_stated(result, {"joined": not problem.rules.selection.rules}, 0)
    corners = points_of(result, "corners", statement, problem, faults)
    points = points_of(result, "points", statement, problem, faults)
    if not corners:
        raise Mismatch("a frontier has at least one corner")
    size = len(corners) + len(points)
    claim = f"all {size:,} obey the rules, and have the stated risk and expected return"
    yield Finding.of("corners and points", faults, claim)
    yield from (audit_pick(result, name, statement, problem) for name in PICKS if result[name])
    if not (evidence := result.get("evidence")):
        reason = "the result holds no evidence for it, or that no ratio is better"
        yield Finding("error bound", "not checked", reason)
    elif problem.rules.selection.rules:
        yield from _for_their_names(result, statement, problem)
    else:
        program = problem.program(problem.risk(statement.reported))
        curve = ProvedCurve.of(evidence, problem, program, corners)
        yield _error_bound(result, curve, corners)
        yield _no_better_ratio(result, statement, curve, corners)


def points_of(
    result: Stored, key: str, statement: Statement, problem: Problem, faults: list[str]
) -> list[Proof]:
    """The corners or the points, by the direct formulas. What is wrong joins the `faults`."""
    rules, slack, found = problem.rules, TOLERANCE * problem.unit, []
    program = problem.program(problem.risk(statement.reported)).relaxed()
    year = result.get("per_year").value and problem.scenarios.per_year
    faults += if_stated(result, {"per_year": year}, 0) if key == "corners" else ()
    for point in result[key].items() if result[key] else ():
        x = point["weights"].vector(label_texts(rules.assets))
        found.append(proof := proof_of(program, rules.tighten(x / rules.size)))
        mean = float(problem.means @ proof.solution.point) * rules.size
        faults += [f"at {point.path}, {fault}" for fault in broken_rules(problem, x, proof)]
        figures = {"risk": problem.unit * proof.values[0], "expected_return": mean}
        faults += differences(point, figures, slack)
        faults += if_stated(point, {"yearly_return": year and year * mean}, slack)
    return found


def _error_bound(result: Stored, curve: ProvedCurve, corners: list[Proof]) -> Finding:
    problem, stated = curve.problem, result["corners"].items()
    slack = problem.unit * corners[0].certificate.tolerance
    faults = [*curve.faults, *curve.ray_faults(result["ray"])]
    faults += differences(result["error"], curve.error, slack)
    # Slopes between near corners magnify rounding, so they come from the figures as stated.
    means, risks = (np.array([x[k].number() for x in stated]) for k in ("expected_return", "risk"))
    risk, points = curve.program.risks[0], np.array([one.solution.point for one in corners])
    columns = trade_offs(
        risk, means, risks, steepest(curve.lines).slope if curve.endless else math.inf
    )
    for key, values in columns.items():
        for corner, value in zip(stated, values, strict=True):
            faults += differences(corner[key], float(value), 0)
    found = zip(stated, deviations(problem, risk, points, risks), curve.gaps, strict=True)
    for corner, deviation, gap in found:
        faults += differences(corner, {"deviation": deviation, "gap": gap}, slack)
    faults += _off_the_curve(result, curve, slack)
    claim = (
        f"by {counted(len(curve.lines), 'line')} below it, the true curve is nowhere more than "
        f"{curve.error:.2g} under this one, and "
    )
    end = "the ray is right" if curve.endless else "no portfolio has a greater expected return"
    return Finding.of("error bound", faults, claim + end)


def _off_the_curve(result: Stored, curve: ProvedCurve, slack: float) -> Iterator[str]:
    slope = result["ray"]["risk"].number() if result["ray"] else 0
    for point in result["points"].items() if result["points"] else ():
        mean = point["expected_return"].number()
        chord = np.interp(mean, curve.means, curve.risks) + slope * max(mean - curve.means[-1], 0)
        nearby = np.interp(mean + TOLERANCE * slack, curve.means, curve.risks)  # if it is steep
        if not point["risk"].number() <= max(chord, nearby) + slack * max(1, slope):
            yield f"{point.path} lies above the curve"


def _no_better_ratio(
    result: Stored, statement: Statement, curve: ProvedCurve, corners: list[Proof]
) -> Finding:
    topic, evidence = "greatest ratio", result["evidence"].get("best_ratio")
    if not result["best_ratio"]:
        faults = ["one corner has the best ratio"] * _has_best(result, statement, curve, corners)
        return Finding.of(topic, faults, "no corner has it, as the result says")
    if not evidence:
        return Finding(topic, "not checked", "the result holds no evidence that none is better")
    claim = (
        f"no portfolio within the rules has an excess return above "
        f"{figure(result['best_ratio']['ratio'].number())} times the sum of its risk and the error"
    )
    return Finding.of(topic, list(ratio_faults(result, evidence, statement, curve.problem)), claim)


def _has_best(
    result: Stored, statement: Statement, curve: ProvedCurve, corners: list[Proof]
) -> bool:
    """Whether some corner clearly beats the risk-free rate, none at no risk, and the ray none."""
    problem, rate, clear = curve.problem, statement.risk_free or 0, 100 * SEARCH_TOLERANCE
    excess = np.array([one.solution.point for one in corners]) @ excess_of(problem, rate)
    risks = curve.risks / problem.unit
    if excess.max() <= clear or np.interp(0, excess, risks) < -TOLERANCE:
        return False
    if (risks[gaining := excess > TOLERANCE] <= SEARCH_TOLERANCE).any():
        return False
    if not (ray := result["ray"]):
        return True
    capital = ray["weights"].vector(label_texts(problem.rules.assets)) @ problem.rules.market_values
    return bool(
        (excess[gaining] / risks[gaining]).max() * ray["risk"].number() > 1 - rate * capital
    )


def _for_their_names(result: Stored, statement: Statement, problem: Problem) -> Iterator[Finding]:
    corners, proofs, faults = result["corners"].items(), result["evidence"]["corners"].items(), []
    if len(corners) != len(proofs):
        raise Mismatch("the evidence is not that of these corners")
    for corner, evidence in zip(corners, proofs, strict=True):
        x = corner["weights"].vector(label_texts(problem.rules.assets))
        found = replay(statement, problem.at_least(corner["expected_return"].number()), x, evidence)
        faults += [f"at {corner.path}, {fault}" for fault in found.unproved()]
    claim = "for the assets that it holds, each point has the least risk at its expected return"
    yield Finding.of("weights", faults, claim)
    yield Finding("optimality", "not checked", SEARCHED)
