"""A scenario tree as flat arrays, with one entry for each node in the user's order."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from polyrisk.data.trees.checks import (
    T,
    frozen,
    names_of,
    parents_of,
    probabilities_of,
    stages_of,
    values_of,
)
from polyrisk.display import card
from polyrisk.errors import InputError
from polyrisk.inputs import Bools, Floats, Ints, Vector, floats, listing, suggestion

MAX_NODES = 20_000_000
MAX_VALUES = 200_000_000  # nodes times columns
STRUCTURE = ("node", "parent", "probability")  # the columns of a table that are not values


class Family(NamedTuple):
    """Nodes of one stage with as many children each: a row of `children` for each of `nodes`."""

    stage: int
    nodes: Ints
    children: Ints


@dataclass(frozen=True, eq=False, init=False, repr=False)
class ScenarioTree:
    """`parents` are positions, and the root's is -1. `probabilities` are conditional on the
    parent. `values` has a row for each node, such as the returns earned on the way into it.

    >>> tree = ScenarioTree([-1, 0, 0], [1, 0.25, 0.75], names=["now", "up", "down"])
    >>> tree.names[tree.is_leaf].tolist(), tree.depth
    (['up', 'down'], 1)
    """

    parents: Ints
    probabilities: Floats
    names: pd.Index
    stages: Ints  # the distance of each node from the root
    notes: tuple[str, ...]  # what was assumed in reading or building the tree
    _values: pd.DataFrame | None

    def __init__(
        self,
        parents: ArrayLike,
        probabilities: Vector,
        values: ArrayLike | None = None,
        *,
        names: Iterable[Any] | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        given = floats(parents, "parents")
        if given.ndim != 1 or not given.size:
            raise InputError(f"parents must be a list of positions, but the shape is {given.shape}")
        require_size(given.size)
        labels = names_of(names, given.size)
        above = parents_of(given, labels)
        fields = {
            "parents": frozen(above),
            "names": labels,
            "stages": frozen(stages_of(above, labels)),
            "probabilities": frozen(probabilities_of(probabilities, above, labels)),
            "notes": tuple(notes),
            "_values": None if values is None else values_of(values, labels),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def __len__(self) -> int:
        return self.parents.size

    def __repr__(self) -> str:
        leaves = int(self.is_leaf.sum())
        return f"ScenarioTree({len(self):,} nodes, {leaves:,} leaves, depth {self.depth})"

    def _repr_html_(self) -> str:
        figures = {"Nodes": len(self), "Leaves": int(self.is_leaf.sum()), "Depth": self.depth}
        names = self.names[:10]
        parents = ["" if k < 0 else str(self.names[k]) for k in self.parents[:10]]
        shape = pd.DataFrame({"parent": parents, "probability": self.probabilities[:10]}, names)
        nodes = pd.concat([shape, None if self._values is None else self._values[:10]], axis=1)
        return card("Scenario tree", figures, {"First nodes" if len(self) > 10 else "Nodes": nodes})

    def __reduce__(self) -> tuple[Any, ...]:
        """Copies are built anew, because numpy's copies of read-only arrays can be written to."""
        build = partial(ScenarioTree, names=self.names, notes=self.notes)
        return build, (self.parents, self.probabilities, self._values)

    @property
    def values(self) -> pd.DataFrame | None:
        return None if self._values is None else self._values.copy(deep=False)

    @cached_property
    def root(self) -> int:
        return int(self.parents.argmin())

    @cached_property
    def depth(self) -> int:
        return int(self.stages.max())

    @cached_property
    def branching(self) -> Ints:
        """The number of children of each node."""
        return frozen(np.bincount(self.parents + 1, minlength=len(self) + 1)[1:])

    @cached_property
    def is_leaf(self) -> Bools:
        return frozen(self.branching == 0)

    @cached_property
    def families(self) -> tuple[Family, ...]:
        """Every node that has children, from the root down. Recursions run over these."""
        siblings = np.argsort(self.parents, kind="stable")[1:]
        first = np.cumsum(self.branching) - self.branching
        inner = np.flatnonzero(self.branching)
        keys = self.stages[inner] * len(self) + self.branching[inner]
        return tuple(
            Family(
                int(self.stages[nodes[0]]),
                frozen(nodes),
                frozen(siblings[first[nodes, None] + np.arange(self.branching[nodes[0]])]),
            )
            for nodes in grouped(inner, keys)
        )

    @cached_property
    def path_probabilities(self) -> Floats:
        """The probability of reaching each node."""
        return frozen(self.along_paths(self.probabilities, np.multiply))

    def handed_down(self, rows: Floats, first: Floats) -> Floats:
        """For each node, its parent's row among those of the nodes with children.
        The root gets `first`."""
        table = np.zeros((len(self) + 1, first.size))
        table[np.flatnonzero(~self.is_leaf)], table[-1] = rows, first
        return table[self.parents]

    def along_paths(self, values: NDArray[T], combine: np.ufunc) -> NDArray[T]:
        """The values accumulated from the root to each node, as by `np.add`."""
        found = values.copy()
        for _, nodes, children in self.families:
            found[children] = combine(found[nodes, None], values[children])
        return found

    def with_values(self, values: ArrayLike | None) -> "ScenarioTree":
        """The same nodes and probabilities, with other values."""
        return ScenarioTree(self.parents, self.probabilities, values, names=self.names)

    def subtree(self, node: Hashable) -> "ScenarioTree":
        """The node of this name as a root, with all that follows it. Names and order are kept."""
        if node not in self.names:
            raise InputError(f"there is no node {node!r}{suggestion(node, self.names[:1000])}")
        top = np.arange(len(self)) == self.names.get_loc(node)
        kept = self.along_paths(top, np.logical_or)
        return ScenarioTree(
            np.where(top, -1, np.cumsum(kept)[self.parents] - 1)[kept],
            np.where(top, 1, self.probabilities)[kept],
            None if self._values is None else self._values[kept],
            names=self.names[kept],
        )

    def to_table(self) -> pd.DataFrame:
        """A row for each node: its name, its parent's, its probability, and then its values."""
        values = pd.DataFrame(index=self.names) if self._values is None else self._values
        if taken := [name for name in values if str(name).strip().lower() in STRUCTURE]:
            raise InputError(f"a table of nodes needs the column {listing(taken)}; rename yours")
        # Whole numbers would become decimals beside the root's blank.
        names = self.names.astype(object) if self.names.dtype.kind in "iub" else self.names
        parents = pd.Series(names[self.parents]).where(self.parents >= 0)
        columns = zip(STRUCTURE, (self.names, parents, self.probabilities), strict=True)
        return pd.concat([pd.DataFrame(dict(columns)), values.reset_index(drop=True)], axis=1)


def grouped(items: Ints, keys: Ints) -> list[Ints]:
    """The items of each key, by rising key."""
    if not items.size or (keys == keys[0]).all():
        return [items] if items.size else []
    order = np.argsort(keys, kind="stable")
    return np.split(items[order], np.flatnonzero(np.diff(keys[order])) + 1)


def require_size(nodes: float, columns: int = 1) -> None:
    for size, limit, what in ((nodes, MAX_NODES, "nodes"), (nodes * columns, MAX_VALUES, "values")):
        if size > limit:
            raise InputError(
                f"the tree would have at least {min(size, 1e15):,.0f} {what}, and the limit is "
                f"{limit:,}; use fewer branches or stages"
            )
