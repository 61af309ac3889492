"""The risk of payments on a tree, in the terminal."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from rich.console import Group

from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.documents.formats import column, figure
from polyrisk.documents.trees import worst_path
from polyrisk.dynamic.measures.nested import DynamicMeasure
from polyrisk.inputs import Floats, Ints, counted
from polyrisk.lp.checks.verify import Verification
from polyrisk.report import trees
from polyrisk.report.layout import line, page, section, table
from polyrisk.report.verification import representation_section, routes_table

_ROUTES = {
    "formula": "Backward recursion",
    "primal": "Multistage LP (HiGHS)",
    "dual": "Dual LP (HiGHS)",
}
_SHOWN = 10


@dataclass(frozen=True, eq=False)
class Valuation:
    """`nodes` has the `payment` and the `risk` of every node. `subject` says what is paid, and
    `at` holds the positions of the nodes that were asked for, if not all."""

    tree: ScenarioTree
    measure: DynamicMeasure
    subject: str
    nodes: pd.DataFrame
    at: Ints | None = None

    @property
    def risks(self) -> Floats:
        return np.asarray(self.nodes["risk"])

    @property
    def title(self) -> str:
        return f"{type(self.measure).__name__} {self.measure.risk!r} of {self.subject}"


def valuation_page(result: Valuation) -> Group:
    tree = result.tree
    headline = table(None, [("Risk at the root", line(figure(result.risks[tree.root]), "bold"))])
    summary = section(result.title, headline, line(_basis(result), "dim"))
    if result.at is not None:
        return page(summary, _asked(result, result.at))
    path = _nodes("Worst path", result, worst_path(tree, result.risks))
    if len(tree) <= trees.SMALL:
        return page(summary, path, _nodes("Every node", result, trees.outline(tree), indent=True))
    return page(summary, trees.stage_section("Risk by stage", tree, result.risks), path)


def _basis(result: Valuation) -> str:
    rate = f" Interest is {result.measure.rate:g} a stage." if result.measure.rate else ""
    return f"The tree has {trees.size_of(result.tree)}.{rate}"


def _asked(result: Valuation, nodes: Ints) -> Group:
    title = f"Stage {result.tree.stages[nodes].max()}"
    if nodes.size <= trees.SMALL:
        return _nodes(title, result, nodes)
    riskiest = nodes[np.argsort(-result.risks[nodes], kind="stable")[:_SHOWN]]
    return _nodes(
        f"{title}: the riskiest {_SHOWN} of {counted(nodes.size, 'node')}", result, riskiest
    )


def _nodes(title: str, result: Valuation, shown: Ints, indent: bool = False) -> Group:
    cells = {"Probability": column(result.tree.probabilities[shown])}
    cells |= trees.figures(result.nodes, shown, payment="Payment", risk="Risk")
    return section(title, trees.node_table(result.tree, shown, cells, indent))


def tree_verification_page(check: Verification, result: Valuation) -> Group:
    return page(
        section(result.title, routes_table(check, _ROUTES), line(_basis(result), "dim")),
        trees.worst_case_section(result.tree, result.nodes.join(check.worst_case)),
        representation_section(check),
    )
