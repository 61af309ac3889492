"""The figures that sum up a tree: its worst path, its stages and its nodes."""

import numpy as np
import pandas as pd

from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.documents.formats import label_texts
from polyrisk.inputs import Floats, Ints


def worst_path(tree: ScenarioTree, risks: Floats) -> Ints:
    """The positions from the root to a leaf, always by the riskiest child that can happen.

    >>> tree = ScenarioTree([-1, 0, 0, 0], [1, 0.5, 0.5, 0])
    >>> worst_path(tree, np.array([2.0, 1, 2, 9])).tolist()
    [0, 2]
    """
    possible, riskiest = np.where(tree.probabilities > 0, risks, -np.inf), np.full(len(tree), -1)
    for _, nodes, children in tree.families:
        riskiest[nodes] = children[np.arange(nodes.size), possible[children].argmax(axis=1)]
    path = [tree.root]
    while riskiest[path[-1]] >= 0:
        path.append(riskiest[path[-1]])
    return np.array(path)


def nodes_table(tree: ScenarioTree, values: pd.DataFrame | None) -> pd.DataFrame:
    """The values, after the columns that make a file a tree."""
    names = np.array(label_texts(tree.names), dtype=object)
    parents = names[tree.parents]
    parents[tree.root] = None
    shape = pd.DataFrame({"parent": parents, "probability": tree.probabilities}, tree.names)
    return pd.concat([shape, values], axis=1).rename_axis("node")
