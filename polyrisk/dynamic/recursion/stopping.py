"""Stopping times, and what lies below a node as seen from that node."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from polyrisk.data.trees.tree import ScenarioTree, grouped
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, count, require_unique, suggestion

When: TypeAlias = int | Iterable[Any]  # a stage, or the names of a stopping time's nodes

_LEAST = 1e-300  # a product of many probabilities must not round a possible path to 0


class ConditionalDistribution(NamedTuple):
    """Nodes of one stage with as many leaves each. For each, a row of its `leaves` in the tree's
    order, their conditional probabilities `p`, and the `totals` paid from the node to them."""

    nodes: Ints
    leaves: Ints
    p: Floats
    totals: Floats


def stopping_time(tree: ScenarioTree, at: When) -> Ints:
    """The positions of nodes that every path meets once. A stage takes in earlier leaves.

    >>> stopping_time(ScenarioTree([-1, 0, 0, 1], [1, 0.5, 0.5, 1]), 2).tolist()
    [2, 3]
    """
    if isinstance(at, str | bytes | Mapping):
        raise InputError(f"at must be a stage or a list of nodes, not {at!r}")
    if not isinstance(at, Iterable):
        if (stage := count(at, "at, a stage,", 0)) > tree.depth:
            raise InputError(f"at: the tree's last stage is {tree.depth}, so it has no stage {at}")
        return np.flatnonzero((tree.stages == stage) | (tree.is_leaf & (tree.stages < stage)))
    names = pd.Index(list(at), tupleize_cols=False)
    require_unique(names, "at")
    stops = tree.names.get_indexer(names)
    if (stops < 0).any():
        unknown = names[int(stops.argmin())]
        raise InputError(f"at: there is no node {str(unknown)!r}{suggestion(unknown, tree.names)}")
    _require_met_once(tree, stops)
    return stops


def _require_met_once(tree: ScenarioTree, stops: Ints) -> None:
    rule = "at: every path must meet exactly one of the nodes, but"
    owners = _owners(tree, stops)
    earlier = np.where(stops == tree.root, -1, owners[tree.parents[stops]])
    if (earlier >= 0).any():
        later, first = tree.names[[stops[earlier.argmax()], earlier.max()]]
        raise InputError(f"{rule} {str(later)!r} comes after {str(first)!r}; leave one out")
    if (missed := tree.is_leaf & (owners < 0)).any():
        raise InputError(f"{rule} the path to {str(tree.names[missed][0])!r} meets none")


def _owners(tree: ScenarioTree, stops: Ints) -> Ints:
    marks = np.full(len(tree), -1)
    marks[stops] = stops
    return tree.along_paths(marks, np.maximum)


def descendants(tree: ScenarioTree, stops: Ints) -> tuple[Ints, Floats]:
    """For each node, the node of a stopping time at or above it, and its probability given that
    node, even one of probability 0. Nodes before the stopping time get -1 and 0."""
    owners = _owners(tree, stops)
    steps = np.where((owners < 0) | (owners == np.arange(len(tree))), 1.0, tree.probabilities)
    possible = tree.along_paths(steps > 0, np.logical_and) & (owners >= 0)
    return owners, np.maximum(tree.along_paths(steps, np.multiply), _LEAST) * possible


def conditional_distributions(
    tree: ScenarioTree, nodes: Ints, payments: Floats, discount: float = 1.0
) -> Iterator[ConditionalDistribution]:
    """The distribution below each of these nodes, the deepest first. Totals are discounted to it.

    Each leaf climbs towards the root, so nothing is divided by the probability of a node.
    """
    wanted = np.zeros(len(tree), dtype=bool)
    wanted[nodes] = True
    leaves = np.flatnonzero(tree.is_leaf)
    above, p, totals = leaves.copy(), np.ones(leaves.size), payments[leaves]
    ends = tree.stages[leaves]
    for stage in range(tree.depth, tree.stages[nodes].min(initial=tree.depth) - 1, -1):
        k = np.flatnonzero(ends > stage)
        step = tree.probabilities[above[k]]
        p[k] = np.maximum(p[k] * step, _LEAST) * ((p[k] > 0) & (step > 0))
        above[k] = tree.parents[above[k]]
        totals[k] = payments[above[k]] + discount * totals[k]
        k = np.flatnonzero((ends >= stage) & wanted[above])
        k = k[np.argsort(above[k], kind="stable")]
        owners = np.concatenate([[-1], above[k], [-1]])
        edges = np.flatnonzero(owners[1:] != owners[:-1])
        first, widths = edges[:-1], edges[1:] - edges[:-1]
        for alike in grouped(np.arange(first.size), widths):
            rows = k[first[alike, None] + np.arange(widths[alike[0]])]
            yield ConditionalDistribution(above[rows[:, 0]], leaves[rows], p[rows], totals[rows])
