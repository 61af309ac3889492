"""The minimal penalty of other probabilities at every node, and how it moves through time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from polyrisk.data.trees.tree import ScenarioTree, grouped
from polyrisk.dynamic.consistency.family import TOLERANCE, Family, RiskEvaluator, reached
from polyrisk.dynamic.consistency.membership import penalties_of
from polyrisk.dynamic.consistency.pasting import under
from polyrisk.dynamic.consistency.proofs import built_on, by_distribution
from polyrisk.dynamic.measures.nested import Conditional, DynamicMeasure, Nested
from polyrisk.dynamic.recursion.payments import payments_of
from polyrisk.dynamic.recursion.steps import matched, schedule, steps_of
from polyrisk.dynamic.recursion.stopping import (
    conditional_distributions,
    descendants,
    stopping_time,
)
from polyrisk.errors import InfeasibleError, InputError
from polyrisk.inputs import Floats, Vector
from polyrisk.lp.highs.model import LinearProgram
from polyrisk.lp.measures.base import Polyhedral


@dataclass(frozen=True, eq=False)
class PenaltyCheck:
    """What holds for one q and one payment, at the nodes that q reaches.

    `cocycle`: each `penalty` is the `one_step` penalty plus the `expected` next one, discounted.
    `supermartingale` and `martingale` are said of `risk + penalty`, whose expected fall is `slack`.
    Discounted to the root, the penalty is `doob_martingale - doob_compensator`.
    """

    nodes: pd.DataFrame
    cocycle: bool
    supermartingale: bool
    martingale: bool


def minimal_penalty(family: Family, tree: ScenarioTree, q: Vector) -> pd.Series:
    """At each node, the most by which a payment's expected loss under q exceeds its risk.

    q holds each node's probability given its parent, or the probabilities of the leaves. For
    coherent measures the penalty is 0 if q lies in the node's envelope, and otherwise infinite.

    >>> from polyrisk import AVaR, Recalculated
    >>> tree = ScenarioTree([-1, 0, 0, 1, 1, 2, 2], [1] + [0.5] * 6)
    >>> minimal_penalty(Recalculated(AVaR(tail=0.5)), tree, [1, 0, 0, 0]).tolist()[:3]
    [inf, 0.0, 0.0]
    """
    ours, other = _convex(family, tree), under(tree, q)
    return pd.Series(_penalties(family, ours, tree, other), tree.names, name="penalty")


def check_penalty(
    family: Family, tree: ScenarioTree, q: Vector, payments: Vector | None = None
) -> PenaltyCheck:
    """The cocycle and supermartingale properties under q, and the penalty's Doob decomposition.

    A strongly consistent family has both for every q. Without `payments`, nothing is paid.
    """
    ours, other = _convex(family, tree), under(tree, q)
    evaluator, discount = RiskEvaluator.of(family, tree, None), ours.discount
    paid = np.zeros(len(tree)) if payments is None else payments_of(tree, payments)
    risks, penalty = evaluator.finite_risks(paid), _penalties(family, ours, tree, other)
    one_step, expected = _one_step(ours, tree, other), discount * _next(other, penalty)
    bounded, here = np.isfinite(penalty), reached(other) & ~tree.is_leaf
    # A conditional risk goes on counting a payment; the others drop it once it is made.
    dropped = 0 if type(family) is Conditional else paid
    margin = TOLERANCE * (evaluator.sizes(paid) + np.abs(risks) + np.where(bounded, penalty, 0))
    today = discount ** tree.stages.astype(float)
    with np.errstate(invalid="ignore"):
        fall = np.where(bounded, penalty - expected, np.inf)
        slack = np.where(tree.is_leaf, 0, fall + risks + dropped - discount * _next(other, risks))
        cocycle = np.isclose(penalty, one_step + expected, TOLERANCE, 1e-12)
    falls = np.where(np.isfinite(fall), today * fall, np.nan)
    compensator = tree.along_paths(np.where(tree.parents < 0, 0, falls[tree.parents]), np.add)
    columns = {
        "penalty": penalty,
        "one_step": one_step,
        "expected": expected,
        "risk": risks,
        "slack": slack,
        "doob_martingale": np.where(bounded, today * penalty, np.nan) + compensator,
        "doob_compensator": compensator,
    }
    holds = (cocycle, slack >= -margin, np.abs(slack) <= margin)
    return PenaltyCheck(pd.DataFrame(columns, tree.names), *(bool(h[here].all()) for h in holds))


def _convex(family: Family, tree: ScenarioTree) -> DynamicMeasure:
    """The family's measures, if they have penalties."""
    RiskEvaluator.of(family, tree, None)
    if (ours := built_on(family)) is None:
        raise InputError(
            "a penalty is a supremum over all payments, so it needs a Nested, Recalculated or "
            f"Conditional family, or the repair of one, not {family!r}"
        )
    for measure in schedule(tree, ours.risk)[0]:
        if abs((getattr(measure, "mass", 1) or 0) - 1) > 1e-12:
            raise InputError(f"{measure!r} is not cash-invariant, so every penalty is infinite")
    return ours


def _next(other: ScenarioTree, values: Floats) -> Floats:
    """The mean over each node's children. An infinity of probability 0 counts for nothing."""
    weighted = other.probabilities * np.where(other.probabilities > 0, values, 0)
    return np.asarray(np.bincount(other.parents + 1, weighted, len(other) + 1)[1:], dtype=float)


def _penalties(
    family: Family, ours: DynamicMeasure, tree: ScenarioTree, other: ScenarioTree
) -> Floats:
    if family is ours and not isinstance(ours, Nested):
        return _static(ours, tree, other)
    penalty = _one_step(ours, tree, other)
    for _, nodes, children in reversed(tree.families):
        q = other.probabilities[children]
        penalty[nodes] += ours.discount * (q * np.where(q > 0, penalty[children], 0)).sum(axis=1)
    return penalty


def _static(family: DynamicMeasure, tree: ScenarioTree, other: ScenarioTree) -> Floats:
    """Each node's penalty for the probabilities of the leaves below it."""
    (measures, chosen), penalty = schedule(tree, family.risk), np.zeros(len(tree))
    inner, nothing = np.flatnonzero(~tree.is_leaf), np.zeros(len(tree))
    for seen, by_q in zip(
        *(conditional_distributions(t, inner, nothing) for t in (tree, other)), strict=True
    ):
        for rows in grouped(np.arange(seen.nodes.size), chosen[seen.nodes]):
            here = seen.nodes[rows]
            measure = matched(measures[chosen[here[0]]], tree, here, seen.leaves[rows])
            penalty[here] = penalties_of(measure, by_q.p[rows], seen.p[rows])
    return penalty


def _one_step(family: DynamicMeasure, tree: ScenarioTree, other: ScenarioTree) -> Floats:
    """The penalty if only payments that are known at the children count."""
    (measures, chosen), penalty = schedule(tree, family.risk), np.zeros(len(tree))
    if isinstance(family, Nested):
        for nodes, children, p, measure in steps_of(tree, family.risk):
            penalty[nodes] = family.discount * penalties_of(
                measure, other.probabilities[children], p
            )
        return penalty
    for _, nodes, children in tree.families:
        for rows in grouped(np.arange(nodes.size), chosen[nodes]):
            here, below = nodes[rows], children[rows]
            measure = measures[chosen[here[0]]]
            if isinstance(measure, Polyhedral) and not by_distribution(measure):
                penalty[here] = [_merged(measure, tree, other, node) for node in here]
            else:
                q, p = other.probabilities[below], tree.probabilities[below]
                penalty[here] = penalties_of(matched(measure, tree, here, below), q, p)
    return penalty


def _merged(measure: Polyhedral, tree: ScenarioTree, other: ScenarioTree, node: int) -> float:
    """0 if some member of an envelope over the leaves gives a node's children their q."""
    (seen,) = conditional_distributions(tree, np.array([node]), np.zeros(len(tree)))
    envelope = matched(measure, tree, seen.nodes, seen.leaves).polyhedral().polytope(seen.p[0])
    owners, _ = descendants(tree, stopping_time(tree, int(tree.stages[node]) + 1))
    children = np.flatnonzero(tree.parents == node)
    merge = scipy.sparse.csr_array(1.0 * (owners[seen.leaves] == children[:, None]))
    rows = scipy.sparse.vstack([envelope.rows, merge @ envelope.image], format="csr")
    sides, zero = np.append(envelope.sides, other.probabilities[children]), np.zeros(rows.shape[1])
    try:
        LinearProgram(zero, zero, envelope.caps, rows, sides, sides).solve()
    except InfeasibleError:
        return np.inf
    return 0.0
