"""One nested risk by several routes: the recursion, the multistage LP and its dual."""

from collections.abc import Sequence

import numpy as np

from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.checks.primal_dual import optima
from polyrisk.dynamic.measures.nested import DynamicMeasure, Nested
from polyrisk.dynamic.recursion.payments import payments_of
from polyrisk.dynamic.recursion.risk_rows import RiskRows, coherent, has_polytope, risk_rows
from polyrisk.dynamic.recursion.steps import Step, as_tree, pooled, steps_of
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector
from polyrisk.lp.checks import verify as static
from polyrisk.lp.checks.shortfall_bounds import fenchel_bound, least_cash, off_simplex
from polyrisk.lp.checks.verify import Verification
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.shortfall import Convex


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
    probabilities must agree, and those probabilities must lie in the envelope. For a convex
    measure, the risk must be that expected loss less the penalty.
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
    ordered = steps_of(tree, risk.risk, stacked=True)
    if not all(has_polytope(step.measure) for step in ordered):
        return _node_by_node(risk, tree, ordered, payments, cvxpy)
    steps = pooled(ordered)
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


def _node_by_node(
    risk: Nested, tree: ScenarioTree, steps: Sequence[Step], payments: Floats, cvxpy: bool
) -> Verification:
    """The primal and the dual each run a recursion of their own, on their own values."""
    risks, worst = risk.value(tree, payments), risk.worst_case(tree, payments)
    primal, dual, q = payments.copy(), payments.copy(), worst["transition"].to_numpy()
    possible, faults = np.ones(len(tree), dtype=bool), []
    for nodes, children, p, measure in steps:
        if isinstance(measure, Convex):
            primal[nodes] -= risk.discount * least_cash(measure, primal[children], p)
            dual[nodes] -= risk.discount * fenchel_bound(measure, dual[children], p)
            possible[children] = measure.models(p).any(axis=0)
            faults.append(off_simplex(q[children]))
            continue
        if not has_polytope(coherent(measure)):
            for node, below, row in zip(nodes, children, p, strict=True):
                above, under = (
                    static.verify(measure, z[below], probabilities=row) for z in (primal, dual)
                )
                primal[node] -= risk.discount * above.primal
                dual[node] -= risk.discount * under.dual
                possible[below] = (row > 0) | (q[below] > 0)
                faults += [above.violation, under.violation]
            continue
        for node, below, row in zip(nodes, children, p, strict=True):
            polytope = measure.polyhedral().polytope(row)
            possible[below] = abs(polytope.image).sum(axis=1) > 0
            for node_values, program in ((primal, polytope.primal), (dual, polytope.dual)):
                size = np.abs(z := node_values[below] * possible[below]).max() or 1.0
                node_values[node] -= risk.discount * size * program(z / size).solve().value
        faults.append(float(measure.penalties(q[children], p).max()))
    counted = np.where(tree.along_paths(possible, np.minimum), payments, 0)
    present = counted * risk.discount ** tree.stages.astype(float)
    penalty = float(worst["total_penalty"].iloc[tree.root]) if "total_penalty" in worst else 0.0
    return Verification(
        measure=risk,
        formula=float(risks[tree.root]),
        primal=0.0 - float(primal[tree.root]),
        dual=0.0 - float(dual[tree.root]),
        attained=0.0 - float(worst["path"].to_numpy() @ present) - penalty,
        cvxpy=static.by_clarabel(lambda x: risk.expression(tree, x), counted) if cvxpy else None,
        violation=float(np.max(faults)),
        scale=float(tree.along_paths(np.abs(present), np.add).max()) or 1.0,
        worst_case=worst,
        penalty=penalty,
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
