"""A frontier's JSON. A frontier keeps no witnesses, so its trade-offs are solved once more."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from polyrisk.audits.evidence import solution_fields, witness_fields
from polyrisk.audits.frontiers import points_of
from polyrisk.audits.lines import ProvedCurve
from polyrisk.audits.picks import PICKS, ratio_faults, replayed_pick
from polyrisk.audits.proofs import for_these_names
from polyrisk.audits.statement import RETURN, Statement
from polyrisk.audits.stored import Stored
from polyrisk.data.scenarios import Returns
from polyrisk.documents.fields import Fields, portfolio_fields
from polyrisk.documents.frontier import FrontierSummary, frontier_fields
from polyrisk.errors import SolverError, UnboundedError
from polyrisk.lp.measures.registry import trusted
from polyrisk.lp.methods.chooser import Solver
from polyrisk.lp.program import Solution
from polyrisk.portfolio.frontier.curve import Frontier
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.ratio import excess_of
from polyrisk.portfolio.results import Portfolio
from polyrisk.portfolio.rules.constraints import measure_of


def frontier_record(summary: FrontierSummary, statement: Statement, returns: Returns) -> Fields:
    frontier, problem = summary.frontier, summary.frontier._problem
    fields: Fields = frontier_fields(summary)
    fields |= {"problem": statement.fields(returns), "evidence": None}
    picks = dict(zip(PICKS, (summary.chosen, summary.best), strict=True))
    for name in filter(fields.get, PICKS):
        fields[name]["evidence"] = None
    risks = [statement.reported, *statement.constraints.limits]
    if problem.rules.convex or any(trusted(measure_of(risk)) for risk in risks):
        return fields  # its proof rests on a function, which a file cannot hold
    if not frontier.joined:
        return fields | {"evidence": {"corners": _for_their_names(frontier)}}
    lines, bounding = _lines(frontier, {name: one for name, one in picks.items() if one})
    fields["evidence"] = {"lines": lines, "top": None if frontier.ray else _top(frontier)}
    # Duals need not be unique, so what depends on them is stated as it follows from these.
    stored = Stored(fields)
    corners = points_of(stored, "corners", statement, problem, [])
    program = problem.program(problem.risk(frontier.measure))
    curve = ProvedCurve.of(stored["evidence"], problem, program, corners)
    fields["error"] = curve.error
    for corner, gap in zip(fields["corners"], curve.gaps.tolist(), strict=True):
        corner["gap"] = gap
    for name, evidence in bounding.items():
        fields[name]["evidence"] = evidence
        fields[name] |= portfolio_fields(replayed_pick(stored, name, statement, problem).portfolio)
    if summary.best and (ratio := _ratio(summary.best, problem, summary.risk_free)):
        refuted = any(ratio_faults(stored, Stored(ratio), statement, problem))
        fields["evidence"]["best_ratio"] = None if refuted else ratio
    return fields


def _lines(
    frontier: Frontier, picks: dict[str, Portfolio]
) -> tuple[list[Fields], dict[str, Fields]]:
    """The evidence of each supporting line; and of each pick, from the highest line under it."""
    problem, curve = frontier._problem, frontier._curve
    program = problem.program(problem.risk(frontier.measure))
    solver, lines, bounding = Solver(program, curve.corners[-1].solution.point), [], {}
    supports = sorted((s for s in curve.supports if s.slope < math.inf), key=lambda s: -s.slope)
    means = {name: one.expected_return / problem.rules.size for name, one in picks.items()}
    under = {
        name: max(supports, key=lambda s: s.line(mean / problem.mean_scale))
        for name, mean in means.items()
    }
    for support in supports:
        proof = solver.minimize(-support.slope * problem.means / problem.mean_scale)
        k, slope = curve.place_of(support), support.slope * problem.scale / problem.mean_scale
        solution = replace(proof.solution, point=curve.corners[k].solution.point)
        line = {"corner": k, "slope": slope, "level": problem.unit * proof.certificate.lower}
        lines.append(line | solution_fields(solution, problem, "risk", program))
        for name in (name for name in picks if under[name] is support):
            bounding[name] = _pick(picks[name], problem, solution, support.slope)
    return lines, bounding


def _pick(picked: Portfolio, problem: Problem, line: Solution, slope: float) -> Fields:
    """The line's slope is the price of the portfolio's own expected return."""
    posed, v = problem.at_least(picked.expected_return), picked.solution.point
    price = slope * posed.rules.rows[-1].norm / posed.mean_scale
    multipliers = np.insert(line.multipliers, len(problem.rules.rows), price)
    solution = replace(line, point=v, multipliers=multipliers)
    program = posed.program(posed.risk(picked.measure))
    worst = witness_fields(
        picked.solution.witnesses[0], program.risks[0], program.outcomes(v), problem.scenarios.p
    )
    return solution_fields(solution, posed, "risk") | {"worst_case": worst}


def _top(frontier: Frontier) -> Fields:
    problem, v = frontier._problem, frontier._curve.corners[-1].solution.point
    program = problem.program(cost=-problem.means / problem.mean_scale)
    solution = replace(Solver(program, v).minimize().solution, point=v)
    return solution_fields(solution, problem, RETURN, program)


def _ratio(best: Portfolio, problem: Problem, risk_free: float) -> Fields | None:
    v, cost = best.solution.point, -excess_of(problem, risk_free) / (best.ratio or 1)
    program = problem.program(problem.risk(best.measure), cost)
    with suppress(UnboundedError, SolverError):  # the audit then says that it was not checked
        proof = Solver(program, v).minimize()
        found = solution_fields(replace(proof.solution, point=v), problem, "risk", program)
        return {"level": problem.unit * proof.certificate.lower} | found
    return None


def _for_their_names(frontier: Frontier) -> list[Fields]:
    found = []
    for corner, mean in zip(
        frontier._curve.corners, frontier.corners["expected_return"], strict=True
    ):
        problem, v = frontier._problem.at_least(mean), corner.solution.point
        program = for_these_names(problem.program(problem.risk(frontier.measure)), v)
        solution = replace(Solver(program, v).minimize().solution, point=v)
        found.append(solution_fields(solution, problem, "risk", program))
    return found
