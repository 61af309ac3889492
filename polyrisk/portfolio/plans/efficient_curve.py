"""The efficient multi-period frontier: the corner search on the deterministic equivalent."""

import math
from dataclasses import replace

import numpy as np

from polyrisk.dynamic.multistage.deterministic_equivalent import DeterministicEquivalent
from polyrisk.dynamic.multistage.solve import TOLERANCE, scale_of
from polyrisk.dynamic.recursion.risk_cuts import SHORTFALL, CutModel
from polyrisk.errors import SolverError, UnboundedError
from polyrisk.inputs import Floats, Progress
from polyrisk.lp.checks.certificate import Certificate, dual_terms
from polyrisk.lp.highs.model import LinearProgram
from polyrisk.portfolio.frontier.corners import Curve, Support, trace
from polyrisk.portfolio.plans.rebalancing import Rebalancing
from polyrisk.portfolio.plans.replay import replay_plan


def committed_curve(
    problem: Rebalancing, equivalent: DeterministicEquivalent, tolerance: float, progress: Progress
) -> Curve[Floats]:
    """The curve in the LP's units. A corner's solution is its holdings, in the user's."""
    lp, p = equivalent.lp, problem.tree.path_probabilities * problem.tree.is_leaf
    gains, paid_in = np.zeros(lp.cost.size), float(p @ problem.flows) / equivalent.unit
    held = equivalent.inherited[:, : len(problem.assets)]
    np.add.at(gains, held, p[:, None] * problem.growth * (equivalent.size / equivalent.unit))
    # A change of costs leaves the basis feasible, for the primal simplex. A cut does not.
    model = CutModel(lp, [equivalent.hulls], simplex_strategy=1 if equivalent.hulls.steps else 4)

    shortfall = max(TOLERANCE / (4 * problem.tree.depth), SHORTFALL)  # it adds up along a path

    def solve(slope: float) -> Support[Floats]:
        nonlocal model
        on_risk, on_mean = (0, 1) if slope == math.inf else (1 / (1 + slope), slope / (1 + slope))
        cost = on_risk * lp.cost - on_mean * gains
        model.set_costs(cost)
        _, point, duals = model.solve(shortfall if on_risk else math.inf)
        # Off the worst paths the LP's risks are mere upper bounds, so the recursion is asked.
        found = replay_plan(problem, equivalent, point)
        terms = dual_terms(model.lp, point, duals)
        if model.lp.row_lower.size > 3 * lp.row_lower.size:  # old cuts slow every pivot
            model = CutModel(_priced(model.lp, duals, lp.row_lower.size), [equivalent.hulls])
        mean, risk = found.expected_wealth / equivalent.unit, found.nested_risk / equivalent.unit
        scale = scale_of(1, np.array([mean, risk]))
        proof = Certificate(
            float(terms.rows.sum() + terms.columns.sum()) - on_mean * paid_in,
            on_risk * risk - on_mean * mean,
            TOLERANCE * scale,
            {"rules": found.breach / scale, "multipliers": terms.imbalance},
            precision=TOLERANCE,
        )
        if not proof.ok:
            raise SolverError(
                f"a point of the frontier failed its check: {proof}, {proof.residuals}"
            )
        return Support(mean, risk, slope, max(proof.gap, 0) / (on_risk or 1), found.held)

    try:
        least, top = solve(0), solve(math.inf)
    except UnboundedError:
        raise UnboundedError(
            "the frontier has no end: short sales on this tree raise the expected wealth without "
            "limit. Bound the weights"
        ) from None
    return trace(solve, least, top, tolerance, progress)


def _priced(lp: LinearProgram, duals: Floats, own: int) -> LinearProgram:
    """The program with its `own` first rows, and the cuts that have a price."""
    kept = np.flatnonzero((duals != 0) | (np.arange(duals.size) < own))
    return replace(
        lp, matrix=lp.matrix[kept], row_lower=lp.row_lower[kept], row_upper=lp.row_upper[kept]
    )
