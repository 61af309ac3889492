"""The best ratio of excess return to risk, by Dinkelbach's method.

If s is the least risk for each unit of excess return, the least `risk - s · excess` is 0. For a
greater s it is negative, and the portfolio that attains it has a smaller s.
"""

import math
from dataclasses import replace

import numpy as np

from polyrisk.data.scenarios import Returns
from polyrisk.data.units import Rate, rate, yearly_spelling
from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Floats, Vector
from polyrisk.lp.checks.certificate import Proof, prove
from polyrisk.lp.methods.chooser import Solver
from polyrisk.lp.precision import SEARCH_TOLERANCE, TOLERANCE
from polyrisk.lp.program import Program
from polyrisk.portfolio.diagnosis.explain import (
    JUST_BELOW,
    cheapest_ray,
    endless,
    explained,
    solved,
)
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.results import Portfolio, portfolio
from polyrisk.portfolio.rules.constraints import Constraints, Criterion
from polyrisk.portfolio.rules.request import Request

_CAPS = (10, 100, 1000)  # on the excess return, in multiples of the greatest of any asset
_CLEAR = 1e-5  # a risk or an excess that is surely more than noise


def maximize_ratio(
    returns: Returns,
    risk: Criterion,
    *,
    risk_free: Rate = 0,
    probabilities: Vector | None = None,
    expected_returns: Vector | None = None,
    constraints: Constraints | None = None,
) -> Portfolio:
    """The portfolio of greatest `(expected return - risk_free · sum of weights) / risk`.

    It is an InfeasibleError if no portfolio beats `risk_free`, a rate for one row or "3%/year",
    and an UnboundedError if one does so with a risk that is not positive.

    >>> from polyrisk import WorstCase
    >>> best = maximize_ratio([[0.06, -0.02], [-0.04, 0.02], [0.01, -0.01]], WorstCase())
    >>> round(best.ratio, 9), best.certificate.ok
    (0.666666667, True)
    """
    problem = Problem.of(returns, probabilities, expected_returns, constraints)
    risk_free = rate(risk_free, "risk_free", problem.scenarios.per_year)
    excess, program = excess_of(problem, risk_free), problem.program(problem.risk(risk))
    try:
        top = solved(problem, _step(problem.program(cost=-excess / max(1, np.abs(excess).max()))))
        start = top.solution.point
        if not top.certificate.ok and excess @ start <= TOLERANCE < -top.certificate.lower:
            raise SolverError("time ran out before a portfolio beat risk_free. Raise time_limit")
        best = float(problem.means @ start) * problem.rules.size
        require_excess(float(excess @ start), risk_free, best)
        slope = program.objective(start) / float(excess @ start)
    except UnboundedError:
        top, slope = None, math.inf
    with explained(problem, program):
        solver = Solver(_step(program))
        safest = _safest(problem, Solver(program.relaxed()) if problem.rules.nonlinear else solver)
    least = -math.inf if safest is None else safest.certificate.lower
    near = False
    if top is None and not program.linear:
        top, slope = _under_a_cap(problem, program, excess)
    elif top is not None and safest is not None and not problem.rules.nonlinear:
        guess, slope = _guessed(solver, excess, safest, top, slope)
        top, near = guess, guess is not top
    proof, slope = _descend(problem, solver, excess, top, slope, near)
    own, gain = proof.values[0], float(excess @ proof.solution.point)
    if not program.linear and own <= SEARCH_TOLERANCE:
        raise riskless()
    ratio, result = gain / own, portfolio(problem, risk, proof, "ratio", -1 / (slope * own))
    # Every portfolio has risk - slope · excess >= lower, so ratio <= (1 - lower / risk) / slope.
    reach, found = 1 / (slope * (least if least > TOLERANCE else own)), proof.certificate
    upper = 1 / slope + reach * max(-found.lower, 0)
    if least <= TOLERANCE and not found.ok:  # a search cut short, and no floor under the risk
        upper = math.inf
    bounds = replace(
        result.certificate, lower=ratio, upper=upper, tolerance=reach * found.tolerance
    )
    asked = Request.of(constraints, probabilities, expected_returns, risk_free=risk_free)
    return replace(result, ratio=ratio, certificate=bounds, request=asked)


def excess_of(problem: Problem, risk_free: float) -> Floats:
    """The coefficients of the excess return, in the unit of a program's risks."""
    excess = problem.means.copy()
    excess[: len(problem.rules.assets)] -= problem.rules.market_values * risk_free
    return excess / problem.scale


def require_excess(excess: float, risk_free: float, best: float) -> None:
    if excess <= TOLERANCE:
        raise InfeasibleError(
            f"no portfolio beats the risk-free rate of {risk_free:g}: the best expected return is "
            f"{best:.6g} per period of the data. Write a yearly rate as "
            f'"{yearly_spelling(risk_free)}"',
            ("risk-free rate",),
        )


def riskless() -> UnboundedError:
    return UnboundedError(
        "there is no best ratio: the least risk is not positive, so a portfolio beats the "
        "risk-free rate at no risk. Leave out cash-like assets, raise the risk-free rate, or use "
        "a deviation such as AVaRDeviation"
    )


def _step(program: Program) -> Program:
    """Any portfolio with a negative objective leads to a better ratio, so a search over holdings
    can leave its time to the next step. Only the last step needs a proof."""
    rules = program.cardinality
    return replace(program, cardinality=rules and replace(rules, enough=-100 * SEARCH_TOLERANCE))


def _safest(problem: Problem, solver: Solver) -> Proof | None:
    """The least risk under the linear rules alone."""
    try:
        return solver.minimize()
    except UnboundedError:
        if not problem.rules.nonlinear:
            raise
        return None


def _guessed(
    solver: Solver, excess: Floats, safest: Proof, best: Proof, slope: float
) -> tuple[Proof, float]:
    """A portfolio near the best, and its slope. Dinkelbach's steps are slow from afar, so two
    guesses go first. Each takes the frontier for Markowitz's hyperbola through the last point."""
    floor, base = safest.values[0], float(excess @ safest.solution.point)
    gain = float(excess @ best.solution.point)
    risk = slope * gain
    for _ in range(2):
        if min(floor, base, risk - floor, gain - base) < _CLEAR:
            break
        squared = (base / floor) ** 2 + (gain - base) ** 2 / (risk**2 - floor**2)
        guess = 1 / math.sqrt(squared)
        proof = solver.minimize(-guess * excess, near=0.8 * slope < guess)
        risk, gain = proof.values[0], float(excess @ proof.solution.point)
        if risk < slope * gain:
            best, slope = proof, risk / gain
    return best, slope


def _under_a_cap(problem: Problem, program: Program, excess: Floats) -> tuple[Proof, float]:
    """The best portfolio and its slope, where the excess is unbounded and the frontier is curved,
    so that no trade-off near the slope of its ray has an optimum. The ratio is quasi-concave: a
    best one that stays below a cap on the excess is the best of all."""
    gain, trade = excess / np.abs(excess).max(), None
    for cap in _CAPS:
        capped = replace(program, region=program.region.with_row(gain, -np.inf, cap))
        try:
            top = Solver(replace(capped, region=capped.region.with_row(gain, cap, cap))).minimize()
        except InfeasibleError:  # the rules ask for more
            continue
        first = top.values[0] / float(excess @ top.solution.point)
        best, slope = _descend(problem, Solver(_step(capped)), excess, top, first)
        if gain @ (trade := best.solution.point) < 0.9 * cap:
            return best, slope
    if trade is None:
        raise SolverError("every portfolio within the rules has a huge leverage. Rescale them")
    raise endless(problem, trade, f"takes the ratio towards about {1 / slope:.4g}")


def _descend(
    problem: Problem,
    solver: Solver,
    excess: Floats,
    best: Proof | None,
    slope: float,
    near: bool = False,
) -> tuple[Proof, float]:
    """The proof that no portfolio has less risk for its excess than `slope`, at one that has it.
    Without a first portfolio `best`, the excess is unbounded, and a ray gives the first slope."""
    program, ray = solver.program, None
    if best is None:
        ray, slope = cheapest_ray(problem, program, excess)
        slope *= JUST_BELOW
    while slope > TOLERANCE:
        with explained(problem, program):
            proof = solver.minimize(-slope * excess, near=near)
        point, value = proof.solution.point, proof.certificate.upper
        gain, noise = float(excess @ point), proof.certificate.precision
        if value < -1e-3 * proof.certificate.tolerance and gain > noise:
            near, best, slope = -value < 0.4 * slope * gain, proof, proof.values[0] / gain
        elif value < -proof.certificate.tolerance:
            break  # a negative risk at no excess, and so a risk of 0 at some excess
        elif abs(value) <= proof.certificate.tolerance and gain > 1e3 * noise:
            return proof, slope
        elif best is not None:  # cash at the risk-free rate ties with it, or time has run out
            moved = prove(program, replace(proof.solution, point=best.solution.point))
            return replace(moved, certificate=proof.certificate, readings=best.readings), slope
        else:
            assert ray is not None
            raise endless(problem, ray, f"takes the ratio towards {1 / slope:.6g}")
    raise riskless()
