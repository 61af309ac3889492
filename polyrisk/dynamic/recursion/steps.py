"""The measure that each node applies to its children, and the backward recursion."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from polyrisk.data.trees.tree import ScenarioTree, grouped
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, number, per_label
from polyrisk.lp.measures.base import Measure, Polyhedral, as_measure
from polyrisk.lp.measures.shortfall import Convex

# One measure; a list with one for each stage; or a mapping from nodes, where "*" is all others.
Schedule: TypeAlias = Measure | Sequence[Measure] | Mapping[Any, Measure]


class Step(NamedTuple):
    """Nodes that share a measure. `children` and their probabilities `p` have a row for each."""

    nodes: Ints
    children: Ints
    p: Floats
    measure: Measure


def steps_of(tree: ScenarioTree, risk: Schedule, *, stacked: bool = False) -> tuple[Step, ...]:
    """Every node that has children, the deepest first. If `stacked`, measures that differ only
    in aversion share a step, whose measure has an aversion for each row."""
    measures, chosen = schedule(as_tree(tree), risk)
    kinds = kinds_of(measures)[chosen % len(measures)] if stacked and measures else chosen
    steps = []
    for _, family, below in reversed(tree.families):
        for rows in _alike(kinds[family]):
            nodes, children = family[rows], below[rows]
            measure = matched(measures[chosen[nodes[0]]], tree, nodes, children)
            measure = by_row(measure, measures, chosen[nodes])
            steps.append(Step(nodes, children, tree.probabilities[children], measure))
    return tuple(steps)


def kinds_of(measures: Sequence[Measure]) -> Ints:
    """A number for each measure, which is shared by those that differ at most in aversion."""
    first: dict[object, int] = {}
    keys = (m.with_aversion(1) if isinstance(m, Convex) else k for k, m in enumerate(measures))
    return np.array([first.setdefault(key, k) for k, key in enumerate(keys)], dtype=np.intp)


def by_row(measure: Measure, measures: Sequence[Any], chosen: Ints) -> Measure:
    """The measure, with the aversions of the chosen ones of its kind."""
    if not isinstance(measure, Convex) or (chosen == chosen[0]).all():
        return measure
    return measure.with_aversion(np.array([measures[k].aversion for k in chosen]))


def any_convex(steps: Sequence[Step]) -> bool:
    return any(isinstance(step.measure, Convex) for step in steps)


def pooled(steps: Sequence[Step]) -> list[Step]:
    """Like steps joined across the stages. They suit an LP, which needs no order."""
    pools: dict[tuple[Measure, int], list[Step]] = {}
    for step in steps:
        pools.setdefault((step.measure, step.p.shape[1]), []).append(step)
    return [
        Step(
            np.concatenate([step.nodes for step in pool]),
            np.concatenate([step.children for step in pool]),
            np.concatenate([step.p for step in pool]),
            measure,
        )
        for (measure, _), pool in pools.items()
    ]


def _alike(keys: Ints) -> Sequence[Ints | slice]:
    return [slice(None)] if (keys == keys[0]).all() else grouped(np.arange(keys.size), keys)


def matched(measure: Measure, tree: ScenarioTree, nodes: Ints, outcomes: Ints) -> Measure:
    """The measure for these nodes' rows of outcomes. An envelope goes by position, unless it
    serves one node and is labelled with the names of that node's outcomes."""
    if type(measure).matched in (Measure.matched, Polyhedral.matched):
        return measure  # these ignore the labels, which take longer to find than the risk
    if nodes.size == 1:
        with suppress(InputError):
            return measure.matched(tree.names[outcomes[0]])
    try:
        return measure.matched(pd.RangeIndex(outcomes.shape[1]))
    except InputError as error:
        raise InputError(f"at node {str(tree.names[nodes[0]])!r}, {error}") from None


def one_step(risk: object) -> Measure:
    """A measure that can compare alternatives at one date."""
    measure = as_measure(risk)
    if measure.chronological:
        raise InputError(
            f"{measure!r} takes its outcomes as dates in order, but the branches of a tree are "
            "alternatives. Use a measure of a distribution, such as AVaR"
        )
    if measure.comparative:
        raise InputError(
            f"{measure!r} is a distance from a benchmark's distribution, not a sum of money that "
            "can stand in for what follows a node, so it does not nest. Use a measure such as AVaR"
        )
    return measure


def schedule(tree: ScenarioTree, risk: Schedule) -> tuple[list[Measure], Ints]:
    """The measures, and the position among them of each node's. Those of leaves mean nothing."""
    if isinstance(risk, Mapping | pd.Series):
        given, inner = dict(risk), ~tree.is_leaf
        positions = {one: k for k, one in enumerate(dict.fromkeys(map(one_step, given.values())))}
        by_node = {node: positions[measure] for node, measure in given.items()}
        chosen = np.zeros(len(tree), dtype=np.intp)
        chosen[inner] = per_label(by_node, "the measures of nodes with children", tree.names[inner])
        return list(positions), chosen
    if not isinstance(risk, list | tuple):
        return [one_step(risk)], np.zeros(len(tree), dtype=np.intp)
    if len(risk) != tree.depth:
        raise InputError(f"give a measure for each of the {tree.depth} stages, not {len(risk)}")
    return [one_step(measure) for measure in risk], tree.stages


def nested_risks(steps: Sequence[Step], payments: Floats, discount: float) -> Floats:
    """`N = -payment + discount · measure(-N of the children)` at every node."""
    node_values = payments.copy()
    for nodes, children, p, measure in steps:
        node_values[nodes] -= discount * measure.value(node_values[children], p)
    return 0.0 - node_values


def worst_transitions(steps: Sequence[Step], risks: Floats) -> Floats:
    """The worst-case probability of each node given its parent, from the nested risks."""
    q = np.ones(risks.size)
    for _, children, p, measure in steps:
        q[children] = measure.density(-risks[children], p)
    return q


def worst_penalties(steps: Sequence[Step], q: Floats, discount: float) -> tuple[Floats, Floats]:
    """The penalty of each node's worst transitions q, and the expected sum of the discounted
    penalties from that node on."""
    own, total = np.zeros(q.size), np.zeros(q.size)
    for nodes, children, p, measure in steps:
        if isinstance(measure, Convex):
            own[nodes] = measure.penalties(q[children], p)
        total[nodes] = discount * (own[nodes] + np.vecdot(q[children], total[children]))
    return own, total


def discount_of(rate: float) -> float:
    if number(rate, "rate") <= -1:
        raise InputError(f"rate must be above -1, not {rate:g}")
    return 1 / (1 + rate)


def as_tree(tree: object) -> ScenarioTree:
    if not isinstance(tree, ScenarioTree):
        raise InputError(f"expected a ScenarioTree, not {type(tree).__name__}")
    return tree
