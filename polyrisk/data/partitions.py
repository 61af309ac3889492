"""Blocks of whole rows, from Parquet files or from a Dask collection."""

import importlib
import os
import re
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from polyrisk.data.files.binary import register_pandas_types
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, listing, suggestion

BLOCK_BYTES = 2**25  # row groups are read together up to this size


class Partitions(NamedTuple):
    """Each part is a `RowGroups`, or the key of a block of the Dask `array`."""

    parts: list[Any]
    heights: list[int]
    assets: pd.Index
    array: Any = None

    def tasks(self, jobs: Mapping[int, Callable[[Any], Any]]) -> list[Any]:
        """A delayed call of each function on the part with that number. One task makes a block
        and uses it, so that the block can neither wait in memory nor travel."""
        if self.array is None or not jobs:
            delayed = extra("dask").delayed
            return [delayed(partial(job, self.parts[k]), pure=False)() for k, job in jobs.items()]
        # Dask fuses chains of tasks in an array, but not chains of delayed calls.
        name, graphs = f"pass-{uuid.uuid4().hex}", extra("dask.highlevelgraph").HighLevelGraph
        layer = {(name, i): (job, self.parts[k]) for i, (k, job) in enumerate(jobs.items())}
        graph = graphs.from_collections(name, layer, [self.array])
        answers = extra("dask.array").Array(graph, name, ((1,) * len(jobs),), dtype=object)
        return list(answers.to_delayed())


def extra(module: str) -> Any:
    """A module that the dask extra installs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"partitioned returns need the dask extra ({error}). In the folder of polyrisk's "
            "source, run: pip install '.[dask]'"
        ) from None


@dataclass(frozen=True)
class RowGroups:
    """Where some rows lie. The task that uses them reads them, so none wait in memory."""

    filesystem: Any
    path: str
    groups: tuple[int, ...]
    names: tuple[str, ...]
    height: int

    def read(self, columns: Ints | slice) -> Floats:
        """A column at a time, so that Arrow's copy of the whole block never exists."""
        names = np.array(self.names, dtype=object)[columns]
        block = np.empty((self.height, len(names)), order="F")
        try:
            with _open(self.filesystem, self.path) as file:
                for j, name in enumerate(names):
                    found = file.read_row_groups(self.groups, [name], use_threads=False)
                    if len(found) != self.height:
                        raise ValueError("it has changed since it was opened")
                    block[:, j] = _numbers(found[name])
        except (OSError, ValueError, LookupError) as error:
            raise InputError(f"{self.path}: a worker cannot read this file: {error}") from None
        return block


def _numbers(column: Any) -> Any:
    """Decimals go by way of their digits, which gives the nearest float."""
    is_decimal = extra("pyarrow").types.is_decimal(column.type)
    return (column.cast("string").cast("float64") if is_decimal else column).to_numpy()


def block_of(part: Any, columns: Ints | slice) -> Floats:
    if isinstance(part, RowGroups):
        return part.read(columns)
    return np.asarray(np.asarray(part)[:, columns], dtype=float)


def partitions(source: Any, names: Sequence[Any] | None) -> Partitions:
    if isinstance(source, str | os.PathLike):
        return _of_parquet(os.fspath(source), names)
    if hasattr(source, "to_dask_array") and source.ndim == 2:
        numeric = {name: dtype.kind in "fiu" for name, dtype in source.dtypes.items()}
        names = _chosen(numeric, names, "returns")
        source = source[names].astype(float).to_dask_array(lengths=True)
    is_array = isinstance(source, extra("dask.array").Array)
    if not is_array or source.ndim != 2 or source.dtype.kind not in "fiu":
        raise InputError(f"expected a Dask table of numbers or a Parquet path, not {source!r:.200}")
    if np.isnan(source.shape).any():
        source = source.copy().compute_chunk_sizes()
    assets = pd.RangeIndex(source.shape[1]) if names is None else pd.Index(names)
    if len(assets) != source.shape[1]:
        raise InputError(f"columns: expected {source.shape[1]} names, found {len(assets)}")
    rows = source.rechunk({1: -1})
    return Partitions([key for (key,) in rows.__dask_keys__()], list(rows.chunks[0]), assets, rows)


def _chosen(numeric: dict[Any, bool], names: Sequence[Any] | None, where: str) -> list[Any]:
    chosen = list(numeric if names is None else names)
    if absent := [name for name in chosen if name not in numeric]:
        hint = suggestion(absent[0], pd.Index(list(numeric)))
        raise InputError(f"{where}: there is no column {absent[0]!r}{hint}")
    if text := [name for name in chosen if not numeric[name]]:
        raise InputError(
            f"{where}: {listing(text)} holds no numbers. Store labels as the index, or name the "
            "assets with --keep, or with columns= in Python"
        )
    if names is None and (p := [n for n in chosen if str(n).lower().startswith("probabilit")]):
        raise InputError(
            f"{where}: {listing(p)} would be taken for an asset. Name the assets with --keep, or "
            "with columns= in Python, and give the probabilities apart"
        )
    return chosen


def _open(filesystem: Any, path: str) -> Any:
    return extra("pyarrow.parquet").ParquetFile(path, filesystem=filesystem, pre_buffer=False)


def _of_parquet(source: str, names: Sequence[Any] | None) -> Partitions:
    """Only the files' footers are read."""
    filesystem, root = extra("fsspec.core").url_to_fs(source)
    extra("pyarrow.parquet")
    register_pandas_types()
    parts: list[RowGroups] = []
    assets: list[str] = []
    for path in _files(filesystem, root, source):
        try:
            with _open(filesystem, path) as file:
                schema, footer = file.schema_arrow, file.metadata
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot be read as Parquet: {error}") from None
        own = _chosen(_numeric(schema), names, path)
        if odd := sorted(set(own) ^ set(assets := assets or own)):
            raise InputError(f"{path}: its columns differ from the first file's in {listing(odd)}")
        heights = [footer.row_group(k).num_rows for k in range(footer.num_row_groups)]
        for run in _runs(heights, BLOCK_BYTES // (8 * len(assets) or 1)):
            height = sum(heights[k] for k in run)
            parts.append(RowGroups(filesystem, path, run, tuple(assets), height))
    return Partitions(parts, [part.height for part in parts], pd.Index(assets))


def _files(filesystem: Any, root: str, source: str) -> list[str]:
    """In natural order, so that part 10 follows part 9. Writers keep their own notes under names
    that begin with `_` or a dot."""
    paths = [p for p in filesystem.find(root) if not re.search(r"/[._]", p[len(root) :])]
    if not paths:
        raise InputError(f"{source}: found no files; give a Parquet file or a folder of them")
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(30), path))


def _numeric(schema: Any) -> dict[str, bool]:
    """Whether each column holds numbers. Dates, and an index that pandas stored, are labels."""
    types, index = extra("pyarrow").types, (schema.pandas_metadata or {}).get("index_columns", [])
    if len(set(schema.names)) < len(schema.names):
        raise InputError(f"the columns of a Parquet file must differ: {listing(schema.names)}")
    numbers = types.is_floating, types.is_integer, types.is_decimal
    return {
        field.name: any(is_kind(field.type) for is_kind in numbers)
        for field in schema
        if field.name not in index
        and not (types.is_timestamp(field.type) or types.is_date(field.type))
        and getattr(field.type, "extension_name", "") != "pandas.period"
    }


def _runs(heights: Sequence[int], most: int) -> Iterator[tuple[int, ...]]:
    """Neighbouring row groups with at most so many rows, unless one alone has more.

    >>> list(_runs([2, 2, 9, 1], 5))
    [(0, 1), (2,), (3,)]
    """
    first, total = 0, 0
    for k, height in enumerate(heights):
        if total and total + height > most:
            yield tuple(range(first, k))
            first, total = k, 0
        total += height
    if total:
        yield tuple(range(first, len(heights)))
