"""What a result stores so that it can be audited: its problem, and the dual side of its proof."""

import numpy as np

from polyrisk.audits.statement import RETURN, Statement
from polyrisk.audits.stored import Mismatch, Stored, sparse
from polyrisk.data.scenarios import Scenarios
from polyrisk.documents.fields import Fields, portfolio_fields
from polyrisk.inputs import Floats
from polyrisk.lp.measures.terms import Term
from polyrisk.lp.program import Program, Solution
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.results import Portfolio


def solve_record(portfolio: Portfolio, statement: Statement, returns: Scenarios) -> Fields:
    proof = evidence_fields(portfolio, statement.problem(returns))
    return portfolio_fields(portfolio) | {"problem": statement.fields(returns), "evidence": proof}


def _units(problem: Problem, objective: str) -> Floats:
    """From a program's multipliers to the user's units, which do not depend on our scaling."""
    rules = problem.rules
    rows = np.append(
        rules.units, np.full(rules.region.row_lower.size - len(rules.rows), rules.size)
    )
    return (problem.mean_scale if objective == RETURN else problem.scale) * rules.size / rows


def evidence_fields(portfolio: Portfolio, problem: Problem) -> Fields:
    solution = portfolio.solution
    return {
        "multipliers": sparse(solution.multipliers * _units(problem, portfolio.objective)),
        "witnesses": [[sparse(y) for y in risk] for risk in solution.witnesses],
    }


def read_solution(
    stored: Stored, problem: Problem, objective: str, program: Program, point: Floats
) -> Solution:
    units, p = _units(problem, objective), program.outcomes.p
    risks = [risk.items() for risk in stored["witnesses"].items()]
    # A smooth objective has one witness at each point, which the first release did not store.
    given = (
        program.witnesses(point)[:1] if _smooth(program) and len(risks) < len(program.risks) else ()
    )
    rest = program.risks[len(given) :]
    if [len(risk) for risk in risks] != [len(risk.terms) for risk in rest]:
        raise Mismatch("the witnesses are not those of this problem's measure and limits")
    witnesses = tuple(
        tuple(y.sparse(like.size) for y, like in zip(ys, risk.witnesses(0 * p, p), strict=True))
        for ys, risk in zip(risks, rest, strict=True)
    )
    return Solution(point, stored["multipliers"].sparse(units.size) / units, given + witnesses)


def _smooth(program: Program) -> bool:
    return not all(isinstance(term, Term) for term in program.terms)
