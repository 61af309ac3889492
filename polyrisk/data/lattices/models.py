"""Lattices that a model generates: a Markov chain, and repeated draws from a few outcomes."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import scipy

from polyrisk.data.lattices.checks import Matrix, axes_of, transitions_of
from polyrisk.data.lattices.lattice import Lattice
from polyrisk.data.trees.tree import MAX_NODES
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, Vector, count, number, suggestion, vector


def lattice_from_markov_chain(
    transitions: Matrix, values: Vector, *, start: Any, stages: int
) -> Lattice:
    """The states that can be reached from `start` at each stage.

    `transitions` has a row for each state that is left, and `values` a number for each state.

    >>> lattice_from_markov_chain([[0.9, 0.1], [0, 1]], [5, 0], start=0, stages=100)
    Lattice(201 states, depth 100)
    """
    labels, _ = axes_of(transitions, "transitions")
    matrix = transitions_of(transitions, labels, labels, "transitions")
    matrix.eliminate_zeros()
    levels = vector(values, "values", labels)
    if start not in labels:
        raise InputError(f"start: there is no state {start!r}{suggestion(start, labels)}")
    reached, steps, size = [labels.get_indexer(pd.Index([start]))], [], 0
    for _ in range(count(stages, "stages")):
        rows = matrix[reached[-1]]
        _require_moves(size := size + rows.nnz)
        reached.append(np.unique(rows.indices))
        steps.append(rows[:, reached[-1]])
    return Lattice(steps, [levels[k] for k in reached], states=[labels[k] for k in reached])


def binomial_lattice(
    stages: int, *, up: float, down: float, probability: float, start: float = 1
) -> Lattice:
    """The Cox-Ross-Rubinstein model: at each stage the price is multiplied by `up` with this
    `probability`, or else by `down`. A state is the number of moves up.

    >>> binomial_lattice(2, up=2, down=0.5, probability=0.5).values[2].tolist()
    [0.25, 1.0, 4.0]
    """
    p = number(probability, "probability", 0, 1)
    factors = np.array([number(up, "up", 0), number(down, "down", 0)])
    return counting_lattice(
        stages, lambda counts: np.tile([p, 1 - p], (len(counts), 1)), factors, start, True
    )


def counting_lattice(
    stages: int, predict: Callable[[Ints], Floats], outcomes: Floats, start: float, compound: bool
) -> Lattice:
    """A state for each tally of the outcomes so far, from which `predict` gives their chances."""
    depth, width = count(stages, "stages"), outcomes.size
    _require_moves(width * scipy.special.comb(depth + width - 1, width))
    tallies, steps = [np.zeros((1, width), dtype=np.intp)], []
    for _ in range(depth):
        here = tallies[-1]
        following = (here[:, None] + np.eye(width, dtype=np.intp)).reshape(-1, width)
        distinct, targets = np.unique(following, axis=0, return_inverse=True)
        parts = predict(here).ravel(), targets.ravel(), width * np.arange(len(here) + 1)
        steps.append(scipy.sparse.csr_array(parts, (len(here), len(distinct))))
        tallies.append(distinct)
    states = [
        own[:, 0] if width == 2 else [" ".join(map(str, row)) for row in own] for own in tallies
    ]
    return Lattice(steps, [level(own, outcomes, start, compound) for own in tallies], states=states)


def level(tallies: Ints, outcomes: Floats, start: float, compound: bool) -> Floats:
    """`start` plus the sum of the outcomes seen, or times their product."""
    origin = number(start, "start")
    with np.errstate(over="ignore", invalid="ignore"):  # whoever takes the values names the fault
        found = (
            origin * (outcomes**tallies).prod(axis=1) if compound else origin + tallies @ outcomes
        )
    return np.asarray(found)


def _require_moves(moves: float) -> None:
    if moves > MAX_NODES:
        raise InputError(
            f"the lattice would have at least {min(moves, 1e15):,.0f} moves, and the limit is "
            f"{MAX_NODES:,}; use fewer states or stages"
        )
