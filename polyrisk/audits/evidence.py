"""What a result stores so that it can be audited: its problem, and the dual side of its proof."""

from dataclasses import replace

import numpy as np
import pandas as pd

from polyrisk.audits.statement import RETURN, Statement
from polyrisk.audits.stored import Misfit, Stored, sparse
from polyrisk.errors import InfeasibleError, SolverError
from polyrisk.inputs import Floats
from polyrisk.lp.program import Program, Solution
from polyrisk.portfolio.objectives import minimize_risk
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.results import Portfolio
from polyrisk.report.documents import Fields, frontier_fields, portfolio_fields
from polyrisk.report.frontier import Survey


def solve_record(portfolio: Portfolio, statement: Statement, returns: pd.DataFrame) -> Fields:
    proof = _evidence(portfolio, statement.problem(returns))
    return portfolio_fields(portfolio) | {"problem": statement.fields(returns), "evidence": proof}


def frontier_record(survey: Survey, statement: Statement, returns: pd.DataFrame) -> Fields:
    fields = frontier_fields(survey) | {"problem": statement.fields(returns)}
    for name, picked in (("best_ratio", survey.best), ("chosen", survey.chosen)):
        if picked is not None:
            fields[name]["evidence"] = _floor(picked, statement, returns)
    return fields


def _floor(picked: Portfolio, statement: Statement, returns: pd.DataFrame) -> Fields | None:
    """A frontier keeps no witnesses, so one more solve finds those at this expected return."""
    try:
        least = minimize_risk(
            returns,
            statement.reported,
            min_return=picked.expected_return,
            probabilities=statement.probabilities,
            expected_returns=statement.expected_returns,
            constraints=statement.constraints,
        )
    except (InfeasibleError, SolverError):  # the audit then says that it was not checked
        return None
    return _evidence(least, replace(statement, min_return=picked.expected_return).problem(returns))


def _units(problem: Problem, objective: str) -> Floats:
    """From a program's multipliers to the user's units, which do not depend on our scaling."""
    rules = problem.rules
    rows = np.append(
        rules.units, np.full(rules.region.row_lower.size - len(rules.rows), rules.size)
    )
    return (problem.mean_scale if objective == RETURN else problem.scale) * rules.size / rows


def _evidence(portfolio: Portfolio, problem: Problem) -> Fields:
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
    if [len(risk) for risk in risks] != [len(risk.terms) for risk in program.risks]:
        raise Misfit("the witnesses are not those of this problem's measure and limits")
    witnesses = tuple(
        tuple(y.sparse(like.size) for y, like in zip(ys, risk.witnesses(0 * p, p), strict=True))
        for ys, risk in zip(risks, program.risks, strict=True)
    )
    return Solution(point, stored["multipliers"].sparse(units.size) / units, witnesses)
