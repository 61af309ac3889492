"""The checks behind a lattice. Each fault is told by its stage and state."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from polyrisk.data.trees.checks import positions_of
from polyrisk.errors import InputError
from polyrisk.inputs import SUM_TOLERANCE, Floats, floats, require_unique

Matrix: TypeAlias = Any  # a table, a DataFrame or a scipy sparse matrix


def axes_of(matrix: Matrix, what: str) -> tuple[pd.Index, pd.Index]:
    """The labels of the rows and of the columns, or their positions."""
    if isinstance(matrix, pd.DataFrame):
        return matrix.index, matrix.columns
    shape = matrix.shape if scipy.sparse.issparse(matrix) else floats(matrix, what).shape
    if len(shape) != 2 or 0 in shape:
        raise InputError(f"{what} must be a matrix, but the shape is {shape}")
    return pd.RangeIndex(shape[0]), pd.RangeIndex(shape[1])


def states_of(matrices: Sequence[Matrix], states: Sequence[Iterable[Any]] | None) -> list[pd.Index]:
    if not matrices:
        raise InputError("give the transitions of at least one stage")
    if states is None:
        axes = [axes_of(one, f"the transitions of stage {t}") for t, one in enumerate(matrices)]
        states = [axes[0][0], *(columns for _, columns in axes)]
    labels: list[pd.Index] = [pd.Index(list(own), tupleize_cols=False) for own in states]
    if len(labels) != len(matrices) + 1:
        raise InputError(f"states needs a list for each stage from 0 to {len(matrices)}")
    if len(labels[0]) != 1:
        raise InputError(f"a lattice starts from one state, but stage 0 has {len(labels[0])}")
    for stage, own in enumerate(labels):
        require_unique(own, f"the states of stage {stage}")
    return labels


def transitions_of(matrix: Matrix, rows: pd.Index, columns: pd.Index, what: str) -> Any:
    """A sparse copy whose rows are distributions. Zeros that a sparse matrix stores are kept."""
    shape, wanted = tuple(map(len, axes_of(matrix, what))), (len(rows), len(columns))
    if shape != wanted:
        raise InputError(f"{what} must have the shape {wanted} to fit the states, not {shape}")
    if isinstance(matrix, pd.DataFrame):
        down = positions_of(matrix.index, rows, f"the rows of {what}")
        matrix = matrix.iloc[down, positions_of(matrix.columns, columns, f"the columns of {what}")]
    given = matrix if scipy.sparse.issparse(matrix) else floats(matrix, what)
    p = scipy.sparse.csr_array(given, dtype=float, copy=True)
    p.sum_duplicates()
    sources = np.repeat(np.arange(len(rows)), np.diff(p.indptr))
    if (bad := ~(p.data >= 0)).any():
        k = int(bad.argmax())
        move = f"from {str(rows[sources[k]])!r} to {str(columns[p.indices[k]])!r}"
        raise InputError(f"{what}: the entry {move} is {p.data[k]:g}; give a probability")
    totals = np.bincount(sources, p.data, len(rows))
    if (wrong := np.abs(totals - 1) > SUM_TOLERANCE).any():
        k = int(wrong.argmax())
        raise InputError(
            f"{what}: the row of {str(rows[k])!r} sums to {totals[k]:.10g}, not 1; each row is "
            "the distribution of what comes next"
        )
    p.data /= totals[sources]
    return p


def by_move(paid: ArrayLike, before: Floats, stage: int, what: str) -> Floats:
    """What a rule returned for the moves that leave a stage from these values."""
    incomes, where = floats(paid, what), f"the rule for the {what} at stage {stage + 1}"
    if incomes.shape not in ((), before.shape):
        raise InputError(f"{where} gave the shape {incomes.shape}, not {before.shape}")
    incomes = np.broadcast_to(incomes, before.shape)
    if (bad := ~np.isfinite(incomes)).any():
        raise InputError(f"{where} gave {incomes[bad][0]} after the value {before[bad][0]:g}")
    return incomes
