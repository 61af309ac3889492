"""Risk budgets: portfolios whose assets contribute given shares of the risk."""

from dataclasses import replace

import numpy as np
import pandas as pd

from polyrisk.data.scenarios import Returns
from polyrisk.errors import InputError, UnboundedError
from polyrisk.inputs import Floats, Vector, per_label
from polyrisk.lp.methods.chooser import Solver
from polyrisk.lp.program import Program
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.results import Portfolio, portfolio
from polyrisk.portfolio.rules.constraints import Constraints, Criterion, Relative
from polyrisk.portfolio.rules.request import Request

BUDGET = "risk budget"


def risk_budget(
    returns: Returns,
    risk: Criterion,
    *,
    budgets: Vector | None = None,
    probabilities: Vector | None = None,
    expected_returns: Vector | None = None,
    constraints: Constraints | None = None,
) -> Portfolio:
    """The long portfolio whose `contributions` to the risk are in proportion to the `budgets`.
    Without them the shares are equal, which is risk parity.

    It has the least risk among all weights with the same geometric mean, weighted by the shares,
    and the certificate bounds that risk. The shares fix the weights, so `constraints` may give
    their sum, holdings, costs and a benchmark to compare with, but no rule. Costs are listed in
    `trades`, and the other figures are before them.

    >>> from polyrisk import AVaR
    >>> parity = risk_budget([[-0.01, -0.03], [0.02, 0.04]], AVaR(tail=0.5))
    >>> parity.weights.round(9).tolist(), parity.contributions.round(9).tolist()
    ([0.75, 0.25], [0.0075, 0.0075])
    """
    problem = before_costs(Problem.of(returns, probabilities, expected_returns, constraints))
    program = budget_program(problem, risk, budgets)
    try:
        proof = Solver(program).minimize()
    except UnboundedError:
        raise _riskless(problem, risk, program) from None
    found = portfolio(problem, risk, proof, BUDGET, problem.unit)
    shares = pd.Series(program.shares, problem.rules.assets, name="budgets")
    asked = Request.of(constraints, probabilities, expected_returns)
    return replace(found, budgets=shares, request=asked)


def before_costs(problem: Problem) -> Problem:
    """Net of the cost of trading from given holdings, a risk would not be homogeneous."""
    _require_no_rules(problem)
    rules, n = problem.rules, len(problem.rules.assets)
    total = replace(rules.rows[0], coefficients=np.ones(n))
    rules = replace(rules, anchors=(), charge=np.zeros(n), rows=(total,))
    return replace(problem, rules=rules, means=problem.means[:n])


def budget_program(problem: Problem, risk: Criterion, budgets: Vector | None) -> Program:
    objective = problem.risk(risk)
    if isinstance(risk, Relative) or any(term.recession() != term for term in objective.terms):
        raise InputError(
            f"a risk budget needs a positively homogeneous measure, and {risk!r} is not one: twice "
            "the weights do not have twice the risk, so marginal contributions do not add up to "
            "it. Use a measure such as AVaR or StandardDeviation"
        )
    return replace(problem.program(objective), shares=_shares(budgets, problem.rules.assets))


def _shares(budgets: Vector | None, assets: pd.Index) -> Floats:
    given = np.ones(len(assets)) if budgets is None else per_label(budgets, "budgets", assets)
    for j in np.flatnonzero(given <= 0):
        raise InputError(
            f"budgets: each must be above 0, but that of {str(assets[int(j)])!r} is {given[j]:g}. "
            "To hold none of an asset, leave it out of the returns"
        )
    return np.asarray(given / given.sum())


def _require_no_rules(problem: Problem) -> None:
    rules = problem.rules
    others = [str(rule) for rule in rules.rows if rule.name != "budget"]
    others += rules.nonlinear.values()
    others += ["bounds"] * bool(rules.lower.any() or (rules.upper < rules.size).any())
    if others:
        raise InputError(
            f"a risk budget takes no other rule, since the shares already fix the long weights; "
            f"leave out {', '.join(others)}. To check the result against rules, use evaluate"
        )
    if not rules.rows or rules.rows[0].lower <= 0:
        raise InputError(
            "a risk budget holds long positions, so their sum, budget=, must be above 0"
        )


def _riskless(problem: Problem, risk: Criterion, program: Program) -> UnboundedError:
    least = Solver(replace(program, shares=None)).minimize()
    x, assets = least.solution.point, problem.rules.assets
    held = ", ".join(
        f"{x[j]:.0%} in {str(assets[int(j)])!r}" for j in np.argsort(-x)[:3] if x[j] > 0
    )
    return UnboundedError(
        f"there is no risk budget, since every long portfolio must have a positive risk: one with "
        f"{held} has {risk!r} of {problem.unit * least.values[0]:z.3g}. Leave out cash-like "
        "assets, or use a smaller tail or a deviation such as AVaRDeviation"
    )
