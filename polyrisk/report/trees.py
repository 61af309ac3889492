"""What the reports on trees share: the worst path, figures by stage, and tables of nodes."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from rich.console import Group
from rich.table import Table

from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.documents.formats import column, label_texts
from polyrisk.inputs import Floats, Ints, counted
from polyrisk.portfolio.plans.stage_figures import by_stage
from polyrisk.report.layout import line, section, table

SMALL = 31  # nodes in a tree that is shown whole


def size_of(tree: ScenarioTree) -> str:
    paths = counted(int(tree.is_leaf.sum()), "path")
    return f"{counted(len(tree), 'node')}, {paths} and {counted(tree.depth, 'stage')}"


def spans(tree: ScenarioTree, rank: Floats | None = None) -> tuple[Floats, Floats]:
    """With the leaves in a row: how many come before each node's own, and how many it has.
    Siblings come by rising `rank`, or else in the tree's order."""
    before, leaves = np.zeros(len(tree)), np.ones(len(tree))
    for _, nodes, children in reversed(tree.families):
        leaves[nodes] = leaves[children].sum(axis=1)
    for _, nodes, children in tree.families:
        order = np.argsort(children if rank is None else rank[children], axis=1, kind="stable")
        row = np.take_along_axis(children, order, axis=1)
        before[row] = before[nodes, None] + leaves[row].cumsum(axis=1) - leaves[row]
    return before, leaves


def stage_section(title: str, tree: ScenarioTree, values: Floats) -> Group:
    return section(title, stage_table(by_stage(tree, values)))


def stage_table(stages: pd.DataFrame, unit: str = "Stage") -> Table:
    """`stages` has the columns of `by_stage`."""
    shown = stages.drop(columns=["25%", "75%"])
    cells = np.reshape(column(shown.to_numpy().ravel()), shown.shape).tolist()
    headers = [unit, *(name.capitalize() for name in shown.columns)]
    return table(headers, [(str(t), *row) for t, row in zip(shown.index, cells, strict=True)])


def node_table(
    tree: ScenarioTree, nodes: Ints, columns: Mapping[str, Sequence[str]], indent: bool = False
) -> Table:
    """A row for each of these nodes. `columns` has their cells."""
    depths = tree.stages[nodes].clip(max=6) * indent
    names = [
        "  " * d + name for d, name in zip(depths, label_texts(tree.names[nodes]), strict=True)
    ]
    return table(["Node", *columns], zip(names, *columns.values(), strict=True))


def outline(tree: ScenarioTree) -> Ints:
    """Every node, each followed by all that lies below it."""
    return np.lexsort((tree.stages, spans(tree)[0]))


def figures(nodes: pd.DataFrame, shown: Ints, **headers: str) -> dict[str, list[str]]:
    """The cells of the columns that `headers` names."""
    return {header: column(nodes[name].to_numpy()[shown]) for name, header in headers.items()}


def worst_case_section(tree: ScenarioTree, nodes: pd.DataFrame) -> Group:
    """`nodes` has `risk`, `transition` and `path`. A large tree shows only its likeliest leaves."""
    path, leaves = nodes["path"].to_numpy(), np.flatnonzero(tree.is_leaf)
    shown = outline(tree)
    weighed = f"{np.count_nonzero(path[leaves]):,} of {counted(leaves.size, 'path')}"
    summary = f"The worst case gives weight to {weighed}."
    if len(tree) > SMALL:
        heaviest = leaves[np.lexsort((-nodes["risk"].to_numpy()[leaves], -path[leaves]))[:3]]
        kept = np.isin(np.arange(len(tree)), heaviest)
        for _, above, children in reversed(tree.families):
            kept[above] = kept[children].any(axis=1)
        shown, summary = shown[kept[shown]], f"{summary} The heaviest are shown; --json has all."
    headers = {"transition": "Worst-case transition", "path": "Path measure"}
    cells = figures(nodes, shown, risk="Risk") | {"Probability": column(tree.probabilities[shown])}
    grid = node_table(tree, shown, cells | figures(nodes, shown, **headers), indent=True)
    return section("Worst case", grid, line(summary, "dim"))
