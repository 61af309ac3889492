"""Optimal portfolios."""

from polyrisk.data.scenarios import Table
from polyrisk.inputs import Vector, number
from polyrisk.lp.measure import Measure
from polyrisk.lp.solver import Solver
from polyrisk.portfolio.constraints import Constraints
from polyrisk.portfolio.diagnosis import explained
from polyrisk.portfolio.evaluation import Portfolio
from polyrisk.portfolio.problem import Problem


def minimize_risk(
    returns: Table,
    risk: Measure,
    *,
    min_return: float | None = None,
    probabilities: Vector | None = None,
    expected_returns: Vector | None = None,
    constraints: Constraints | None = None,
) -> Portfolio:
    """The portfolio of least risk, with the certificate that proves it.

    `returns` is scenarios by assets. `expected_returns` replaces the scenarios' means in
    `min_return` and in the reported mean, but never inside the measure.

    >>> from polyrisk import AVaR
    >>> best = minimize_risk([[0.03, -0.01], [-0.01, 0.03]], AVaR(tail=0.5))
    >>> best.weights.round(9).tolist(), round(best.risk, 9), best.certificate.ok
    ([0.5, 0.5], -0.01, True)
    """
    problem = Problem.of(returns, probabilities, expected_returns, constraints)
    if min_return is not None:
        problem = problem.at_least(number(min_return, "min_return"))
    program = problem.program(risk)
    with explained(problem, program):
        return problem.portfolio(risk, Solver(program).minimize())
