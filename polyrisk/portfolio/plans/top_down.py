"""Static plans on large trees, for measures without a polytope.

A static measure sees all the leaves at once, and in so many dimensions plain cuts crawl. But each
node's problem is then a program of one period, with a scenario for each leaf, which the chooser's
methods solve and prove.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polyrisk.dynamic.multistage.deterministic_equivalent import DeterministicEquivalent
from polyrisk.dynamic.recursion.risk_cuts import SHORTFALL
from polyrisk.inputs import Floats, Ints, Progress
from polyrisk.lp.checks.certificate import Certificate
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.methods.chooser import Solver
from polyrisk.lp.outcomes import Outcomes
from polyrisk.lp.program import Program, ProgramRisk
from polyrisk.lp.region import Region
from polyrisk.portfolio.plans.replanning import Replanning, decision_columns


class StaticSolution(NamedTuple):
    """The root's plan, with a bound below its risk. `replanned` is each later node's least risk
    from the state reached, proved within `gap`. The `point` alone is in the LP's units."""

    point: Floats
    lower: float
    replanned: Floats
    gap: float
    breach: float
    imbalance: float


def top_down(
    equivalent: DeterministicEquivalent, stages: Sequence[Replanning], progress: Progress
) -> StaticSolution:
    """Each node plans again, and its plan is adopted if that raises no earlier node's risk."""
    lp, unit = equivalent.lp, equivalent.unit
    point, ceilings = np.clip(0.0, lp.lower, lp.upper), list[Floats]()
    replanned, proofs = np.zeros(len(equivalent.program.tree)), []

    def risks(replanning: Replanning, at: Floats) -> Floats:
        return replanning.risks(equivalent.payments @ at + equivalent.fixed)

    for replanning in stages:
        progress(replanning.stage / len(stages), f"the plans of stage {replanning.stage}")
        for nodes, below, p, measure in replanning.steps:
            for node, leaves, row in zip(nodes, below, p, strict=True):
                revised, proof = _replan(equivalent, point, node, leaves, row, measure)
                replanned[node] = unit * proof.upper
                proofs.append(proof)
                earlier = zip(stages, ceilings, strict=False)
                if all((risks(one, revised) <= ceiling).all() for one, ceiling in earlier):
                    point = revised
        ceilings.append(risks(replanning, point) + SHORTFALL)
    gap = unit * max(abs(proof.gap) for proof in proofs)
    breach = max(proof.residuals["rules"] for proof in proofs)
    fault = max(proof.residuals[name] for proof in proofs for name in ("multipliers", "envelope"))
    return StaticSolution(point, unit * proofs[0].lower, replanned, gap, breach, fault)


def _replan(
    equivalent: DeterministicEquivalent,
    point: Floats,
    node: int,
    leaves: Ints,
    p: Floats,
    measure: Measure,
) -> tuple[Floats, Certificate]:
    """The point with the best decisions in the node's subtree, and their proof."""
    lp, tree = equivalent.lp, equivalent.program.tree
    inside = np.append(tree.along_paths(np.arange(len(tree)) == node, np.maximum) > 0, False)
    own = np.flatnonzero(inside[equivalent.column_owners[: decision_columns(equivalent)]])
    rows = np.flatnonzero(inside[equivalent.row_owners[: equivalent.decision_rows]])
    revised = point.copy()
    revised[own] = 0
    rules, paid = lp.matrix[rows], equivalent.payments[leaves]
    sides = (side[rows] - rules @ revised for side in (lp.row_lower, lp.row_upper))
    returns, nothing = paid[:, own].toarray(), np.zeros(own.size)
    program = Program(
        Outcomes(returns, p, p @ returns, 1.0, nothing),
        Region(lp.lower[own], lp.upper[own], rules[:, own], *sides),
        nothing,
        (ProgramRisk(measure.terms_in(1.0), offset=paid @ revised + equivalent.fixed[leaves]),),
    )
    proof = Solver(program).minimize()
    revised[own] = proof.solution.point
    return revised, proof.certificate
