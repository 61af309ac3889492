"""A table of returns that stays on a Dask cluster, or on disk.

It offers what the fast method asks of a matrix: `R @ x`, `q @ R`, and some of its rows. Each is
one pass, in which a worker takes up one partition at a time, and only the answers travel.
"""

import operator
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from polyrisk.data.partitions import block_of, extra, partitions
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints
from polyrisk.parallel import each

LOCAL_BYTES = 2**26  # the most of the table that is fetched at once
_ALL = slice(None)


@dataclass(eq=False)
class Traffic:
    """Passes over the data, and the bytes of the arrays sent to the workers and back."""

    passes: int = 0
    bytes: int = 0


class Partitioned:
    """Scenarios by assets, from a Dask array, a Dask DataFrame, or a folder of Parquet files.

    `columns` chooses the assets, or names those of an array. The scenarios are numbered from 0.
    The work goes to the newest Dask `Client`, or else to local threads. Parquet files can instead
    be read through any `executor`.
    """

    __array_ufunc__ = None  # so that numpy leaves `q @ table` to it

    def __init__(
        self, source: Any, *, columns: Sequence[Any] | None = None, executor: Executor | None = None
    ) -> None:
        extra("dask")
        self._source = partitions(source, columns)
        if executor is not None and self._source.array is not None:
            raise InputError("an executor is for Parquet files; a Dask collection uses the Client")
        self.columns = self.assets = self._source.assets
        self._starts, self._executor = np.cumsum([0, *self._source.heights]), executor
        self.shape = int(self._starts[-1]), len(self.columns)
        if not all(self.shape):
            raise InputError(f"returns must be scenarios by assets, but the shape is {self.shape}")
        self.index, self.traffic = pd.RangeIndex(self.shape[0]), Traffic()
        self._last: tuple[bytes, Floats] | None = None

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return "Partitioned({:,} by {:,}, in {:,} parts)".format(*self.shape, len(self._starts) - 1)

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
        """Only the assets that are held are read."""
        if not (held := np.flatnonzero(x)).size:
            return np.zeros(len(self))
        if self._last is None or self._last[0] != x.tobytes():  # a proof repeats the last product
            found = self._pass(np.matmul, lambda *_: (x[held],), held)
            self._last = x.tobytes(), np.concatenate(found)
        return self._last[1].copy()

    def __rmatmul__(self, q: Any) -> Floats:
        found = self._pass(_weighted, lambda a, b: _coded(q[a:b]) if q[a:b].any() else None)
        return np.asarray(sum(found, np.zeros(self.shape[1])))

    def __getitem__(self, rows: Ints | slice) -> Floats:
        if isinstance(rows, slice) or (chosen := self.index[rows]).size > self.most_rows:
            self.__array__()
        wanted, order = np.unique(chosen, return_inverse=True)

        def local(first: int, end: int) -> tuple[Ints] | None:
            inside = wanted[slice(*np.searchsorted(wanted, [first, end]))]
            return (inside - first,) if inside.size else None

        return np.concatenate([np.empty((0, self.shape[1])), *self._pass(_picked, local)])[order]

    def survey(self, p: Floats) -> tuple[Floats, Floats, Ints]:
        """Each column's mean; and its least value, or first that is not finite, with the row."""
        self._last = None  # a new problem begins
        found = self._pass(_survey, lambda a, b: (*_coded(p[a:b]), a))
        means, lows, rows = map(np.array, zip(*found, strict=True))
        part = _faultiest(lows), np.arange(self.shape[1])
        with np.errstate(invalid="ignore", over="ignore"):
            return means.sum(axis=0), lows[part], rows[part]

    def _pass(
        self,
        work: Callable[..., Any],
        given: Callable[[int, int], Any],
        columns: Ints | slice = _ALL,
    ) -> list[Any]:
        """`work(partition, *given(first row, end))` for each partition that is given anything."""
        spans = enumerate(pairwise(self._starts))
        sent = {k: one for k, (a, b) in spans if a < b and (one := given(a, b))}
        jobs = {k: partial(_apply, work, columns, sent[k]) for k in sent}
        if self._executor is None:
            found = list(extra("dask").compute(*self._source.tasks(jobs)))
        else:
            calls = [partial(job, self._source.parts[k]) for k, job in jobs.items()]
            found = list(each(operator.call, calls, self._executor))
        self.traffic.passes += bool(sent)
        self.traffic.bytes += _size(list(sent.values())) + _size(found)
        return found


def _apply(work: Callable[..., Any], columns: Ints | slice, sent: Any, part: Any) -> Any:
    return work(block_of(part, columns), *sent)


def _coded(q: Floats) -> tuple[Floats, Any]:
    """The distinct values, and each row's place among them: mostly one byte a row."""
    codes, values = pd.factorize(q, use_na_sentinel=False)
    if 2 * values.size > q.size:
        return q, _ALL
    return values, codes.astype(np.min_scalar_type(values.size))


def _weighted(block: Floats, values: Floats, codes: Any) -> Floats:
    return np.asarray(values[codes] @ block)


def _picked(block: Floats, rows: Ints) -> Floats:
    return block[rows]


def _faultiest(table: Floats) -> Ints:
    return np.array([np.where(np.isfinite(x), x, -np.inf).argmin() for x in table.T])


def _survey(block: Floats, values: Floats, codes: Any, first: int) -> tuple[Floats, Floats, Ints]:
    rows = _faultiest(block)
    with np.errstate(invalid="ignore", over="ignore"):
        return _weighted(block, values, codes), block[rows, np.arange(rows.size)], first + rows


def _size(value: Any) -> int:
    return (
        sum(map(_size, value)) if isinstance(value, list | tuple) else getattr(value, "nbytes", 0)
    )
