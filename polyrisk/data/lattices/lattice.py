"""A recombining lattice: states by stage, which many paths may share."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from polyrisk.data.lattices.checks import Matrix, by_move, states_of, transitions_of
from polyrisk.data.trees.checks import frozen
from polyrisk.data.trees.tree import ScenarioTree, grouped, require_size
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, Vector, floats, labels_of, vector

# What a move pays, from the stage that it reaches and the values before and after it.
Rule: TypeAlias = Callable[[int, Floats, Floats], ArrayLike]
Payments: TypeAlias = Vector | Rule | None


class Fork(NamedTuple):
    """Nodes of one stage with as many branches each. The rest has a row for each node: where its
    branches lead, their probabilities, and what is paid on arrival."""

    stage: int
    nodes: Ints
    children: Ints
    p: Floats
    incomes: Floats


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Lattice:
    """`transitions[t]`, dense or sparse, has a row for each state of stage t and a column for each
    of the next. Stage 0 has one state. `values[t]` has a number for each state, such as a price.
    `states[t]` names them; the default is the labels of DataFrames, or else positions.

    >>> steps = [[[0.5, 0.5]], [[0.5, 0.5, 0], [0, 0.5, 0.5]]]
    >>> lattice = Lattice(steps, [[0], [-1, 1], [-2, 0, 2]])
    >>> lattice, lattice.tree()
    (Lattice(6 states, depth 2), ScenarioTree(7 nodes, 4 leaves, depth 2))
    """

    names: pd.MultiIndex  # the stage and the state of each node
    _starts: Ints  # where each stage begins, and where the last one ends
    _transitions: tuple[Any, ...]
    _values: Floats | None

    def __init__(
        self,
        transitions: Iterable[Matrix],
        values: Sequence[Vector] | None = None,
        *,
        states: Sequence[Iterable[Any]] | None = None,
    ) -> None:
        if isinstance(transitions, pd.DataFrame) or not isinstance(transitions, Iterable):
            raise InputError("transitions must be a list with a matrix for each stage")
        given = list(transitions)
        labels = states_of(given, states)
        sizes = [len(own) for own in labels]
        stages = np.repeat(np.arange(len(sizes)), sizes)
        fields = {
            "names": pd.MultiIndex.from_arrays(
                [stages, labels[0].append(labels[1:])], names=["stage", "state"]
            ),
            "_starts": np.cumsum([0, *sizes]),
            "_transitions": tuple(
                transitions_of(matrix, labels[t], labels[t + 1], f"the transitions of stage {t}")
                for t, matrix in enumerate(given)
            ),
            "_values": None if values is None else _joined(values, labels),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"Lattice({len(self):,} states, depth {self.depth})"

    @property
    def depth(self) -> int:
        return len(self._transitions)

    @property
    def values(self) -> pd.Series | None:
        return None if self._values is None else pd.Series(self._values, self.names, name="value")

    def transitions(self, stage: int) -> Floats:
        """A row for each state of this stage, with its probabilities of those of the next."""
        return np.asarray(self._transitions[stage].toarray())

    def forks(self, payments: Payments, what: str = "payments") -> tuple[Floats, list[Fork]]:
        """What each state pays, and the branches from the start down. A rule pays only on moves."""
        own = np.zeros(len(self)) if callable(payments) else self._by_state(payments, what)
        forks = []
        for stage, matrix in enumerate(self._transitions):
            here, there = self._starts[stage : stage + 2]
            degrees, targets = np.diff(matrix.indptr), there + matrix.indices
            incomes = own[targets]
            if callable(payments):
                values = self._by_state(None, what)
                before = np.repeat(values[here:there], degrees)
                incomes = by_move(payments(stage + 1, before, values[targets]), before, stage, what)
            for rows in grouped(np.arange(degrees.size), degrees):
                moves = matrix.indptr[rows, None] + np.arange(degrees[rows[0]])
                forks.append(
                    Fork(stage, here + rows, targets[moves], matrix.data[moves], incomes[moves])
                )
        return own, forks

    def tree(self, payments: Payments = None) -> ScenarioTree:
        """A node for every path. Its values are the payments, or by default the lattice's own."""
        parents, p, moves, _ = self._paths
        if payments is None and self._values is None:
            return ScenarioTree(parents, p)
        own, forks = self.forks(payments)
        incomes = np.empty(1 + sum(matrix.nnz for matrix in self._transitions))
        incomes[0] = own[0]
        for fork in forks:
            first = self._first_moves[fork.nodes, None]
            incomes[first + np.arange(fork.p.shape[1])] = fork.incomes
        return ScenarioTree(parents, p, incomes[moves])

    def tree_states(self) -> pd.MultiIndex:
        """The stage and state of each node of `tree()`, to look up results with."""
        return self.names[self._paths[3]]

    @cached_property
    def _first_moves(self) -> Ints:
        """Moves are numbered by the state that they leave. Move 0 is the one into the start."""
        return np.cumsum(np.concatenate([[1], *(np.diff(m.indptr) for m in self._transitions)]))

    @property
    def _paths(self) -> tuple[Ints, Floats, Ints, Ints]:
        """For each path: its parent, and the probability, number and target of its last move."""
        paths, size = np.ones(1), 1.0
        for matrix in self._transitions:  # counted before any is made
            paths = paths @ scipy.sparse.csr_array(
                (np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape
            )
            require_size(size := size + paths.sum())
        shifted = zip(self._starts[1:], self._transitions, strict=False)
        targets = np.concatenate([[0], *(start + matrix.indices for start, matrix in shifted)])
        p = np.concatenate([[1.0], *(matrix.data for matrix in self._transitions)])
        parents, moves, offset, first = [np.array([-1])], [np.array([0])], 0, self._first_moves
        for _ in range(self.depth):
            here = targets[moves[-1]]
            degrees = first[here + 1] - first[here]
            above = np.repeat(np.arange(here.size), degrees)
            moves.append(np.arange(above.size) + (first[here + 1] - np.cumsum(degrees))[above])
            parents.append(offset + above)
            offset += here.size
        taken = np.concatenate(moves)
        return np.concatenate(parents), p[taken], taken, targets[taken]

    def _by_state(self, payments: Vector | None, what: str) -> Floats:
        """From one for each state, or for each of the last stage, or else from the values."""
        if payments is None:
            if self._values is None:
                raise InputError(f"the lattice has no values, so give the {what} state by state")
            return self._values
        labels, last = labels_of(payments), int(self._starts[-2])
        size = floats(payments, what).size if labels is None else len(labels)
        if size == len(self):
            return vector(payments, what, self.names)
        if size != len(self) - last:
            raise InputError(
                f"{what}: give one for each of the {len(self)} states or for each of the "
                f"{len(self) - last} of the last stage, not {size}"
            )
        final = self.names[last:]
        matched = final if isinstance(labels, pd.MultiIndex) else final.get_level_values("state")
        return np.append(np.zeros(last), vector(payments, what, matched))


def _joined(values: Sequence[Vector], labels: Sequence[pd.Index]) -> Floats:
    if not isinstance(values, list | tuple | np.ndarray) or len(values) != len(labels):
        raise InputError(f"values needs a list for each stage from 0 to {len(labels) - 1}")
    stages = enumerate(zip(values, labels, strict=True))
    return frozen(
        np.concatenate([vector(v, f"the values of stage {t}", s) for t, (v, s) in stages])
    )
