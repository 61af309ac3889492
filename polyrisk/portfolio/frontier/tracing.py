"""The search for a portfolio frontier."""

import math

import numpy as np
import pandas as pd

from polyrisk.data.scenarios import Returns
from polyrisk.errors import InputError, UnboundedError
from polyrisk.inputs import Floats, Progress, Vector, listing, number
from polyrisk.lp.checks.certificate import Proof
from polyrisk.lp.measures.terms import Mean
from polyrisk.lp.methods.chooser import Solver
from polyrisk.lp.precision import TOLERANCE
from polyrisk.lp.program import ProgramRisk
from polyrisk.portfolio.diagnosis.explain import JUST_BELOW, cheapest_ray, endless, explained
from polyrisk.portfolio.frontier.corners import Curve, Support, trace
from polyrisk.portfolio.frontier.curve import Frontier, Ray, Vertex
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.rules.constraints import Constraints, Criterion


def efficient_frontier(
    returns: Returns,
    risk: Criterion,
    *,
    tolerance: float = 1e-4,
    probabilities: Vector | None = None,
    expected_returns: Vector | None = None,
    constraints: Constraints | None = None,
    progress: Progress | None = None,
) -> Frontier:
    """The least risk at every expected return, to within `tolerance` of the range of risk.
    Tolerance 0 gives every corner. `progress` is called with the share done and a short text.

    >>> from polyrisk import WorstCase
    >>> frontier = efficient_frontier([[0.09, 0.0], [-0.04, 0.0]], WorstCase())
    >>> frontier.corners[["expected_return", "risk"]].round(9).to_numpy().tolist()
    [[0.0, 0.0], [0.025, 0.04]]
    >>> frontier.at(risk=0.01).weights.round(9).tolist()
    [0.25, 0.75]
    """
    tolerance = number(tolerance, "tolerance", 0, 1)
    problem = Problem.of(returns, probabilities, expected_returns, constraints)
    if problem.rules.nonlinear:
        raise InputError(
            f"a frontier needs linear rules, and {listing(problem.rules.nonlinear)} is not. "
            "Solve for each target with minimize_risk(min_return=...) instead"
        )
    objective, gain = problem.risk(risk), problem.means / problem.mean_scale
    program = problem.program(objective)
    solver = Solver(program)

    def support(slope: float, proof: Proof, value: float) -> Support[Vertex]:
        v, gap = proof.solution.point, abs(proof.certificate.gap)
        vertex = Vertex(v, proof.solution.multipliers, proof.reduced_costs)
        return Support(float(gain @ v), value, slope, gap, vertex)

    def solve(slope: float) -> Support[Vertex]:
        proof = solver.minimize(-slope * gain)
        return support(slope, proof, proof.values[0])

    with explained(problem, program):
        least = solve(0)
    try:
        proof, ray = Solver(problem.program(cost=-gain)).minimize(), None
        top = support(math.inf, proof, objective.value(proof.outcomes, problem.scenarios.p))
    except UnboundedError:
        direction, slope = cheapest_ray(problem, program, gain)
        if slope <= TOLERANCE:
            raise endless(problem, direction, "adds expected return at no risk") from None
        weights = pd.Series(direction[: len(problem.rules.assets)], problem.rules.assets)
        ray = Ray(weights / problem.mean_scale, slope * problem.scale / problem.mean_scale)
        top = solve(JUST_BELOW * slope)
    curve = trace(solve, least, top, tolerance, progress)
    rules = problem.rules
    points = np.array([corner.solution.point for corner in curve.corners])
    held = np.clip(points[:, : len(rules.assets)] * rules.size, rules.lower, rules.upper)
    return Frontier(
        risk,
        _corner_table(problem, objective, curve, points, top.slope),
        pd.DataFrame(held, columns=rules.assets).rename_axis("corner"),
        curve.error * problem.unit,
        ray,
        _problem=problem.owned(),
        _curve=curve,
    )


def _corner_table(
    problem: Problem, risk: ProgramRisk, curve: Curve[Vertex], points: Floats, last_slope: float
) -> pd.DataFrame:
    """A measure is `-mass · E Z + share · deviation`, so an edge of slope s is where the
    trade-off weight is `share / (s + mass)`."""
    mass = sum(term.mass or 0 for term in risk.terms)
    share = sum(term.weight for term in risk.terms if not isinstance(term, Mean)) or 1
    means = points @ problem.means * problem.rules.size
    risks, gaps = problem.unit * np.array([(c.risk, c.gap) for c in curve.corners]).T
    offset = 0 if risk.offset is None else problem.scenarios.p @ risk.offset
    seen = problem.unit * (points @ problem.outcomes.mean + offset)
    beyond = last_slope * problem.scale / problem.mean_scale
    with np.errstate(divide="ignore"):
        weights = share / (np.r_[0, np.diff(risks) / np.diff(means), beyond] + mass)
    columns = {"expected_return": means, "risk": risks, "deviation": (risks + mass * seen) / share}
    columns |= {"weight_from": weights[1:], "weight_to": weights[:-1], "gap": gaps}
    return pd.DataFrame(columns).rename_axis("corner") + 0.0
