"""Nested AVaR at every node of a tree with synthetic payments, against one `np.argsort` of the
leaves. The first call on a tree also groups its nodes into families, which the tree then keeps.
"""

import numpy as np

import polyrisk as pr
from benchmarks.tables import duration, print_table, verdict
from benchmarks.timing import best, runs

NODES = 1_000_000
RATIO = 10


def regular_tree(branches: int, nodes: int) -> pr.ScenarioTree:
    """The shallowest full tree with at least this many nodes."""
    size = 1
    while size < nodes:
        size = size * branches + 1
    parents = (np.arange(size) - 1) // branches
    return pr.ScenarioTree(parents, np.where(parents < 0, 1, 1 / branches))


def row(branches: int, nodes: int) -> list[str]:
    tree, nested = regular_tree(branches, nodes), pr.Nested(pr.AVaR(tail=0.3))
    payments = np.random.default_rng(0).normal(size=len(tree))
    first = next(runs(lambda: nested(tree, payments)))[0]
    ours = best(lambda: nested(tree, payments))[0]
    leaves = payments[tree.is_leaf]
    floor = best(lambda: np.argsort(leaves))[0]
    times = map(duration, (first, ours, floor))
    result = [f"{ours / floor:.1f}×", f"{RATIO}×", verdict(ours <= RATIO * floor)]
    return [str(branches), f"{len(tree):,}", *times, *result]


def run(shrink: int) -> None:
    times = ["first call", "later calls", "argsort"]
    print_table(
        ["branches", "nodes", *times, "ratio", "target, at most", "result"],
        (row(branches, NODES // shrink) for branches in (10, 2)),
    )
