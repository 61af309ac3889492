"""A table of returns that stays on a Dask cluster. Importing this module imports Dask.

It offers what the fast method asks of a matrix: `R @ x`, `q @ R`, and some of its rows. Each is
one pass, in which a worker takes up one partition at a time, and only the answers travel.
"""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NoReturn

import dask
import dask.array
import numpy as np
import pandas as pd

from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, listing

LOCAL_BYTES = 2**27  # the most of the table that is ever brought together


@dataclass(eq=False)
class Traffic:
    """Passes over the data, and the bytes of the arrays sent to the workers and back."""

    passes: int = 0
    bytes: int = 0


class Partitioned:
    """Scenarios by assets, from a Dask array, a Dask DataFrame, or the path of Parquet files.

    It uses the current Dask scheduler: the newest `Client`, or else local threads.
    """

    __array_ufunc__ = None  # so that numpy leaves `q @ table` to it

    def __init__(self, source: Any, *, columns: Sequence[Any] | None = None) -> None:
        self._parts, heights, self.assets = _partitions(source, columns)
        self._starts = np.cumsum([0, *heights])
        self.shape = int(self._starts[-1]), len(self.assets)
        if not all(self.shape):
            raise InputError(f"returns must be scenarios by assets, but the shape is {self.shape}")
        self.traffic = Traffic()
        self._last: tuple[bytes, Floats] | None = None

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return "Partitioned({:,} by {:,}, in {:,} parts)".format(*self.shape, len(self._parts))

    @property
    def most_rows(self) -> int:
        """How many rows may be fetched at once."""
        return LOCAL_BYTES // (8 * self.shape[1])

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(
            "this needs the whole table in memory. Partitioned returns suit the objectives and "
            "frontiers of AVaR, semideviation and their kin, under linear rules"
        )

    def __matmul__(self, x: Floats) -> Floats:
        if self._last is None or self._last[0] != x.tobytes():  # a proof repeats the last product
            self._last = x.tobytes(), np.concatenate(self._pass(np.matmul, lambda *_: (x,)))
        return self._last[1].copy()

    def __rmatmul__(self, q: Any) -> Floats:
        return np.asarray(np.sum(self._pass(_weighted, lambda a, b: _sparse(q[a:b])), axis=0))

    def __getitem__(self, rows: Ints | slice) -> Floats:
        chosen = np.arange(len(self))[rows]
        if chosen.size > self.most_rows:
            self.__array__()
        wanted, order = np.unique(chosen, return_inverse=True)

        def local(first: int, end: int) -> tuple[Ints] | None:
            inside = wanted[slice(*np.searchsorted(wanted, [first, end]))]
            return (inside - first,) if inside.size else None

        found = self._pass(partial(np.take, axis=0), local)
        return np.concatenate([np.empty((0, self.shape[1])), *found])[order]

    def survey(self, p: Floats) -> tuple[Floats, Floats, Ints]:
        """Each column's mean; and its least value, or first that is not finite, with the row."""
        found = self._pass(_survey, lambda a, b: (_packed(p[a:b]), a))
        means, lows, rows = map(np.array, zip(*found, strict=True))
        part = _faultiest(lows), np.arange(self.shape[1])
        return means.sum(axis=0), lows[part], rows[part]

    def _pass(self, work: Callable[..., Any], given: Callable[[int, int], Any]) -> list[Any]:
        """`work(partition, *given(first row, end))` for each partition that is given anything."""
        spans = zip(self._parts, self._starts[:-1], self._starts[1:], strict=True)
        jobs = [(part, sent) for part, a, b in spans if a < b and (sent := given(a, b))]
        task = dask.delayed(_apply, pure=False)
        found = list(dask.compute(*(task(work, part, *sent) for part, sent in jobs)))
        self.traffic.passes += bool(jobs)
        self.traffic.bytes += _size([sent for _, sent in jobs]) + _size(found)
        return found


def _apply(work: Callable[..., Any], part: Any, *sent: Any) -> Any:
    return work(np.asarray(part, dtype=float), *sent)


def _packed(values: Floats) -> Floats:
    """One number, if they are all alike."""
    return values[:1] if (values == values[0]).all() else values


def _sparse(q: Floats) -> tuple[Any, Floats]:
    used = np.flatnonzero(q != 0)
    return (used.astype(np.int32), q[used]) if 2 * used.size < q.size else (slice(None), q)


def _weighted(part: Floats, rows: Any, q: Floats) -> Floats:
    return np.asarray(q @ part[rows])


def _faultiest(table: Floats) -> Ints:
    return np.asarray(np.where(np.isfinite(table), table, -np.inf).argmin(axis=0))


def _survey(part: Floats, p: Floats, first: int) -> tuple[Floats, Floats, Ints]:
    rows = _faultiest(part)
    with np.errstate(invalid="ignore", over="ignore"):
        means = np.broadcast_to(p, len(part)) @ part
    return means, part[rows, np.arange(rows.size)], first + rows


def _size(value: Any) -> int:
    return (
        sum(map(_size, value)) if isinstance(value, list | tuple) else getattr(value, "nbytes", 0)
    )


def _partitions(source: Any, names: Sequence[Any] | None) -> tuple[list[Any], list[int], pd.Index]:
    """Delayed blocks of whole rows, their heights, and the assets."""
    if isinstance(source, str | os.PathLike):
        source = _parquet(source)
    if hasattr(source, "to_dask_array") and source.ndim == 2:
        source = source if names is None else source[list(names)]
        if text := [name for name, dtype in source.dtypes.items() if dtype.kind not in "fiu"]:
            raise InputError(f"returns: {listing(text)} holds no numbers; choose the columns")
        names, source = source.columns, source.astype(float).to_dask_array(lengths=True)
    if (
        not isinstance(source, dask.array.Array)
        or source.ndim != 2
        or source.dtype.kind not in "fiu"
    ):
        raise InputError(f"expected a Dask table of numbers or a Parquet path, not {source!r}")
    if np.isnan(source.shape).any():
        source = source.copy().compute_chunk_sizes()
    assets = pd.RangeIndex(source.shape[1]) if names is None else pd.Index(names)
    if len(assets) != source.shape[1]:
        raise InputError(f"columns: expected {source.shape[1]} names, found {len(assets)}")
    rows = source.rechunk({1: -1})
    return list(rows.to_delayed().ravel()), list(rows.chunks[0]), assets


def _parquet(path: str | os.PathLike[str]) -> Any:
    import dask.dataframe

    try:
        return dask.dataframe.read_parquet(os.fspath(path))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as Parquet: {error}") from None
