"""A bound below the least risk of every subtree of a stage, from stored duals and no solver.

Witnesses give each node a worst case, under which the expected loss is below the nested risk.
Weak duality with the multipliers of the nodes' rows then bounds that loss for all decisions.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from polyrisk.dynamic.multistage.program import Multistage
from polyrisk.dynamic.recursion.risk_rows import coherent, has_polytope
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.convex_term import ConvexTerm


class Duals(NamedTuple):
    """The multipliers of the `inner` nodes' rows and of the `leaves'`, and all `witnesses`."""

    inner: Floats
    leaves: Floats
    witnesses: Floats


class Bounds(NamedTuple):
    """For each of the `roots`, its `lower` bound and the sum of the `faults` in its duals.
    `transitions` has the worst-case probability of each node below them, given its parent."""

    roots: Ints
    lower: Floats
    faults: Floats
    transitions: Floats


def terms_of(measure: Measure) -> Sequence[ConvexTerm]:
    return measure.polyhedral().terms if has_polytope(measure) else measure.terms_in(1)


@dataclass(frozen=True, eq=False)
class Witnesses:
    """Where witnesses lie in one vector: node after node, and in each, term after term.
    `parts` has the terms of each step, and the length of each one's witness."""

    program: Multistage
    parts: tuple[list[tuple[ConvexTerm, int]], ...]
    starts: Ints

    @classmethod
    def of(cls, program: Multistage) -> "Witnesses":
        parts, sizes = [], np.zeros(len(program.tree), dtype=np.intp)
        for nodes, _, p, measure in program.steps:
            terms = terms_of(coherent(measure))
            parts.append([(term, term.witness(0 * p[0], p[0]).size) for term in terms])
            sizes[nodes] = sum(size for _, size in parts[-1])
        return cls(program, tuple(parts), np.append(0, sizes.cumsum()))

    @property
    def owners(self) -> Ints:
        return np.repeat(np.arange(self.starts.size - 1), np.diff(self.starts))

    def at(self, step: int, node: int, y: Floats) -> Iterator[tuple[ConvexTerm, Floats]]:
        first = self.starts[node]
        for term, size in self.parts[step]:
            yield term, y[first : first + size]
            first += size


def lower_bounds(
    layout: Witnesses,
    stage: int,
    duals: Duals,
    decisions: tuple[Floats, Floats],
    weight: float = 1,
    gains: Floats | None = None,
) -> Bounds:
    """Of `weight · risk`, less what each node `gains` from its parent's variables. The `decisions`
    of the inner nodes and the leaves give each root its state, and stand in for open bounds."""
    program, tree = layout.program, layout.program.tree
    roots = np.flatnonzero((tree.stages == stage) & ~tree.is_leaf)
    mass, q, faults = _worst_case(layout, roots, duals.witnesses, weight)
    layers, prices = (program.inner, program.leaves), []
    parts = np.zeros(len(tree))
    inherited = np.zeros((len(tree), program.initial.size)) if gains is None else -gains
    for layer, y in zip(layers, duals[:2], strict=True):
        sides, own = np.where(y > 0, layer.row_lower, layer.row_upper), mass[layer.nodes]
        # Huge multipliers would let rounding decide the bound.
        faults[layer.nodes] += np.vecdot(np.abs(y), np.where(np.isinf(sides), 1, 1e-15))
        parts[layer.nodes] = np.vecdot(y, np.where(np.isinf(sides), 0, sides)) - own * layer.payment
        inherited[layer.nodes] -= own[:, None] * layer.carried + (y[:, None] @ layer.link)[:, 0]
        prices.append(-own[:, None] * layer.reward - (y[:, None] @ layer.matrix)[:, 0])
    from_children = np.zeros((len(tree) + 1, program.initial.size))
    np.add.at(from_children, tree.parents, inherited)
    prices[0] += from_children[program.inner.nodes]
    for layer, reduced, x in zip(layers, prices, decisions, strict=True):
        corner = np.where(reduced > 0, layer.lower, layer.upper)
        parts[layer.nodes] += np.vecdot(reduced, np.where(np.isinf(corner), x, corner))
        faults[layer.nodes] += np.abs(reduced * np.isinf(corner)).sum(axis=1)
    states = tree.handed_down(decisions[0], program.initial)
    parts[roots] += np.vecdot(inherited[roots], states[roots])
    marks = np.zeros(len(tree), dtype=np.intp)
    marks[roots] = 1 + np.arange(roots.size)
    subtree = tree.along_paths(marks, np.maximum)
    lower, fault = (np.bincount(subtree, x)[1:].astype(float) for x in (parts, faults))
    return Bounds(roots, lower, fault, q)


def _worst_case(
    layout: Witnesses, roots: Ints, y: Floats, weight: float
) -> tuple[Floats, Floats, Floats]:
    """Each node's weight in the loss of its root, its transition, and its witnesses' faults."""
    program = layout.program
    mass, q, faults = np.zeros((3, len(program.tree)))
    mass[roots] = weight
    for k, step in reversed(list(enumerate(program.steps))):
        for row in np.flatnonzero(mass[step.nodes]):
            node, children, p = step.nodes[row], step.children[row], step.p[row]
            for term, witness in layout.at(k, node, y):
                q[children] += term.density(witness, p)
                faults[node] += abs(mass[node]) * term.violation(witness, p)
            mass[children] = program.discount * mass[node] * q[children]
    return mass, q, faults
