"""Trees that a model generates: independent stages, and a Markov chain."""

import itertools
import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.data.scenarios import Table
from polyrisk.data.trees.checks import positions_of
from polyrisk.data.trees.tree import ScenarioTree, require_size
from polyrisk.errors import InputError
from polyrisk.inputs import (
    Bools,
    Floats,
    Ints,
    Vector,
    count,
    floats,
    probability_vector,
    suggestion,
)


def tree_from_stages(
    stages: Iterable[Table], probabilities: Sequence[Vector | None] | None = None
) -> ScenarioTree:
    """Independent stages: each node of a stage has a child for every row of the next table.

    `probabilities` has an entry for each stage, and they are equal by default.

    >>> tree_from_stages([[0.1, -0.1], [0.2, 0.0, -0.2]])
    ScenarioTree(9 nodes, 6 leaves, depth 2)
    """
    if isinstance(stages, pd.DataFrame) or not isinstance(stages, Iterable):
        raise InputError("stages must be a list with a table for each stage, such as [table] * 3")
    tables = [outcome_table(table, f"stage {t}") for t, table in enumerate(stages, 1)]
    branching = branching_of(map(len, tables), max((t.shape[1] for t in tables), default=1))
    given = [None] * len(tables) if probabilities is None else list(probabilities)
    if len(given) != len(tables):
        raise InputError(f"give probabilities for each of {len(tables)} stages, not {len(given)}")
    columns = tables[0].columns
    p, values, width = [np.ones(1)], [np.full((1, len(columns)), np.nan)], 1
    for t, (table, own) in enumerate(zip(tables, given, strict=True), 1):
        what = f"the probabilities of stage {t}"
        p.append(np.tile(probability_vector(own, table.index, what), width))
        values.append(np.tile(_in_order(table, columns, f"the columns of stage {t}"), (width, 1)))
        width *= len(table)
    frame = pd.DataFrame(np.concatenate(values), columns=columns, copy=False)
    return ScenarioTree(regular_parents(branching), np.concatenate(p), frame)


def tree_from_markov_chain(
    transitions: Table, values: Table, *, start: Any, stages: int
) -> tuple[ScenarioTree, pd.Series]:
    """Every path of positive probability from the state `start`, and the state of each node.

    `transitions` has a row for each state that is left, and `values` a row for each state.

    >>> tree, states = tree_from_markov_chain([[0.9, 0.1], [0, 1]], [5, 0], start=0, stages=2)
    >>> states.tolist(), tree.path_probabilities.round(2).tolist()
    ([0, 0, 1, 0, 1, 1], [1.0, 0.9, 0.1, 0.81, 0.09, 0.1])
    """
    labels, matrix = chain_of(transitions)
    table = outcome_table(values, "values")
    if not isinstance(values, pd.DataFrame | pd.Series) and len(table) == len(labels):
        table.index = labels
    rows = _in_order(table.T, labels, "the states of values").T
    if start not in labels:
        raise InputError(f"start: there is no state {start!r}{suggestion(start, labels)}")
    depth, origin = count(stages, "stages", 0), labels.get_indexer(pd.Index([start]))
    _require_chain_size(matrix > 0, origin, depth, rows.shape[1])

    sources, targets = np.nonzero(matrix)
    degrees = np.bincount(sources)
    first = np.cumsum(degrees) - degrees
    parents, states, p, offset = [np.array([-1])], [origin], [np.ones(1)], 0
    for _ in range(depth):
        here, branches = states[-1], degrees[states[-1]]
        above = np.repeat(np.arange(here.size), branches)
        rank = np.arange(above.size) - (np.cumsum(branches) - branches)[above]
        states.append(targets[first[here[above]] + rank])
        p.append(matrix[here[above], states[-1]])
        parents.append(offset + above)
        offset += here.size
    state = np.concatenate(states)
    frame = pd.DataFrame(rows[state], columns=table.columns, copy=False)
    tree = ScenarioTree(np.concatenate(parents), np.concatenate(p), frame)
    return tree, pd.Series(labels[state], tree.names, name="state")


def branching_of(branching: Iterable[int], columns: int = 1) -> list[int]:
    """The number of branches at each stage, if the tree that they make is within the limits."""
    if isinstance(branching, str) or not isinstance(branching, Iterable):
        raise InputError(f"branching must be a list such as (20, 10, 5), not {branching!r}")
    counts = [count(k, f"the branching of stage {t}") for t, k in enumerate(branching, 1)]
    if not counts:
        raise InputError("give at least one stage")
    require_size(sum(itertools.accumulate(map(float, counts), operator.mul), 1.0), columns)
    return counts


def regular_parents(branching: Sequence[int]) -> Ints:
    """The parents, in breadth-first order, when the nodes of a stage have as many children each."""
    widths = np.cumprod([1, *branching[:-1]])
    return np.append(-1, np.repeat(np.arange(widths.sum()), np.repeat(branching, widths)))


def outcome_table(table: Table, what: str) -> pd.DataFrame:
    """Finite numbers, with a row for each outcome. A plain list is one column."""
    array = floats(table, what)
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"{what} needs a row for each outcome, but the shape is {array.shape}")
    axes = pd.DataFrame(table).axes if isinstance(table, pd.DataFrame | pd.Series) else [None] * 2
    frame = pd.DataFrame(array, axes[0], axes[1], copy=False)
    if not np.isfinite(array).all():
        k, j = np.argwhere(~np.isfinite(frame.to_numpy()))[0]
        where = f"row {str(frame.index[k])!r}, column {str(frame.columns[j])!r}"
        raise InputError(f"{what}: {where} is {frame.to_numpy()[k, j]}; give a number")
    return frame


def _in_order(table: pd.DataFrame, columns: pd.Index, what: str) -> Floats:
    return table.to_numpy()[:, positions_of(table.columns, columns, what)]


def chain_of(transitions: Table) -> tuple[pd.Index, Floats]:
    table = outcome_table(transitions, "transitions")
    if table.shape[0] != table.shape[1]:
        raise InputError(f"transitions must be square, but the shape is {table.shape}")
    states = table.index
    matrix = _in_order(table, states, "the columns of transitions")
    rows = zip(states, matrix, strict=True)
    return states, np.array(
        [probability_vector(p, states, f"the transitions from {str(s)!r}") for s, p in rows]
    )


def _require_chain_size(possible: Bools, origin: Ints, depth: int, columns: int) -> None:
    """Count the paths without making them. No stage has fewer nodes than the one before."""
    paths, nodes = np.bincount(origin, minlength=len(possible)).astype(float), 1.0
    for left in range(depth, 0, -1):
        paths = paths @ possible
        require_size(nodes + left * paths.sum(), columns)
        nodes += paths.sum()
