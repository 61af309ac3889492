"""The risk of an income stream and its consumption policy, in the terminal and as JSON."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from rich.console import Group

from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.documents.fields import Fields, by_row, certificate_fields
from polyrisk.documents.formats import column, figure
from polyrisk.documents.trees import nodes_table, worst_path
from polyrisk.dynamic.measures.income import IncomeRisk
from polyrisk.inputs import Ints, counted
from polyrisk.lp.checks.certificate import Certificate
from polyrisk.report import trees
from polyrisk.report.layout import line, page, proof_section, section, table


@dataclass(frozen=True, eq=False)
class Income:
    """`nodes` has each one's `income`, `risk`, `balance` and `consumption`. `at` holds the
    positions of the nodes that were asked for, if not all."""

    tree: ScenarioTree
    measure: IncomeRisk
    subject: str
    nodes: pd.DataFrame
    certificate: Certificate
    at: Ints | None

    @property
    def risk(self) -> float:
        return float(self.nodes["risk"].iloc[self.tree.root])


def income_page(result: Income) -> Group:
    variant = ", in Kopycka's variant" * result.measure.kopycka
    headline = table(None, [("Risk at the root", line(figure(result.risk), "bold"))])
    basis = line(f"The tree has {trees.size_of(result.tree)}.", "dim")
    summary = section(f"Income risk of {result.subject}{variant}", headline, basis)
    claim = "The formula, the cash-balance LP and this policy's value agree at every node."
    proof = proof_section(result.certificate, "Optimal.", claim)
    return page(summary, _stages(result.measure), _policy(result), proof)


def _stages(measure: IncomeRisk) -> Group:
    columns = map(column, (measure.discounts[1:-1], measure.confidence, measure.shortfall_costs))
    rows = [(str(t), *row) for t, row in enumerate(zip(*columns, strict=True), 1)]
    first, last = measure.discounts[0], measure.discounts[-1]
    return section(
        "Stages",
        table(["Stage", "Discount", "Confidence", "Shortfall cost"], rows),
        line(f"The discount is {first:g} today, and {last:g} for what is left at the end.", "dim"),
    )


def _policy(result: Income) -> Group:
    tree, risks = result.tree, result.nodes["risk"].to_numpy()
    if result.at is not None:
        shown, title = result.at, f" at stage {tree.stages[result.at].max()}"
        if shown.size > trees.SMALL:
            title += f": the riskiest {trees.SMALL} of {counted(shown.size, 'node')}"
            shown = shown[np.argsort(-risks[shown], kind="stable")[: trees.SMALL]]
    elif len(tree) > trees.SMALL:
        shown, title = worst_path(tree, risks), " along the worst path"
    else:
        shown, title = trees.outline(tree), ""
    headers = {"income": "Income", "risk": "Risk", "balance": "Balance"}
    cells = trees.figures(result.nodes.fillna(0), shown, **headers, consumption="Consume next")
    cells["Consume next"] = np.where(tree.is_leaf[shown], "", cells["Consume next"]).tolist()
    return section(
        f"Consumption policy{title}",
        trees.node_table(tree, shown, cells, indent=not title),
        line("Each node commits to what it consumes at the next date.", "dim"),
    )


def income_fields(result: Income) -> Fields:
    return {
        "measure": repr(result.measure),
        "risk": result.risk,
        "certificate": certificate_fields(result.certificate),
        "nodes": by_row(income_table(result)),
    }


def income_table(result: Income) -> pd.DataFrame:
    nodes = nodes_table(result.tree, result.nodes)
    return nodes if result.at is None else nodes.iloc[result.at]
