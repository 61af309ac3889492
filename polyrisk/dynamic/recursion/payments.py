"""Payments as users give them, turned into a number for each node."""

import numpy as np

from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, Vector, floats, labels_of, vector


def payments_of(tree: ScenarioTree, payments: Vector | None, what: str = "payments") -> Floats:
    """From one for each node, or for each leaf, or else from the tree's one column of values."""
    if payments is None:
        return _column(tree, what)
    labels = labels_of(payments)
    if labels is None:
        payments = floats(payments, what)
        at_leaves = payments.ndim == 1 and paying(tree, payments.size, what) is not None
    else:
        at_leaves = len(labels) < len(tree) and not tree.names[~tree.is_leaf].isin(labels).any()
    if not at_leaves:
        return vector(payments, what, tree.names)
    spread = np.zeros(len(tree))
    spread[tree.is_leaf] = vector(payments, what, tree.names[tree.is_leaf])
    return spread


def paying(tree: ScenarioTree, size: int, what: str = "payments") -> Ints | None:
    """The leaves, if so many payments are for them; None if they are for every node."""
    if size == len(tree):
        return None
    if size != (leaves := np.flatnonzero(tree.is_leaf)).size:
        raise InputError(
            f"{what}: give one for each of the {len(tree)} nodes or for each of the "
            f"{leaves.size} leaves, not {size}"
        )
    return leaves


def _column(tree: ScenarioTree, what: str) -> Floats:
    """The root may be blank, or every node that has children."""
    values = tree.values
    if values is None or values.shape[1] != 1:
        found = "no values" if values is None else f"{values.shape[1]} columns of values"
        raise InputError(f"give the {what}: the tree has {found}, and only one column can serve")
    column = values.to_numpy()[:, 0]
    blank, inner = np.isnan(column), ~tree.is_leaf
    unpaid = inner if blank[inner].all() else blank & inner & (tree.parents < 0)
    return vector(np.where(unpaid, 0, column), what, tree.names)
