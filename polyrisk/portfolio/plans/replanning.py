"""Planning again at one stage: each node applies a static measure to all the leaves below it."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from polyrisk.data.trees.tree import ScenarioTree, grouped
from polyrisk.dynamic.multistage.deterministic_equivalent import DeterministicEquivalent
from polyrisk.dynamic.recursion.risk_cuts import Hulls
from polyrisk.dynamic.recursion.risk_rows import risk_rows
from polyrisk.dynamic.recursion.steps import Step, matched
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.highs.model import LinearProgram, Optimum
from polyrisk.lp.measures.base import Measure

ZERO_MULTIPLIER = 1e-9  # a smaller multiplier is rounding, and the objective is indifferent


@dataclass(frozen=True, eq=False)
class Replanning:
    """The decision `nodes` of a stage. Each step leads from some of them straight to leaves."""

    stage: int
    nodes: Ints
    steps: tuple[Step, ...]

    @classmethod
    def of(cls, tree: ScenarioTree, risk: Measure, stage: int) -> "Replanning":
        marks = np.where((tree.stages == stage) & ~tree.is_leaf, np.arange(len(tree)), -1)
        ancestors = tree.along_paths(marks, np.maximum)
        p = tree.along_paths(np.where(tree.stages > stage, tree.probabilities, 1), np.multiply)
        leaves = np.flatnonzero(tree.is_leaf & (ancestors >= 0))
        leaves = leaves[np.argsort(ancestors[leaves], kind="stable")]
        sizes, steps = np.bincount(ancestors[leaves]), []
        for alike in grouped(leaves, sizes[ancestors[leaves]]):
            below = alike.reshape(-1, sizes[ancestors[alike[0]]])
            nodes = ancestors[below[:, 0]]
            steps.append(Step(nodes, below, p[below], matched(risk, tree, nodes, below)))
        return cls(stage, np.flatnonzero(marks >= 0), tuple(steps))

    def risks(self, payments: Floats) -> Floats:
        """The risk at each node, by the direct formula."""
        found = np.empty(payments.size)
        for nodes, leaves, p, measure in self.steps:
            found[nodes] = measure.value(payments[leaves], p)
        return found[self.nodes] + 0.0

    def program(
        self, equivalent: DeterministicEquivalent, lp: LinearProgram, point: Floats
    ) -> tuple[LinearProgram, Hulls]:
        """Minimise the sum of their risks within `lp`, whose first columns are the decisions.
        Those of earlier stages have been taken, and stay as at `point`. The hulls complete
        the program of a measure without a polytope."""
        tree, width = equivalent.program.tree, decision_columns(equivalent)
        risk, owners = risk_rows(self.steps, len(tree)), equivalent.column_owners[:width]
        past = np.flatnonzero((owners >= 0) & (tree.stages[owners] < self.stage))
        lower, upper = lp.lower.copy(), lp.upper.copy()
        lower[past] = upper[past] = point[past]
        paid = risk.image.T.tocsr() @ equivalent.payments[:, :width]
        paid.resize((paid.shape[0], lp.cost.size))
        floors = -equivalent.fixed @ risk.image
        program = LinearProgram(
            np.append(np.zeros(lp.cost.size), risk.cost.sum(axis=0)),
            np.append(lower, risk.lower),
            np.append(upper, np.full(risk.lower.size, np.inf)),
            scipy.sparse.block_array([[lp.matrix, None], [paid, risk.matrix]], format="csr"),
            np.append(lp.row_lower, floors),
            np.append(lp.row_upper, floors + np.inf),
        )
        return program, risk.hulls(lp.cost.size, equivalent.payments[:, :width], equivalent.fixed)


def decision_columns(equivalent: DeterministicEquivalent) -> int:
    return int(equivalent.risk_columns[equivalent.lp_nodes[0]])


def rules_from(equivalent: DeterministicEquivalent, stage: int) -> LinearProgram:
    """The decisions with their rules from this stage on, and no objective."""
    lp, width, stages = equivalent.lp, decision_columns(equivalent), equivalent.program.tree.stages
    rows = np.flatnonzero(stages[equivalent.row_owners[: equivalent.decision_rows]] >= stage)
    bounds, sides = (lp.lower[:width], lp.upper[:width]), (lp.row_lower[rows], lp.row_upper[rows])
    return LinearProgram(np.zeros(width), *bounds, lp.matrix[rows][:, :width], *sides)


def optimal_face(lp: LinearProgram, best: Optimum) -> LinearProgram:
    """The LP with only its optima left. By complementary slackness, they are the points at which
    every bound and row that has a price binds."""
    lower, upper = _pinned(lp.lower, lp.upper, lp.cost - best.duals @ lp.matrix)
    row_lower, row_upper = _pinned(lp.row_lower, lp.row_upper, best.duals)
    return replace(lp, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def _pinned(lower: Floats, upper: Floats, prices: Floats) -> tuple[Floats, Floats]:
    side = np.where(prices > 0, lower, upper)
    binds = (np.abs(prices) > ZERO_MULTIPLIER) & np.isfinite(side)
    return np.where(binds, side, lower), np.where(binds, side, upper)
