"""The measure that each node applies to its children, and the backward recursion."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from polyrisk.data.tree import ScenarioTree, grouped
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, number, per_label
from polyrisk.lp.measure import Measure, as_measure

# One measure; a list with one for each stage; or a mapping from nodes, where "*" is all others.
Schedule: TypeAlias = Measure | Sequence[Measure] | Mapping[Any, Measure]


class Step(NamedTuple):
    """Nodes that share a measure. `children` and their probabilities `p` have a row for each."""

    nodes: Ints
    children: Ints
    p: Floats
    measure: Measure


def steps_of(tree: ScenarioTree, risk: Schedule) -> tuple[Step, ...]:
    """Every node that has children, the deepest first."""
    measures, chosen = schedule(as_tree(tree), risk)
    return tuple(
        Step(
            nodes[rows],
            children[rows],
            tree.probabilities[children[rows]],
            measures[chosen[nodes[rows][0]]].matched(pd.RangeIndex(children.shape[1])),
        )
        for _, nodes, children in reversed(tree.families)
        for rows in grouped(np.arange(nodes.size), chosen[nodes])
    )


def schedule(tree: ScenarioTree, risk: Schedule) -> tuple[list[Measure], Ints]:
    """The measures, and the position among them of each node's. Those of leaves mean nothing."""
    if isinstance(risk, Mapping | pd.Series):
        given, inner = dict(risk), ~tree.is_leaf
        positions = {one: k for k, one in enumerate(dict.fromkeys(map(as_measure, given.values())))}
        by_node = {node: positions[measure] for node, measure in given.items()}
        chosen = np.zeros(len(tree), dtype=np.intp)
        chosen[inner] = per_label(by_node, "the measures of nodes with children", tree.names[inner])
        return list(positions), chosen
    if not isinstance(risk, list | tuple):
        return [as_measure(risk)], np.zeros(len(tree), dtype=np.intp)
    if len(risk) != tree.depth:
        raise InputError(f"give a measure for each of the {tree.depth} stages, not {len(risk)}")
    return [as_measure(measure) for measure in risk], tree.stages


def nested_risks(steps: Sequence[Step], payments: Floats, discount: float) -> Floats:
    """`N = -payment + discount · measure(-N of the children)` at every node."""
    worth = payments.copy()
    for nodes, children, p, measure in steps:
        worth[nodes] -= discount * measure.value(worth[children], p)
    return 0.0 - worth


def discount_of(rate: float) -> float:
    if number(rate, "rate") <= -1:
        raise InputError(f"rate must be above -1, not {rate:g}")
    return 1 / (1 + rate)


def as_tree(tree: object) -> ScenarioTree:
    if not isinstance(tree, ScenarioTree):
        raise InputError(f"expected a ScenarioTree, not {type(tree).__name__}")
    return tree
