"""Results on trees as the fields of a JSON document, and as tables for a CSV."""

import pandas as pd

from polyrisk.documents.fields import Fields, by_row, route_fields
from polyrisk.documents.formats import label_texts
from polyrisk.documents.plan import PlanSummary
from polyrisk.documents.plan_frontier import PlanFrontierSummary
from polyrisk.documents.trees import nodes_table, worst_path
from polyrisk.lp.checks.verify import Verification
from polyrisk.report.valuation import Valuation


def plan_table(result: PlanSummary) -> pd.DataFrame:
    plan = result.plan
    parts = [plan.nodes, plan.holdings.add_prefix("hold "), plan.trades.add_prefix("trade ")]
    if result.static is not None:
        parts.append(result.static.regret.add_prefix("static "))
    return nodes_table(plan.tree, pd.concat(parts, axis=1))


def plan_frontier_table(summary: PlanFrontierSummary) -> pd.DataFrame:
    curves = {"efficient": summary.frontier.efficient, "consistent": summary.frontier.consistent}
    return pd.concat(curves).droplevel(1).rename_axis("curve")


def valuation_fields(result: Valuation) -> Fields:
    tree = result.tree
    return {
        "measure": repr(result.measure),
        "risk": float(result.risks[tree.root]),
        "worst_path": label_texts(tree.names[worst_path(tree, result.risks)]),
        "nodes": by_row(valuation_table(result)),
    }


def valuation_table(result: Valuation) -> pd.DataFrame:
    nodes = nodes_table(result.tree, result.nodes)
    return nodes if result.at is None else nodes.iloc[result.at]


def tree_verification_fields(check: Verification, result: Valuation) -> Fields:
    nodes = by_row(valuation_table(result).join(check.worst_case))
    return (
        {"ok": check.ok, "measure": repr(result.measure)} | route_fields(check) | {"nodes": nodes}
    )
