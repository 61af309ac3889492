"""The checks behind a scenario tree. Each fault is told by the name of a node."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from polyrisk.errors import InputError
from polyrisk.inputs import (
    SUM_TOLERANCE,
    Floats,
    Ints,
    Vector,
    floats,
    labels_of,
    listing,
    require_unique,
    vector,
)

T = TypeVar("T", bound=np.generic)


def names_of(names: Iterable[Any] | None, size: int) -> pd.Index:
    if names is None:
        return pd.RangeIndex(size, name="node")
    listed: Any = names if isinstance(names, pd.Index | np.ndarray) else list(names)
    labels: pd.Index = pd.Index(listed, name="node", tupleize_cols=False, copy=True)
    if len(labels) != size:
        raise InputError(f"names: expected {size}, one for each node, but found {len(labels)}")
    require_unique(labels, "nodes")
    return labels


def parents_of(given: Floats, names: pd.Index) -> Ints:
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


def stages_of(parents: Ints, names: pd.Index) -> Ints:
    """By pointer doubling, so that the work does not grow with the depth."""
    stages = (parents >= 0).astype(np.intp)
    above = np.where(parents < 0, np.arange(parents.size), parents)
    for _ in range(parents.size.bit_length() + 1):
        if not (beyond := stages[above]).any():
            return stages
        stages, above = stages + beyond, above[above]
    circling = names[np.unique(above[parents[above] >= 0])]
    raise InputError(f"the parents of {listing(circling)} form a cycle that never reaches a root")


def probabilities_of(given: Vector, parents: Ints, names: pd.Index) -> Floats:
    if isinstance(given, pd.Series) and _is_unlabelled(given.index, names, "probabilities"):
        given = given.to_numpy()
    p = vector(_with_sure_root(given, int(parents.argmin()), names), "probabilities", names)
    if (p < 0).any():
        raise InputError(
            f"node {str(names[int(p.argmin())])!r} has probability {p.min():g}, below 0"
        )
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


def _is_unlabelled(rows: pd.Index, names: pd.Index, what: str) -> bool:
    """A column of a plain table is numbered from 0, and those numbers are no names."""
    numbered = rows.equals(pd.RangeIndex(len(names)))
    if numbered and not rows.equals(names) and rows.isin(names).all():
        raise InputError(
            f"{what}: the rows are numbered from 0, and so are the nodes, in another order. Pass "
            "an array to match by position, or reindex by the names to match by label"
        )
    return numbered


def _with_sure_root(given: Vector, root: int, names: pd.Index) -> Vector:
    """The root's probability can only be 1, so it may be blank."""
    p = floats(list(given.values()) if isinstance(given, Mapping) else given, "probabilities")
    if p.shape != names.shape:
        return given
    own = labels_of(given)
    at_root = np.arange(p.size) == root if own is None else own.isin(names[[root]])
    return pd.Series(np.where(at_root & np.isnan(p), 1, p), names if own is None else own)


def values_of(values: ArrayLike, names: pd.Index) -> pd.DataFrame:
    """Blanks are kept: what must be given depends on the use."""
    array = np.array(floats(values, "values"), ndmin=1)
    if array.ndim > 2 or len(array) != len(names):
        raise InputError(f"values needs a row for each of {len(names)} nodes, not {array.shape}")
    columns = None
    if isinstance(values, pd.DataFrame | pd.Series):
        columns = pd.DataFrame(values).columns
        require_unique(columns, "the columns of values")
        positions = pd.RangeIndex(len(names))
        if not names.equals(positions) and not _is_unlabelled(values.index, names, "values"):
            array = array[positions_of(values.index, names, "values")]
    return pd.DataFrame(frozen(array.reshape(len(names), -1)), names, columns, copy=False)


def positions_of(own: pd.Index, labels: pd.Index, what: str) -> Ints:
    """Where each of `labels` stands in `own`, which must hold the same labels."""
    return vector(pd.Series(np.arange(len(own)), own), what, labels).astype(np.intp)


def frozen(array: NDArray[T]) -> NDArray[T]:
    array.flags.writeable = False
    return array
