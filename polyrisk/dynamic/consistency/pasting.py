"""Other probabilities on the nodes of a tree, and pasting two of them at a stopping time."""

import numpy as np
import pandas as pd

from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.recursion.payments import paying
from polyrisk.dynamic.recursion.steps import as_tree
from polyrisk.dynamic.recursion.stopping import When, descendants, stopping_time
from polyrisk.inputs import Vector, naming, probability_vector, vector


def under(tree: ScenarioTree, q: Vector, what: str = "q") -> ScenarioTree:
    """The tree with the probabilities q: of each node given its parent, or of the leaves.

    Leaves say nothing of the steps from a node that q never reaches, so those stay the tree's.
    """
    if paying(as_tree(tree), vector(q, what).size, what) is None:
        steps = vector(q, what, tree.names)
    else:
        mass, steps = np.zeros(len(tree)), tree.probabilities.copy()
        mass[tree.is_leaf] = probability_vector(
            q, tree.names[tree.is_leaf], f"the values of {what}"
        )
        for _, nodes, children in reversed(tree.families):
            mass[nodes] = mass[children].sum(axis=1)
        np.divide(mass, mass[tree.parents], steps, where=(mass[tree.parents] > 0))
        steps[tree.root] = 1
    with naming(what):
        return ScenarioTree(tree.parents, steps, names=tree.names)


def paste(tree: ScenarioTree, first: Vector, second: Vector, *, at: When) -> pd.Series:
    """Each node's probability given its parent: by `first` up to a stage or a stopping time, and
    by `second` from there on. Each is given in that form, or as probabilities of the leaves.

    >>> tree = ScenarioTree([-1, 0, 0, 1, 1, 2, 2], [1] + [0.5] * 6)
    >>> paste(tree, [0.5, 0.5, 0, 0], [0.5, 0, 0.5, 0], at=1).tolist()
    [1.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0]
    """
    early, late = under(tree, first, "first"), under(tree, second, "second")
    owners, _ = descendants(tree, stopping_time(tree, at))
    after = (owners >= 0) & (owners != np.arange(len(tree)))
    steps = np.where(after, late.probabilities, early.probabilities)
    return pd.Series(steps, tree.names, name="transition")
