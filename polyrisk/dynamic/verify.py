"""One nested risk by several routes: the recursion, the multistage LP and its dual."""

from collections.abc import Sequence

import numpy as np

from polyrisk.data.tree import ScenarioTree
from polyrisk.dynamic.measures import DynamicMeasure, Nested
from polyrisk.dynamic.payments import payments_of
from polyrisk.dynamic.programs import optima
from polyrisk.dynamic.risk_rows import RiskRows, risk_rows
from polyrisk.dynamic.steps import Step, as_tree, pooled, steps_of
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector
from polyrisk.lp import verify as static
from polyrisk.lp.measure import Measure
from polyrisk.lp.verify import Verification


def verify(
    risk: Measure | Nested,
    outcomes: Vector | None = None,
    *,
    probabilities: Vector | None = None,
    tree: ScenarioTree | None = None,
    cvxpy: bool = False,
) -> Verification:
    """Check a measure's dual representation on these outcomes, or a nested one's on a `tree`.

    The formula, the primal LP, the dual LP and the expected loss under the worst-case
    probabilities must agree, and those probabilities must lie in the envelope.
    `cvxpy=True` adds the measure's cvxpy expression, solved by Clarabel instead of HiGHS.

    >>> from polyrisk import AVaR
    >>> tree = ScenarioTree([-1, 0, 0, 1, 1, 2, 2], [1] + [0.5] * 6)
    >>> check = verify(Nested(AVaR(tail=0.5)), [0, -4, -2, -3], tree=tree)
    >>> check.formula, check.primal, check.dual, check.ok
    (4.0, 4.0, 4.0, True)
    """
    if isinstance(risk, Nested):
        if tree is None or probabilities is not None:
            raise InputError("to verify a nested measure give tree=, which holds the probabilities")
        return _on_tree(risk, tree, payments_of(as_tree(tree), outcomes), cvxpy)
    if tree is not None or isinstance(risk, DynamicMeasure):
        raise InputError(f"only Nested(...) has a multistage LP to verify on a tree, not {risk!r}")
    if outcomes is None:
        raise InputError("give the outcomes on which to verify the measure")
    return static.verify(risk, outcomes, probabilities=probabilities, cvxpy=cvxpy)


def _on_tree(risk: Nested, tree: ScenarioTree, payments: Floats, cvxpy: bool) -> Verification:
    steps = pooled(steps_of(tree, risk.risk))
    rows = risk_rows(steps, len(tree))
    risks, worst = risk.value(tree, payments), risk.worst_case(tree, payments)

    # Solvers' tolerances are absolute, so they get sums of about 1, from the paths that can count.
    possible = tree.along_paths((abs(rows.image).sum(axis=1) > 0) | (tree.parents < 0), np.minimum)
    counted = np.where(possible, payments, 0)
    present = counted * risk.discount ** tree.stages.astype(float)
    scale = float(tree.along_paths(np.abs(present), np.add).max()) or 1.0
    primal, dual = optima(tree, rows, present / scale)
    return Verification(
        measure=risk,
        formula=float(risks[tree.root]),
        primal=scale * primal,
        dual=scale * dual,
        attained=0.0 - float(worst["path"].to_numpy() @ present),
        cvxpy=scale * static.by_clarabel(lambda x: risk.expression(tree, x), counted / scale)
        if cvxpy
        else None,
        violation=_violation(steps, rows, risks, worst["transition"].to_numpy()),
        scale=scale,
        worst_case=worst,
    )


def _violation(steps: Sequence[Step], rows: RiskRows, risks: Floats, q: Floats) -> float:
    """How far the transitions q lie from their envelopes, at every node, reached or not."""
    y, first = np.zeros(rows.row_owners.size), np.zeros(risks.size, dtype=np.intp)
    owners, starts = np.unique(rows.row_owners, return_index=True)
    first[owners] = starts
    for nodes, children, p, measure in steps:
        witness = np.hstack([t.witness(-risks[children], p) for t in measure.polyhedral().terms])
        y[first[nodes, None] + np.arange(witness.shape[1])] = witness
    excess = y @ rows.matrix - rows.cost.sum(axis=0)
    image = rows.image @ y
    faults = [np.abs(image[step.children] - q[step.children]).ravel() for step in steps]
    faults += [-y, np.where(np.isinf(rows.lower), np.abs(excess), excess)]
    return float(np.concatenate(faults).max(initial=0)) + 0.0
