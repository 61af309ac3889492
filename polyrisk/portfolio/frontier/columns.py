"""The table of a frontier's corners, and the trade-off weights for which each is the best."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from polyrisk.inputs import Floats
from polyrisk.lp.measures.terms import Mean
from polyrisk.lp.program import ProgramRisk
from polyrisk.portfolio.frontier.corners import Support
from polyrisk.portfolio.frontier.curve import Vertex
from polyrisk.portfolio.problem import Problem


def corner_table(
    problem: Problem,
    risk: ProgramRisk,
    corners: Sequence[Support[Vertex]],
    last_slope: float = math.inf,
) -> pd.DataFrame:
    points = np.array([corner.solution.point for corner in corners])
    means = points @ problem.means * problem.rules.size
    risks, gaps = problem.unit * np.array([(c.risk, c.gap) for c in corners]).T
    columns = {"expected_return": means, "risk": risks}
    columns["deviation"] = deviations(problem, risk, points, risks)
    columns |= trade_offs(risk, means, risks, last_slope * problem.scale / problem.mean_scale)
    return pd.DataFrame(columns | {"gap": gaps}).rename_axis("corner") + 0.0


def _mass_and_share(risk: ProgramRisk) -> tuple[float, float]:
    """A measure is `-mass · E Z + share · deviation`. That needs no homogeneity. A measure that
    cash does not shift by a fixed amount has no mass, and is its own deviation."""
    mass = sum(term.mass or 0 for term in risk.terms)
    return mass, sum(term.weight for term in risk.terms if not isinstance(term, Mean)) or 1


def deviations(problem: Problem, risk: ProgramRisk, points: Floats, risks: Floats) -> Floats:
    mass, share = _mass_and_share(risk)
    offset = 0 if risk.offset is None else problem.scenarios.p @ risk.offset
    seen = problem.unit * (points @ problem.outcomes.mean + offset)
    return np.asarray((risks + mass * seen) / share)


def trade_offs(risk: ProgramRisk, means: Floats, risks: Floats, beyond: float) -> dict[str, Floats]:
    """An edge of slope s is where the trade-off weight is `share / (s + mass)`."""
    (mass, share), (before, after) = _mass_and_share(risk), _slopes(means, risks, beyond)
    with np.errstate(divide="ignore"):
        return {"weight_from": share / (after + mass), "weight_to": share / (before + mass)}


def _slopes(means: Floats, risks: Floats, beyond: float) -> tuple[Floats, Floats]:
    """The slopes of the convex hull on each side of each point. A solved point that lies above
    the hull is the best for no trade-off, and has NaN."""
    hull: list[int] = []

    def slope(i: int, j: int) -> float:
        return float((risks[j] - risks[i]) / (means[j] - means[i]))

    for k in range(means.size):
        while len(hull) > 1 and slope(hull[-2], hull[-1]) > slope(hull[-1], k) * (1 + 1e-6):
            hull.pop()
        hull.append(k)
    edges = np.r_[0, list(map(slope, hull, hull[1:])), beyond]
    before, after = np.full((2, means.size), np.nan)
    before[hull], after[hull] = edges[:-1], edges[1:]
    return before, after
