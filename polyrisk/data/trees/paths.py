"""Trees from scenario paths, which share a node for as long as they agree."""

import numpy as np
import pandas as pd

from polyrisk.data.scenarios import Table
from polyrisk.data.trees.tree import ScenarioTree, require_size
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, Vector, floats, probability_vector


def tree_from_paths(
    paths: Table, probabilities: Vector | None = None, *, includes_root: bool = False
) -> ScenarioTree:
    """`paths` is paths by stages, or paths by stages by columns. A DataFrame has a row for each
    path, and its columns are stages or pairs (stage, column). `probabilities` are of whole paths.

    A root with blank values is put first, unless `includes_root` says that the paths begin at it.

    >>> tree_from_paths([[1, 2], [1, 3], [4, 5]]).probabilities.round(2).tolist()
    [1.0, 0.67, 0.33, 0.5, 0.5, 1.0]
    """
    array, labels, columns = _cube(paths)
    p = probability_vector(probabilities, labels)
    start = np.full((1, array.shape[2]), np.nan)
    if includes_root:
        start, apart = array[:1, 0], (array[:, 0] != array[0, 0]).any(axis=1)
        if apart.any():
            first, other = str(labels[0]), str(labels[apart.argmax()])
            raise InputError(f"paths {first!r} and {other!r} begin apart, but a tree has one root")
        array = array[:, 1:]

    parents, conditional, values = [np.array([-1])], [np.ones(1)], [start]
    node, offset = np.zeros(len(array), dtype=np.intp), 0  # each path's node, within its stage
    for stage in array.swapaxes(0, 1):
        child, width = _refined(node, stage), len(parents[-1])
        member = np.empty(child.max() + 1, dtype=np.intp)
        member[child] = np.arange(child.size)  # any path through each child
        require_size(offset + width + member.size, array.shape[2])
        # Below a node that cannot be reached, the paths count equally.
        weights = np.where(np.bincount(node, p)[node] > 0, p, 1)
        conditional.append(np.bincount(child, weights) / np.bincount(node, weights)[node[member]])
        parents.append(offset + node[member])
        values.append(stage[member])
        node, offset = child, offset + width
    frame = pd.DataFrame(np.concatenate(values), columns=columns, copy=False)
    return ScenarioTree(np.concatenate(parents), np.concatenate(conditional), frame)


def _refined(groups: Ints, rows: Floats) -> Ints:
    """The groups, split wherever their rows differ, and numbered by first appearance."""
    for column in rows.T:
        groups = pd.factorize(groups * len(rows) + pd.factorize(column)[0])[0]
    return groups


def _cube(paths: Table) -> tuple[Floats, pd.Index, pd.Index | None]:
    """Paths by stages by columns, with the labels of the paths and of the columns."""
    columns = None
    if isinstance(paths, pd.DataFrame) and paths.columns.nlevels > 1:
        if paths.columns.nlevels > 2 or not paths.columns.is_unique:
            raise InputError("the columns of paths must be different pairs (stage, column)")
        stages, columns = paths.columns.unique(0), paths.columns.unique(1)
        full = paths.reindex(columns=pd.MultiIndex.from_product([stages, columns]))
        array = floats(full, "paths").reshape(len(paths), len(stages), len(columns))
    else:
        array = floats(paths, "paths")
    if array.ndim not in (2, 3) or not array.size:
        raise InputError(f"paths must be a table of paths by stages, not of shape {array.shape}")
    labels = paths.index if isinstance(paths, pd.DataFrame) else pd.RangeIndex(len(array))
    if not np.isfinite(array).all():
        k, t = np.argwhere(~np.isfinite(array))[0][:2]
        raise InputError(
            f"path {str(labels[k])!r} lacks a finite number at step {t + 1}; give one, or use "
            "tree_from_table for paths of unequal length"
        )
    return np.atleast_3d(array), labels, columns
