"""The plan of least static risk, and the later nodes at which it would be abandoned."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.display import card
from polyrisk.dynamic.multistage.deterministic_equivalent import (
    DeterministicEquivalent,
    deterministic_equivalent,
)
from polyrisk.dynamic.multistage.solve import TOLERANCE, scale_of
from polyrisk.dynamic.recursion.risk_cuts import SHORTFALL, CutModel
from polyrisk.dynamic.recursion.steps import one_step
from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Floats, Progress, silent
from polyrisk.lp.checks.certificate import Certificate, dual_terms
from polyrisk.lp.highs.model import LinearProgram, Optimum
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.plans.arbitrage import warn_of_arbitrage
from polyrisk.portfolio.plans.plan import best_plan
from polyrisk.portfolio.plans.rebalancing import Rebalancing
from polyrisk.portfolio.plans.replanning import Replanning, optimal_face, rules_from
from polyrisk.portfolio.plans.replay import replay_plan
from polyrisk.portfolio.plans.top_down import StaticSolution, top_down

FEW_NODES, FEW_ROUNDS = 50, 250  # within which plain risk cuts are worth a try


@dataclass(frozen=True, eq=False, repr=False)
class StaticPlan:
    """The `holdings` of least `risk` over all leaves at once, and their `nested_risk`.

    At each decision node, `regret` has the risk over the leaves below if the plan is `kept`; the
    least risk if it is `replanned` from the state reached; the `gain`; and whether the investor
    there `abandons` the plan, which can then be done only by raising the risk at an earlier node.
    """

    tree: ScenarioTree
    measure: Measure
    risk: float
    expected_wealth: float
    nested_risk: float
    holdings: pd.DataFrame
    regret: pd.DataFrame
    certificate: Certificate

    def __repr__(self) -> str:
        figures = f"risk={self.risk:.10g}, expected_wealth={self.expected_wealth:.10g}"
        left = f"abandoned at {self.regret['abandons'].sum():,} of {len(self.regret):,} nodes"
        return f"StaticPlan({figures}, {left})"

    def _repr_html_(self) -> str:
        figures = {"Risk": self.risk, "Nested risk": self.nested_risk}
        figures["Expected final wealth"] = self.expected_wealth
        tables = {"Holdings": self.holdings, "Regret": self.regret}
        return card(f"Static plan on {self.tree!r}", figures, tables)


def plan_static(
    tree: ScenarioTree, risk: Measure, *, progress: Progress | None = None, **plan: Any
) -> StaticPlan:
    """The trades that minimise the risk of the final payment as seen from the root, under the
    probabilities of whole paths. `plan` is as for `plan_portfolio`.

    >>> from polyrisk import ScenarioTree, WorstCase
    >>> tree = ScenarioTree([-1, 0, 0], [1, 0.5, 0.5], [[0, 0], [0.3, -0.1], [-0.1, 0.3]])
    >>> plan_static(tree, WorstCase())
    StaticPlan(risk=-1.1, expected_wealth=1.1, abandoned at 0 of 1 nodes)
    """
    problem, risk = Rebalancing.of(tree, **plan), one_step(risk)
    equivalent = deterministic_equivalent(problem.program(risk), problem.wealth)
    warn_of_arbitrage(tree, problem.lower, problem.upper, problem.costs)
    stages = [Replanning.of(tree, risk, stage) for stage in range(tree.depth)]
    try:
        return _with_regret(problem, risk, equivalent, stages, progress or silent)
    except InfeasibleError:
        best_plan(problem, risk, equivalent)  # it has the same rules, and names the node
        raise SolverError("the static plan was lost to rounding, though plans exist") from None
    except UnboundedError:
        raise UnboundedError(
            "there is no optimum: short sales on this tree lower the static risk, at the root or "
            "at a later node, without end. Bound the weights, or use more branches"
        ) from None


def _lexicographic_optimum(
    equivalent: DeterministicEquivalent, stages: Sequence[Replanning], progress: Progress
) -> tuple[Floats, tuple[float, float]]:
    """An optimum for the root, and its dual bound. Stage by stage, the later nodes choose among
    the plans that are as good for all earlier ones."""
    progress(0, "the plan of the root")
    lp, hulls = stages[0].program(equivalent, rules_from(equivalent, 0), np.empty(0))
    model, earlier = CutModel(lp, [hulls]), []
    best = model.solve(rounds=FEW_ROUNDS)
    bound = _bound(model.lp, best)
    for replanning in stages[1:]:
        progress(
            0.4 + 0.3 * replanning.stage / len(stages), f"the ties of stage {replanning.stage}"
        )
        # A tie under a hull may be none under the measure, so the earlier hulls go on growing.
        earlier.append(hulls)
        earlier = [replace(one, allowance=one.allowance + 2 * SHORTFALL) for one in earlier]
        lp, hulls = replanning.program(equivalent, optimal_face(model.lp, best), best.point)
        model = CutModel(lp, [*earlier, hulls])
        best = model.solve(rounds=FEW_ROUNDS)
    return best.point, bound


def _bound(lp: LinearProgram, best: Optimum) -> tuple[float, float]:
    """The dual bound, and the fault in its multipliers."""
    terms = dual_terms(lp, best.point, best.duals)
    return float(terms.rows.sum() + terms.columns.sum()), terms.imbalance


def _by_stages(
    problem: Rebalancing,
    equivalent: DeterministicEquivalent,
    stages: Sequence[Replanning],
    progress: Progress,
) -> StaticSolution:
    """One linear program for all the nodes of each stage."""
    point, (lower, imbalance) = _lexicographic_optimum(equivalent, stages, progress)
    replanned, breach, gap = np.zeros(len(problem.tree)), 0.0, 0.0
    for replanning in stages[1:]:
        progress(
            0.7 + 0.3 * replanning.stage / len(stages), f"new plans at stage {replanning.stage}"
        )
        lp, hulls = replanning.program(equivalent, rules_from(equivalent, replanning.stage), point)
        model = CutModel(lp, [hulls])
        best, lp = model.solve(rounds=FEW_ROUNDS), model.lp
        revised, (bound, fault) = replay_plan(problem, equivalent, best.point), _bound(lp, best)
        replanned[replanning.nodes] = risks = replanning.risks(revised.payments)
        # The subtrees are independent, so the gap of their sum bounds the gap of each. What
        # the hulls understate is measured for each node, and does not add up.
        short = np.zeros(risks.size)
        if hulls.steps:
            short = risks - equivalent.unit * best.point[hulls.columns[replanning.nodes]]
        whole = abs(float((risks - short).sum()) - equivalent.unit * bound)
        gap = max(gap, whole + float(np.abs(short).max()))
        breach, imbalance = max(breach, revised.breach), max(imbalance, fault)
    return StaticSolution(point, equivalent.unit * lower, replanned, gap, breach, imbalance)


def _solution(
    problem: Rebalancing,
    equivalent: DeterministicEquivalent,
    stages: Sequence[Replanning],
    progress: Progress,
) -> StaticSolution:
    if not equivalent.hulls.steps:
        return _by_stages(problem, equivalent, stages, progress)
    if len(problem.tree) <= FEW_NODES:
        with suppress(SolverError):
            return _by_stages(problem, equivalent, stages, progress)
    return top_down(equivalent, stages, progress)


def _with_regret(
    problem: Rebalancing,
    risk: Measure,
    equivalent: DeterministicEquivalent,
    stages: Sequence[Replanning],
    progress: Progress,
) -> StaticPlan:
    tree, inner = problem.tree, ~problem.tree.is_leaf
    point, lower, later, gap, breach, imbalance = _solution(problem, equivalent, stages, progress)
    found, kept = replay_plan(problem, equivalent, point), np.zeros(len(tree))
    for replanning in stages:
        kept[replanning.nodes] = replanning.risks(found.payments)
    replanned, breach = np.where(tree.parents < 0, kept, later), max(breach, found.breach)
    scale, upper = scale_of(equivalent.unit, kept), float(kept[tree.root])
    residuals = {
        "rules": breach * equivalent.unit / scale,
        "subtrees": gap / scale,
        "multipliers": imbalance,
    }
    proof = Certificate(lower, upper, TOLERANCE * scale, residuals, precision=TOLERANCE)
    if not proof.ok:
        raise SolverError(f"the static plan failed its check: {proof}, {residuals}")
    gain = np.maximum(kept - replanned, 0)
    regret = {
        "kept": kept,
        "replanned": replanned,
        "gain": gain,
        "abandons": gain > proof.tolerance,
    }
    return StaticPlan(
        tree,
        risk,
        upper,
        found.expected_wealth,
        found.nested_risk,
        pd.DataFrame(found.held, tree.names[inner], problem.assets),
        pd.DataFrame(regret, tree.names)[inner],
        proof,
    )
