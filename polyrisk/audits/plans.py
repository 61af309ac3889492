"""The audit of a plan."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from polyrisk.audits.findings import Finding, differences
from polyrisk.audits.holdings import Followed, node_names, read_holdings, subtree_bounds, unproved
from polyrisk.audits.plan_statement import PlanStatement
from polyrisk.audits.stored import Stored
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.documents.fields import Fields, by_label, by_row
from polyrisk.documents.formats import figure, label_texts
from polyrisk.documents.outlook import outlook_fields
from polyrisk.documents.trees import nodes_table
from polyrisk.dynamic.multistage.solve import TOLERANCE
from polyrisk.dynamic.recursion.steps import Schedule
from polyrisk.inputs import Floats, counted
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.plans.plan_outlook import plan_outlook
from polyrisk.portfolio.plans.replanning import Replanning
from polyrisk.portfolio.plans.stage_figures import by_stage

NO_DUALS = "the result holds no duals; plan again to confirm that no other plan is better"


def audit_plan(result: Stored, stated: PlanStatement, tree: ScenarioTree) -> Iterator[Finding]:
    problem, risk = stated.problem(tree), stated.schedule(tree)
    plan = Followed.of(problem, problem.program(risk), read_holdings(result["holdings"], problem))
    claim = "at every node the money adds up, and the rules hold"
    yield Finding.of("rules", list(plan.broken_rules()), claim)
    faults = [*differences(result["measure"], stated.title, 0), *_figure_faults(result, plan)]
    claim = "the trades, costs, wealth and nested risk at every node follow from the holdings"
    yield Finding.of("figures", faults, claim)
    if result.get("evidence"):
        yield _optimality(result, plan)
    else:
        yield Finding("optimality", "not checked", NO_DUALS)
    if result.get("outlook"):
        yield _outlook(result["outlook"], plan, risk)
    if result.get("static"):
        yield _static(result["static"], plan, stated.measures[0])


def _figure_faults(result: Stored, plan: Followed) -> Iterator[str]:
    problem, tree, slack, reward = plan.problem, plan.problem.tree, plan.slack, -plan.risk
    figures = {
        "risk": plan.risk,
        "certainty_equivalent": (problem.target or 0)
        + max(reward, 0)
        + min(reward, 0) / problem.penalty,
        "expected_wealth": plan.expected_wealth,
        "trades": by_row(pd.DataFrame(plan.trades, node_names(problem), problem.assets)),
        "stages": by_stage(tree, plan.wealth).reset_index().to_dict("records"),
    }
    yield from differences(result, figures, slack)
    if (root := plan.held[(~tree.is_leaf)[: tree.root].sum()]).sum() > slack:
        shares = by_label(pd.Series(root / root.sum(), problem.assets))
        yield from differences(result, {"weights": shares}, TOLERANCE)
    columns = {"wealth": plan.wealth, "cost": plan.cost, "payment": plan.payments}
    table = nodes_table(tree, pd.DataFrame(columns | {"risk": plan.risks}, tree.names))
    yield from _node_faults(result["nodes"], table, slack)
    yield from _path_faults(result["worst_path"], plan)


def _node_faults(stated: Stored, table: pd.DataFrame, slack: float) -> Iterator[str]:
    rows = by_row(table)
    for row, found in zip(stated.by_name(list(rows)), rows.values(), strict=True):
        yield from differences(row, found, slack)


def _path_faults(stated: Stored, plan: Followed) -> Iterator[str]:
    """Rounding decides between children that tie, so any of them will do."""
    tree, names = plan.problem.tree, np.array(label_texts(plan.problem.tree.names))
    allowed = np.array([tree.root])
    for step in stated.items():
        if not (found := allowed[names[allowed] == step.text()]).size:
            yield f"{step.path} is not the riskiest node that can follow"
            return
        children = np.flatnonzero((tree.parents == found[0]) & (tree.probabilities > 0))
        risks = plan.risks[children]
        allowed = children[risks >= risks.max(initial=-np.inf) - plan.slack]
    yield from [f"{stated.path} does not reach a leaf"] * bool(allowed.size)


def proved_figures(plan: Followed, lower: Floats, q: Floats) -> tuple[pd.DataFrame, Fields]:
    """The columns of the nodes, and the fields of the certificate, that rest on the duals."""
    tree, q = plan.problem.tree, q.clip(0)
    columns = {"bound": lower, "transition": q, "path": tree.along_paths(q, np.multiply)}
    bound = float(lower[tree.root])
    ends = {"lower": bound, "upper": plan.risk, "gap": plan.risk - bound}
    return pd.DataFrame(columns, tree.names), ends


def _optimality(result: Stored, plan: Followed) -> Finding:
    lower, imbalance, q = subtree_bounds(result["evidence"], plan)
    if not (faults := list(unproved(plan, lower, imbalance))):
        (columns, ends), stated = proved_figures(plan, lower, q), result["certificate"]
        faults += _node_faults(result["nodes"], columns[["bound"]], plan.slack)
        faults += _node_faults(result["nodes"], columns.drop(columns="bound"), TOLERANCE)
        faults += differences(stated, ends | {"ok": True, "multipliers": {}}, plan.slack)
        faults += differences(stated["tolerance"], plan.slack, 0)
        for residual in stated["residuals"].named().values():
            faults += differences(residual, 0.0, TOLERANCE)
    claim = (
        f"no plan within the rules has a risk below {figure(lower[plan.problem.tree.root])}, and "
        f"the plan is optimal from each of its {counted(len(plan.held), 'decision node')} (gaps up "
        f"to {np.abs(plan.risks - lower).max():.1e}, allowed {plan.slack:.1e})"
    )
    return Finding.of("optimality", faults, claim)


def _outlook(stated: Stored, plan: Followed, risk: Schedule) -> Finding:
    problem, target = plan.problem, stated["target"].optional()
    mix = stated["mix"]["weights"].vector(list(problem.assets))
    off = [
        abs(mix.sum() - 1),
        *-problem.shares @ mix,
        *(problem.lower - mix),
        *(mix - problem.upper),
    ]
    if not max(off) <= TOLERANCE:
        return Finding("outlook", "failed", "the constant mix breaks the rules")
    # A plan with no target of its own may be asked for its chance of any.
    asked = target if problem.target is None else None
    found = outlook_fields(plan_outlook(problem, risk, plan.held, asked, mix))
    claim = (
        "the chances, the wealth and weights by stage, and the figures of the two simple rules "
        "follow from the holdings and the constant mix, which is not claimed to be the best"
    )
    return Finding.of("outlook", list(differences(stated, found, plan.slack)), claim)


def _static(stated: Stored, plan: Followed, measure: Measure) -> Finding:
    """Its optimality and its regrets rest on duals that are not stored."""
    problem, tree = plan.problem, plan.problem.tree
    static = Followed.of(problem, plan.program, read_holdings(stated["holdings"], problem))
    kept = np.zeros(len(tree))
    for stage in (Replanning.of(tree, measure, t) for t in range(tree.depth)):
        kept[stage.nodes] = stage.risks(static.payments)
    figures = {"risk": float(kept[tree.root]), "nested_risk": static.risk}
    figures["expected_wealth"] = static.expected_wealth
    faults = [*static.broken_rules(), *differences(stated, figures, static.slack)]
    regret = pd.DataFrame({"kept": kept}, tree.names)[~tree.is_leaf]
    faults += _node_faults(stated["regret"], regret, static.slack)
    return Finding.of("static plan", faults, "it obeys the rules, and has the stated risks")
