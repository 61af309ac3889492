"""Portfolios of least risk, and of greatest return under risk limits."""

import math
from collections.abc import Mapping
from dataclasses import replace

from polyrisk.data.scenarios import Returns
from polyrisk.data.units import Rate, rate
from polyrisk.inputs import Vector
from polyrisk.lp.measures.avar import Expectation
from polyrisk.portfolio.diagnosis.explain import solved
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.results import Portfolio, portfolio
from polyrisk.portfolio.rules.constraints import Constraints, Criterion
from polyrisk.portfolio.rules.request import Request


def minimize_risk(
    returns: Returns,
    risk: Criterion,
    *,
    min_return: Rate | None = None,
    probabilities: Vector | None = None,
    expected_returns: Vector | None = None,
    constraints: Constraints | None = None,
) -> Portfolio:
    """The portfolio of least risk, with the certificate that proves it.

    `returns` is scenarios by assets. `expected_returns` replaces the scenarios' means in
    `min_return` and in the reported mean, but never inside the measure. A rate is for one row,
    or is text such as "7%/year".

    >>> from polyrisk import AVaR
    >>> best = minimize_risk([[0.03, -0.01], [-0.01, 0.03]], AVaR(tail=0.5))
    >>> best.weights.round(9).tolist(), round(best.risk, 9), best.certificate.ok
    ([0.5, 0.5], -0.01, True)
    """
    problem = Problem.of(returns, probabilities, expected_returns, constraints)
    if min_return is not None:
        min_return = rate(min_return, "min_return", problem.scenarios.per_year)
        problem = problem.at_least(min_return)
    proof = solved(problem, problem.program(problem.risk(risk)))
    asked = Request.of(constraints, probabilities, expected_returns, min_return=min_return)
    return replace(portfolio(problem, risk, proof, "risk", problem.unit), request=asked)


def maximize_return(
    returns: Returns,
    *,
    limits: Mapping[Criterion, float] | None = None,
    probabilities: Vector | None = None,
    expected_returns: Vector | None = None,
    constraints: Constraints | None = None,
) -> Portfolio:
    """The portfolio of greatest expected return whose risks are within `limits`, and within
    those of the constraints. The result's `risk` and `worst_case` belong to the first limit.

    >>> from polyrisk import WorstCase
    >>> best = maximize_return([[0.09, 0.0], [-0.04, 0.0]], limits={WorstCase(): 0.01})
    >>> best.weights.round(9).tolist(), round(best.risk, 9)
    ([0.25, 0.75], 0.01)
    """
    problem = Problem.of(returns, probabilities, expected_returns, constraints)
    standing = list(constraints.limits) if constraints else []
    problem = problem.limited({} if limits is None else limits)
    first = next(iter(limits or standing), None)
    if first is None:  # a result always has a risk to report
        problem = problem.with_limit(first := Expectation(), math.inf)
    proof = solved(problem, problem.program(cost=-problem.means / problem.mean_scale))
    unit = -problem.mean_scale * problem.rules.size
    best = portfolio(problem, first, proof, "expected return", unit, len(standing) * bool(limits))
    asked = Request.of(constraints, probabilities, expected_returns, limits=limits)
    return replace(best, request=asked)
