"""Results on trees as the fields of a JSON document, and as tables for a CSV."""

import pandas as pd

from polyrisk.lp.checks.verify import Verification
from polyrisk.portfolio.plans.static import StaticPlan
from polyrisk.report import trees
from polyrisk.report.documents import Fields, by_label, by_row, certificate_fields, route_fields
from polyrisk.report.formats import label_texts
from polyrisk.report.plan import Planned
from polyrisk.report.plan_frontier import PlanSurvey
from polyrisk.report.valuation import Valuation


def plan_fields(result: Planned) -> Fields:
    plan, tree = result.plan, result.plan.tree
    return {
        "measure": repr(plan.measure),
        "risk": plan.risk,
        "certainty_equivalent": result.certainty_equivalent,
        "expected_wealth": plan.expected_wealth,
        "weights": by_label(plan.weights.loc[tree.names[tree.root]]),
        "certificate": certificate_fields(plan.certificate),
        "stages": trees.by_stage(tree, result.wealth).reset_index().to_dict("records"),
        "worst_path": label_texts(tree.names[result.worst_path]),
        "holdings": by_row(plan.holdings),
        "trades": by_row(plan.trades),
        "nodes": by_row(trees.nodes_table(tree, plan.nodes)),
        "static": result.static and _static_fields(result.static),
    }


def _static_fields(static: StaticPlan) -> Fields:
    return {
        "risk": static.risk,
        "nested_risk": static.nested_risk,
        "expected_wealth": static.expected_wealth,
        "certificate": certificate_fields(static.certificate),
        "holdings": by_row(static.holdings),
        "regret": by_row(static.regret),
    }


def plan_table(result: Planned) -> pd.DataFrame:
    plan = result.plan
    parts = [plan.nodes, plan.holdings.add_prefix("hold "), plan.trades.add_prefix("trade ")]
    if result.static is not None:
        parts.append(result.static.regret.add_prefix("static "))
    return trees.nodes_table(plan.tree, pd.concat(parts, axis=1))


def plan_frontier_fields(survey: PlanSurvey) -> Fields:
    return {
        "measure": repr(survey.frontier.measure),
        "error": survey.frontier.error,
        "efficient": survey.frontier.efficient.to_dict("records"),
        "consistent": survey.frontier.consistent.to_dict("records"),
        "holdings": None if survey.holdings is None else by_row(survey.holdings),
    }


def plan_frontier_table(survey: PlanSurvey) -> pd.DataFrame:
    curves = {"efficient": survey.frontier.efficient, "consistent": survey.frontier.consistent}
    return pd.concat(curves).droplevel(1).rename_axis("curve")


def valuation_fields(result: Valuation) -> Fields:
    tree = result.tree
    return {
        "measure": repr(result.measure),
        "risk": float(result.risks[tree.root]),
        "worst_path": label_texts(tree.names[trees.worst_path(tree, result.risks)]),
        "nodes": by_row(valuation_table(result)),
    }


def valuation_table(result: Valuation) -> pd.DataFrame:
    nodes = trees.nodes_table(result.tree, result.nodes)
    return nodes if result.at is None else nodes.iloc[result.at]


def tree_verification_fields(check: Verification, result: Valuation) -> Fields:
    nodes = by_row(valuation_table(result).join(check.worst_case))
    return (
        {"ok": check.ok, "measure": repr(result.measure)} | route_fields(check) | {"nodes": nodes}
    )
