"""What a result stores so that it can be audited: its problem, and the dual side of its proof."""

from dataclasses import replace
from typing import Any

import numpy as np

from polyrisk.audits.calls import call_fields
from polyrisk.audits.statement import RETURN, Statement
from polyrisk.audits.stored import Mismatch, Stored, sparse
from polyrisk.audits.witnesses import read_witness, witness_field
from polyrisk.data.oddities import already_judged
from polyrisk.data.scenarios import Returns
from polyrisk.documents.fields import Fields, document, portfolio_fields
from polyrisk.errors import InputError
from polyrisk.inputs import Floats
from polyrisk.lp.measures.terms import Term
from polyrisk.lp.program import Program, ProgramRisk, Solution
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.results import Portfolio

_OTHER_WITNESSES = "the witnesses are not those of this problem's measure and limits"


def solve_record(portfolio: Portfolio, statement: Statement, returns: Returns) -> Fields:
    linear = replace(statement.constraints, convex=())  # convex rules have no rows in the evidence
    problem = replace(statement, constraints=linear).problem(returns)
    proof = solution_fields(portfolio.solution, problem, portfolio.objective)
    proof |= call_fields(statement, problem, portfolio.solution)
    return portfolio_fields(portfolio) | {"problem": statement.fields(returns), "evidence": proof}


def result_text(portfolio: Portfolio, returns: Returns) -> str:
    """The JSON that `polyrisk solve` would write."""
    if (asked := getattr(portfolio, "request", None)) is None:
        raise InputError(
            f"this {type(portfolio).__name__} does not say what problem it solves; give a result "
            "of minimize_risk or another objective from this version of polyrisk"
        )
    limits = list(asked.constraints.limits)
    statement = Statement(
        portfolio.objective,
        None if portfolio.objective == RETURN else portfolio.measure,
        asked.constraints,
        asked.min_return,
        asked.risk_free,
        asked.probabilities,
        asked.expected_returns,
        limits.index(portfolio.measure) if portfolio.objective == RETURN and limits else 0,
        budgets=portfolio.budgets,
    )
    with already_judged():
        return document("solve", {}, solve_record(portfolio, statement, returns))


def _units(problem: Problem, objective: str) -> Floats:
    """From a program's multipliers to the user's units, which do not depend on our scaling."""
    rules = problem.rules
    rows = np.append(
        rules.units, np.full(rules.region.row_lower.size - len(rules.rows), rules.size)
    )
    return (problem.mean_scale if objective == RETURN else problem.scale) * rules.size / rows


def solution_fields(
    solution: Solution, problem: Problem, objective: str, program: Program | None = None
) -> Fields:
    """Given the `program`, the witnesses are stored in as little space as they can be."""
    peaks = [None if u is None else sparse(u) for u in solution.peaks]
    witnesses = [[sparse(y) for y in risk] for risk in solution.witnesses if program is None]
    if program is not None:
        z, pairs = (
            program.outcomes(solution.point),
            zip(solution.witnesses, program.risks, strict=True),
        )
        witnesses = [witness_fields(ys, risk, z, program.outcomes.p) for ys, risk in pairs]
    multipliers = sparse(solution.multipliers * _units(problem, objective))
    return {"multipliers": multipliers, "witnesses": witnesses} | (
        {"peaks": peaks} if peaks else {}
    )


def witness_fields(ys: tuple[Floats, ...], risk: ProgramRisk, z: Floats, p: Floats) -> list[Any]:
    return [witness_field(y, term, risk.seen(z), p) for y, term in zip(ys, risk.terms, strict=True)]


def read_witnesses(stored: Stored, risk: ProgramRisk, z: Floats, p: Floats) -> tuple[Floats, ...]:
    if len(ys := stored.items()) != len(risk.terms):
        raise Mismatch(_OTHER_WITNESSES)
    return tuple(map(read_witness, ys, risk.witnesses(z, p)))


def read_solution(
    stored: Stored, problem: Problem, objective: str, program: Program, point: Floats
) -> Solution:
    units, p = _units(problem, objective), program.outcomes.p
    risks = stored["witnesses"].items()
    # The first release stored no witness for an entropic objective, which has one at each point.
    short = _smooth(program) and len(risks) < len(program.risks)
    given = program.witnesses(point)[:1] if short else ()
    rest = program.risks[len(given) :]
    if len(risks) != len(rest):
        raise Mismatch(_OTHER_WITNESSES)
    z = program.outcomes(point)
    witnesses = tuple(read_witnesses(ys, risk, z, p) for ys, risk in zip(risks, rest, strict=True))
    peaks, n = stored["peaks"].items() if stored.get("peaks") else [], len(problem.rules.assets)
    if len(peaks) not in (0, len(program.risks)):
        raise Mismatch("the peaks are not those of this problem's measure and limits")
    multipliers = stored["multipliers"].sparse(units.size) / units
    claimed = tuple(u.sparse(n) if u else None for u in peaks)
    return Solution(point, multipliers, given + witnesses, peaks=claimed)


def _smooth(program: Program) -> bool:
    return not all(isinstance(term, Term) for term in program.terms)
