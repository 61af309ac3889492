"""What a result stores so that it can be audited: its problem, and the dual side of its proof."""

from dataclasses import replace

import numpy as np

from polyrisk.audits.calls import call_fields
from polyrisk.audits.statement import RETURN, Statement
from polyrisk.audits.stored import Mismatch, Stored, sparse
from polyrisk.data.oddities import already_judged
from polyrisk.data.scenarios import Returns
from polyrisk.documents.fields import Fields, document, portfolio_fields
from polyrisk.errors import InputError
from polyrisk.inputs import Floats
from polyrisk.lp.measures.terms import Term
from polyrisk.lp.program import Program, Solution
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.results import Portfolio


def solve_record(portfolio: Portfolio, statement: Statement, returns: Returns) -> Fields:
    linear = replace(statement.constraints, convex=())  # convex rules have no rows in the evidence
    problem = replace(statement, constraints=linear).problem(returns)
    proof = evidence_fields(portfolio, problem)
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


def evidence_fields(portfolio: Portfolio, problem: Problem) -> Fields:
    solution = portfolio.solution
    peaks = [None if u is None else sparse(u) for u in solution.peaks]
    return {
        "multipliers": sparse(solution.multipliers * _units(problem, portfolio.objective)),
        "witnesses": [[sparse(y) for y in risk] for risk in solution.witnesses],
    } | ({"peaks": peaks} if peaks else {})


def read_solution(
    stored: Stored, problem: Problem, objective: str, program: Program, point: Floats
) -> Solution:
    units, p = _units(problem, objective), program.outcomes.p
    risks = [risk.items() for risk in stored["witnesses"].items()]
    # The first release stored no witness for an entropic objective, which has one at each point.
    short = _smooth(program) and len(risks) < len(program.risks)
    given = program.witnesses(point)[:1] if short else ()
    rest = program.risks[len(given) :]
    if [len(risk) for risk in risks] != [len(risk.terms) for risk in rest]:
        raise Mismatch("the witnesses are not those of this problem's measure and limits")
    witnesses = tuple(
        tuple(y.sparse(like.size) for y, like in zip(ys, risk.witnesses(0 * p, p), strict=True))
        for ys, risk in zip(risks, rest, strict=True)
    )
    peaks, n = stored["peaks"].items() if stored.get("peaks") else [], len(problem.rules.assets)
    if len(peaks) not in (0, len(program.risks)):
        raise Mismatch("the peaks are not those of this problem's measure and limits")
    multipliers = stored["multipliers"].sparse(units.size) / units
    claimed = tuple(u.sparse(n) if u else None for u in peaks)
    return Solution(point, multipliers, given + witnesses, peaks=claimed)


def _smooth(program: Program) -> bool:
    return not all(isinstance(term, Term) for term in program.terms)
