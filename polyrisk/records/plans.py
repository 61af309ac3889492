"""The JSON of a plan and of a tree's frontiers. They keep no duals, so they are solved again."""

import math

from polyrisk.audits.holdings import Followed, dual_fields, subtree_bounds
from polyrisk.audits.plan_frontiers import CommittedCurve
from polyrisk.audits.plan_statement import problem_fields
from polyrisk.audits.plans import proved_figures
from polyrisk.audits.stored import Stored, packed
from polyrisk.documents.fields import Fields, by_row
from polyrisk.documents.plan import PlanSummary, plan_fields
from polyrisk.documents.plan_frontier import PlanFrontierSummary, plan_frontier_fields
from polyrisk.dynamic.checks.bounds import Witnesses
from polyrisk.dynamic.checks.duals import duals_of, stage_duals
from polyrisk.dynamic.multistage.deterministic_equivalent import deterministic_equivalent
from polyrisk.dynamic.recursion.risk_cuts import priced
from polyrisk.dynamic.recursion.steps import Schedule, schedule
from polyrisk.errors import InputError
from polyrisk.lp.measures.registry import trusted
from polyrisk.portfolio.plans.efficient_curve import TradeOffs
from polyrisk.portfolio.plans.frontier import PlanFrontier
from polyrisk.portfolio.plans.plan import Plan
from polyrisk.portfolio.plans.rebalancing import Rebalancing


def plan_record(result: PlanSummary) -> Fields:
    plan = result.plan
    fields, problem = plan_fields(result) | _statement(plan.problem, plan.measure), plan.problem
    if _provable(problem, plan.measure):
        fields["evidence"] = evidence = _subtrees(plan)
        followed = Followed.of(problem, problem.program(plan.measure), plan.holdings.to_numpy())
        lower, _, q = subtree_bounds(Stored(evidence), followed)
        # Duals need not be unique, so what depends on them is stated as it follows from these.
        columns, ends = proved_figures(followed, lower, q)
        fields["certificate"] |= ends
        for name, row in by_row(columns).items():
            fields["nodes"][name] |= row
    return fields


def plan_frontier_record(summary: PlanFrontierSummary) -> Fields:
    frontier, problem = summary.frontier, summary.frontier._problem
    fields = plan_frontier_fields(summary) | _statement(problem, frontier.measure)
    if _provable(problem, frontier.measure):
        plans = frontier.plans.values()
        fields["evidence"] = evidence = _lines(frontier) | {
            "holdings": [packed(held.ravel()) for held in frontier._held],
            "consistent": [
                {"holdings": packed(plan.holdings.to_numpy().ravel())} | _subtrees(plan)
                for plan in plans
            ],
        }
        stored = Stored(evidence, ("evidence",))
        curve = CommittedCurve.of(stored, problem, problem.program(frontier.measure))
        fields["error"] = curve.error
        for corner, gap in zip(fields["efficient"], curve.gaps.tolist(), strict=True):
            corner["gap"] = gap
        for line, proved in zip(evidence["lines"], curve.lines, strict=True):
            line["level"] = proved.level
    return fields


def _statement(problem: Rebalancing, risk: Schedule) -> Fields:
    if problem.constraints is None:
        raise InputError("this result does not say what problem it solves; plan again")
    title = ", ".join(map(repr, schedule(problem.tree, risk)[0]))
    return {"measure": title, "problem": problem_fields(problem, risk, problem.constraints)}


def _provable(problem: Rebalancing, risk: Schedule) -> bool:
    """No formula can tell whether a witness belongs to a user's `Coherent`."""
    return not any(map(trusted, schedule(problem.tree, risk)[0]))


def _subtrees(plan: Plan) -> Fields:
    equivalent = deterministic_equivalent(plan.problem.program(plan.measure), plan.problem.wealth)
    layout, stages = Witnesses.of(equivalent.program), enumerate(stage_duals(equivalent))
    return {"stages": [dual_fields(layout, stage, duals) for stage, duals in stages]}


def _lines(frontier: PlanFrontier) -> Fields:
    problem = frontier._problem
    equivalent = deterministic_equivalent(problem.program(frontier.measure), problem.wealth)
    layout, model = Witnesses.of(equivalent.program), TradeOffs(problem, equivalent)
    found: Fields = {"lines": []}
    for slope, corner in sorted(frontier._lines, reverse=True):
        prices = model.solve(slope).duals
        rows, rest = prices[: (own := equivalent.lp.row_lower.size)], prices[own:]
        duals = dual_fields(layout, 0, duals_of(equivalent, layout, rows, priced(model.cuts, rest)))
        if slope == math.inf:
            found["top"] = duals
        else:
            found["lines"].append({"corner": corner, "slope": slope} | duals)
    return found
