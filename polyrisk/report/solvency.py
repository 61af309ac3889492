"""The Swiss Solvency Test, in the terminal and as JSON."""

from dataclasses import dataclass

import pandas as pd
from rich.console import Group

from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.documents.fields import Fields, by_label, by_row, certificate_fields
from polyrisk.documents.formats import column, figure, label_texts
from polyrisk.dynamic.measures.solvency import Solvency, SwissSolvency
from polyrisk.inputs import counted
from polyrisk.report import trees
from polyrisk.report.layout import line, page, proof_section, section, table

_CAPITAL = {
    "capital": "Capital",
    "one_year_capital": "One-year capital",
    "risk_margin": "Risk margin",
    "target_capital": "Target capital",
}
_RISKS = {
    "risk": "Test's measure",
    "monotone_hull": "Monotone hull",
    "lower_bound": "Lower bound",
    "nested_avar": "Nested AVaR",
}
_SHOWN = 10


@dataclass(frozen=True, eq=False)
class SolvencyTest:
    """The summary as seen from the root, or from each node of the stage `at`."""

    tree: ScenarioTree
    measure: SwissSolvency
    summary: Solvency
    at: int | None


def solvency_page(result: SolvencyTest) -> Group:
    nodes, measure, proof = solvency_table(result), result.measure, result.summary.certificate
    title = f"Swiss Solvency Test at tail {measure.tail:g} and spread {measure.spread:g}"
    basis = f"The tree has {trees.size_of(result.tree)}."
    if result.at is not None:
        title += f", from stage {result.at}"
    if len(nodes) > _SHOWN:
        basis += f" Of {counted(len(nodes), 'node')}, these have the greatest target capital."
        nodes = nodes.nlargest(_SHOWN, "target_capital")
    notes = "Add the capital to any of these for a target capital.", *result.summary.notes
    claim = "The monotone hull meets the bound from its dual."
    return page(
        section(title, _figures(nodes, _CAPITAL), line(basis, "dim")),
        section("Risks", _figures(nodes, _RISKS), *(line(note, "dim") for note in notes)),
        proof_section(proof, "Proved.", claim),
    )


def _figures(nodes: pd.DataFrame, titles: dict[str, str]) -> Group:
    if len(nodes) == 1:
        return Group(table(None, [(titles[name], figure(nodes[name].item())) for name in titles]))
    rows = zip(label_texts(nodes.index), *(column(nodes[name]) for name in titles), strict=True)
    return Group(table(["Node", *titles.values()], rows))


def solvency_fields(result: SolvencyTest) -> Fields:
    nodes = solvency_table(result)
    today = by_label(nodes.iloc[0]) if result.at is None else {}
    return {
        "measure": repr(result.measure),
        **today,
        "certificate": certificate_fields(result.summary.certificate),
        "notes": list(result.summary.notes),
        "nodes": by_row(nodes),
    }


def solvency_table(result: SolvencyTest) -> pd.DataFrame:
    nodes = result.summary.to_table()
    if result.at is None:
        nodes = nodes.set_axis(result.tree.names[[result.tree.root]])
    return nodes.rename_axis("node")
