"""A scenario tree as flat arrays, with one entry for each node in the user's order."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from polyrisk.errors import InputError
from polyrisk.inputs import (
    SUM_TOLERANCE,
    Bools,
    Floats,
    Ints,
    Vector,
    floats,
    listing,
    require_unique,
    vector,
)

MAX_NODES = 20_000_000
MAX_VALUES = 200_000_000  # nodes times columns
T = TypeVar("T", bound=np.generic)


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
    _values: pd.DataFrame | None

    def __init__(
        self,
        parents: ArrayLike,
        probabilities: Vector,
        values: ArrayLike | None = None,
        *,
        names: Iterable[Any] | None = None,
    ) -> None:
        given = floats(parents, "parents")
        if given.ndim != 1 or not given.size:
            raise InputError(f"parents must be a list of positions, but the shape is {given.shape}")
        require_size(given.size)
        labels = _names(names, given.size)
        above = _parents(given, labels)
        fields = {
            "parents": _frozen(above),
            "names": labels,
            "stages": _frozen(_stages(above, labels)),
            "probabilities": _frozen(_probabilities(probabilities, above, labels)),
            "_values": None if values is None else _values(values, labels),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def __len__(self) -> int:
        return self.parents.size

    def __repr__(self) -> str:
        leaves = int(self.is_leaf.sum())
        return f"ScenarioTree({len(self):,} nodes, {leaves:,} leaves, depth {self.depth})"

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
        return _frozen(np.bincount(self.parents + 1, minlength=len(self) + 1)[1:])

    @cached_property
    def is_leaf(self) -> Bools:
        return _frozen(self.branching == 0)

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
                _frozen(nodes),
                _frozen(siblings[first[nodes, None] + np.arange(self.branching[nodes[0]])]),
            )
            for nodes in grouped(inner, keys)
        )

    @cached_property
    def path_probabilities(self) -> Floats:
        """The probability of reaching each node."""
        return _frozen(self.along_paths(self.probabilities, np.multiply))

    def along_paths(self, values: NDArray[T], combine: np.ufunc) -> NDArray[T]:
        """The values accumulated from the root to each node, as by `np.add`."""
        found = values.copy()
        for _, nodes, children in self.families:
            found[children] = combine(found[nodes, None], values[children])
        return found


def grouped(items: Ints, keys: Ints) -> list[Ints]:
    """The items of each key, by rising key."""
    order = np.argsort(keys, kind="stable")
    return np.split(items[order], np.flatnonzero(np.diff(keys[order])) + 1) if items.size else []


def require_size(nodes: float, columns: int = 1) -> None:
    for size, limit, what in ((nodes, MAX_NODES, "nodes"), (nodes * columns, MAX_VALUES, "values")):
        if size > limit:
            raise InputError(
                f"the tree would have at least {min(size, 1e15):,.0f} {what}, and the limit is "
                f"{limit:,}; use fewer branches or stages"
            )


def positions_of(own: pd.Index, labels: pd.Index, what: str) -> Ints:
    """Where each of `labels` stands in `own`, which must hold the same labels."""
    return vector(pd.Series(np.arange(len(own)), own), what, labels).astype(np.intp)


def _frozen(array: NDArray[T]) -> NDArray[T]:
    array.flags.writeable = False
    return array


def _names(names: Iterable[Any] | None, size: int) -> pd.Index:
    if names is None:
        return pd.RangeIndex(size, name="node")
    listed: Any = names if isinstance(names, pd.Index | np.ndarray) else list(names)
    labels: pd.Index = pd.Index(listed, name="node", tupleize_cols=False, copy=True)
    if len(labels) != size:
        raise InputError(f"names: expected {size}, one for each node, but found {len(labels)}")
    require_unique(labels, "nodes")
    return labels


def _parents(given: Floats, names: pd.Index) -> Ints:
    orphans = ~((given >= -1) & (given < given.size) & (given == given.round()))
    if orphans.any():
        k = int(orphans.argmax())
        raise InputError(
            f"node {str(names[k])!r} has the parent {given[k]:g}, which is no position in the "
            "tree; the root's parent is -1"
        )
    if len(roots := names[given == -1]) > 1:
        raise InputError(f"a tree has one root, but {listing(roots)} have no parent")
    return given.astype(np.intp)


def _stages(parents: Ints, names: pd.Index) -> Ints:
    """By pointer doubling, so that the work does not grow with the depth."""
    stages = (parents >= 0).astype(np.intp)
    above = np.where(parents < 0, np.arange(parents.size), parents)
    for _ in range(parents.size.bit_length() + 1):
        if not (beyond := stages[above]).any():
            return stages
        stages, above = stages + beyond, above[above]
    circling = names[np.unique(above[parents[above] >= 0])]
    raise InputError(f"the parents of {listing(circling)} form a cycle that never reaches a root")


def _probabilities(given: Vector, parents: Ints, names: pd.Index) -> Floats:
    p = vector(given, "probabilities", names)
    if (p < 0).any():
        raise InputError(f"node {str(names[p.argmin()])!r} has probability {p.min():g}, below 0")
    totals = np.bincount(parents + 1, p)[parents + 1]
    if (wrong := np.abs(totals - 1) > SUM_TOLERANCE).any():
        k = int(wrong.argmax())
        if parents[k] < 0:
            raise InputError(f"the root {str(names[k])!r} has probability {p[k]:g}, not 1")
        raise InputError(
            f"the probabilities of the children of {str(names[parents[k]])!r} sum to "
            f"{totals[k]:.10g}, not 1; each is conditional on its parent"
        )
    return np.asarray(p / np.where(np.abs(totals - 1) > 1e-14, totals, 1))


def _values(values: ArrayLike, names: pd.Index) -> pd.DataFrame:
    """Blanks are kept: what must be given depends on the use."""
    array = np.array(floats(values, "values"), ndmin=1)
    if array.ndim > 2 or len(array) != len(names):
        raise InputError(f"values needs a row for each of {len(names)} nodes, not {array.shape}")
    columns = None
    if isinstance(values, pd.DataFrame | pd.Series):
        columns = pd.DataFrame(values).columns
        require_unique(columns, "the columns of values")
        positions = pd.RangeIndex(len(names))
        if not values.index.equals(positions) and not names.equals(positions):
            array = array[positions_of(values.index, names, "values")]
    return pd.DataFrame(_frozen(array.reshape(len(names), -1)), names, columns, copy=False)
