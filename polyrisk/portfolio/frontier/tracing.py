"""The search for a portfolio frontier."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from polyrisk.data.scenarios import Returns
from polyrisk.errors import InputError, UnboundedError
from polyrisk.inputs import Progress, Vector, count, listing, number
from polyrisk.lp.checks.certificate import Proof
from polyrisk.lp.measures.terms import Term
from polyrisk.lp.methods.chooser import Solver
from polyrisk.lp.precision import TOLERANCE
from polyrisk.portfolio.diagnosis.explain import JUST_BELOW, cheapest_ray, endless, explained
from polyrisk.portfolio.frontier.columns import corner_table
from polyrisk.portfolio.frontier.corners import Support, trace
from polyrisk.portfolio.frontier.curve import Frontier, Ray, Vertex
from polyrisk.portfolio.frontier.points import solve_points
from polyrisk.portfolio.frontier.sandwich import approximate
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.rules.constraints import Constraints, Criterion
from polyrisk.portfolio.rules.request import Request

POINTS = 20
_NEAR_RAY = 1e-4  # a curve only nears its ray's slope, and this close takes much leverage


def efficient_frontier(
    returns: Returns,
    risk: Criterion,
    *,
    tolerance: float = 1e-4,
    points: int = POINTS,
    probabilities: Vector | None = None,
    expected_returns: Vector | None = None,
    constraints: Constraints | None = None,
    progress: Progress | None = None,
) -> Frontier:
    """The least risk at every expected return, to within `tolerance` of the range of risk.
    Tolerance 0 gives every corner of a polyhedral frontier. With few holdings, the frontier is
    solved at so many `points` instead. `progress` is called with the share done and a short text.

    >>> from polyrisk import WorstCase
    >>> frontier = efficient_frontier([[0.09, 0.0], [-0.04, 0.0]], WorstCase())
    >>> frontier.corners[["expected_return", "risk"]].round(9).to_numpy().tolist()
    [[0.0, 0.0], [0.025, 0.04]]
    >>> frontier.at(risk=0.01).weights.round(9).tolist()
    [0.25, 0.75]
    """
    tolerance = number(tolerance, "tolerance", 0, 1)
    problem = Problem.of(returns, probabilities, expected_returns, constraints)
    points = count(points, "points")
    if problem.rules.selection.rules:
        found: Frontier = solve_points(problem, risk, points, progress)
    else:
        found = _traced(problem, risk, tolerance, progress)
    return replace(found, request=Request.of(constraints, probabilities, expected_returns))


def _traced(
    problem: Problem, risk: Criterion, tolerance: float, progress: Progress | None
) -> Frontier:
    objective, gain = problem.risk(risk), problem.means / problem.mean_scale
    program = problem.program(objective)
    if not (tolerance or program.linear):
        curved = [r.name for r in program.risks if not all(isinstance(t, Term) for t in r.terms)]
        raise InputError(
            "tolerance 0 asks for every corner, but the frontier is curved under "
            f"{listing(curved or problem.rules.convex)}, and a curve has no corners. Give a "
            "positive tolerance, such as 1e-4"
        )
    solver = Solver(program)

    def support(slope: float, proof: Proof, value: float) -> Support[Vertex]:
        v, gap = proof.solution.point, abs(proof.certificate.gap)
        vertex = Vertex(
            v, proof.solution.multipliers, proof.reduced_costs, proof.solution.halfspace
        )
        return Support(float(gain @ v), value, slope, gap, vertex)

    def solve(slope: float) -> Support[Vertex]:
        proof = solver.minimize(-slope * gain)
        return support(slope, proof, proof.values[0])

    with explained(problem, program):
        least = solve(0)
    try:
        proof, ray = Solver(problem.program(cost=-gain)).minimize(), None
        top = support(math.inf, proof, program.objective(proof.solution.point))
    except UnboundedError:
        if problem.rules.convex:
            raise InputError(
                "the expected return has no limit under these rules, and beyond its last point a "
                "frontier under convex rules need not follow a ray. Give finite bounds, or a "
                "gross exposure"
            ) from None
        direction, slope = cheapest_ray(problem, program, gain)
        if slope <= max([TOLERANCE, *(term.precision for term in objective.terms)]):
            raise endless(problem, direction, "adds expected return at no risk") from None
        weights = pd.Series(direction[: len(problem.rules.assets)], problem.rules.assets)
        short = 0 if program.linear else min(max(tolerance, _NEAR_RAY), 0.5)
        rate = slope * problem.scale / problem.mean_scale
        ray = Ray(weights / problem.mean_scale, rate, short * rate)
        top = solve(min(JUST_BELOW, 1 - short) * slope)
    search = trace if program.linear else approximate
    curve = search(solve, least, top, tolerance, progress)
    rules = problem.rules
    points = np.array([corner.solution.point for corner in curve.corners])
    held = np.clip(points[:, : len(rules.assets)] * rules.size, rules.lower, rules.upper)
    return Frontier(
        risk,
        corner_table(problem, objective, curve.corners, top.slope),
        pd.DataFrame(held, columns=rules.assets).rename_axis("corner"),
        curve.error * problem.unit,
        ray,
        _problem=problem.owned(),
        _curve=curve,
    )
