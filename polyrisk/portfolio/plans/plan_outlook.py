"""The outlook of a plan, exact over its tree."""

from dataclasses import replace

import numpy as np

from polyrisk.dynamic.recursion.steps import Schedule, nested_risks, steps_of
from polyrisk.inputs import Floats, number
from polyrisk.portfolio.plans import constant_mix
from polyrisk.portfolio.plans.following import Rule, Run, constant, follow, slack, untraded
from polyrisk.portfolio.plans.outlook import MIX, UNTRADED, Outlook, compared, typical_weights
from polyrisk.portfolio.plans.rebalancing import Rebalancing


def plan_outlook(
    problem: Rebalancing,
    risk: Schedule,
    holdings: Floats,
    target: float | None,
    mix: Floats | None = None,
) -> Outlook:
    """`holdings` are those of the nodes with children. A constant `mix` is sought unless given."""
    tree, steps = problem.tree, steps_of(problem.tree, risk)
    wealth, held = problem.brought(holdings).sum(axis=1) + problem.flows, 0 * problem.growth
    held[~tree.is_leaf] = holdings
    run = Run(wealth, held, wealth < -slack(problem, wealth))
    starts = typical_weights(problem, run)
    if mix is None:
        mix = constant_mix.least_risk(constant_mix.on_tree(problem, risk), problem, starts)

    def nested(wealth: Floats) -> float:
        surplus = wealth - (problem.target or 0)
        paid = np.minimum(surplus, problem.penalty * surplus) * tree.is_leaf
        return float(nested_risks(steps, paid, 1)[tree.root])

    rules: dict[str, Rule] = {MIX: constant(mix), UNTRADED: untraded(starts[0])}
    risks = {name: nested(follow(problem, rule).wealth) for name, rule in rules.items()}
    asked = problem if target is None else replace(problem, target=number(target, "target"))
    return compared(asked, ("plan", run), starts[0], mix, risks | {"plan": nested(wealth)})
