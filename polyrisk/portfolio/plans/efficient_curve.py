"""The efficient multi-period frontier: the corner search on the deterministic equivalent."""

import math

import numpy as np

from polyrisk.dynamic.multistage.deterministic_equivalent import DeterministicEquivalent
from polyrisk.dynamic.multistage.solve import TOLERANCE, scale_of
from polyrisk.dynamic.recursion.risk_cuts import SHORTFALL, CutModel, Cuts, priced
from polyrisk.errors import SolverError, UnboundedError
from polyrisk.inputs import Floats, Progress
from polyrisk.lp.checks.certificate import Certificate, dual_terms
from polyrisk.lp.highs.model import LinearProgram, Optimum
from polyrisk.portfolio.frontier.corners import Curve, Support, trace
from polyrisk.portfolio.plans.rebalancing import Rebalancing
from polyrisk.portfolio.plans.replay import replay_plan


def shares_of(slope: float) -> tuple[float, float]:
    """The weights of the risk and of the expected wealth in a trade-off."""
    return (0, 1) if slope == math.inf else (1 / (1 + slope), slope / (1 + slope))


class TradeOffs:
    """A warm model for the least `risk - slope · expected wealth`, in the LP's units."""

    def __init__(self, problem: Rebalancing, equivalent: DeterministicEquivalent) -> None:
        lp, p = equivalent.lp, problem.tree.path_probabilities * problem.tree.is_leaf
        self._gains, self.paid_in = (
            np.zeros(lp.cost.size),
            float(p @ problem.flows) / equivalent.unit,
        )
        held = equivalent.inherited[:, : len(problem.assets)]
        np.add.at(
            self._gains, held, p[:, None] * problem.growth * (equivalent.size / equivalent.unit)
        )
        self._own, self._hulls, self._duals = lp, equivalent.hulls, np.empty(0)
        # A change of costs leaves the basis feasible, for the primal simplex. A cut does not.
        self._model = CutModel(lp, [self._hulls], simplex_strategy=1 if self._hulls.steps else 4)
        # What a hull understates adds up along a path.
        self._shortfall = max(TOLERANCE / (4 * problem.tree.depth), SHORTFALL)

    @property
    def lp(self) -> LinearProgram:
        return self._model.lp

    @property
    def cuts(self) -> list[Cuts]:
        return self._model.cuts

    def solve(self, slope: float) -> Optimum:
        if self._duals.size > 3 * self._own.row_lower.size:  # old cuts slow every pivot
            self._keep_priced_cuts()
        on_risk, on_mean = shares_of(slope)
        self._model.set_costs(on_risk * self._own.cost - on_mean * self._gains)
        optimum = self._model.solve(self._shortfall if on_risk else math.inf)
        self._duals = optimum.duals
        return optimum

    def _keep_priced_cuts(self) -> None:
        old = list(priced(self.cuts, self._duals[self._own.row_lower.size :]))
        self._model = CutModel(self._own, [self._hulls])
        for cuts, prices in old:
            if prices.any():
                self._model.add(cuts.only(np.flatnonzero(prices)))


def committed_curve(
    problem: Rebalancing, equivalent: DeterministicEquivalent, tolerance: float, progress: Progress
) -> Curve[Floats]:
    """The curve in the LP's units. A corner's solution is its holdings, in the user's."""
    model = TradeOffs(problem, equivalent)

    def solve(slope: float) -> Support[Floats]:
        (on_risk, on_mean), (_, point, duals) = shares_of(slope), model.solve(slope)
        # Off the worst paths the LP's risks are mere upper bounds, so the recursion is asked.
        found = replay_plan(problem, equivalent, point)
        terms = dual_terms(model.lp, point, duals)
        mean, risk = found.expected_wealth / equivalent.unit, found.nested_risk / equivalent.unit
        scale = scale_of(1, np.array([mean, risk]))
        proof = Certificate(
            float(terms.rows.sum() + terms.columns.sum()) - on_mean * model.paid_in,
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
