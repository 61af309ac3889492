"""From whatever holds a table to a pandas frame, without copying its numbers."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.errors import InputError
from polyrisk.inputs import Floats, floats


def is_partitioned(table: object) -> bool:
    """Whether it is a Dask collection or our view of one, without importing Dask."""
    return hasattr(type(table), "__dask_graph__") or hasattr(type(table), "most_rows")


def is_table(table: object) -> bool:
    """Whether it is a frame or a column of pandas, polars or another library that speaks Arrow."""
    return isinstance(table, pd.DataFrame | pd.Series) or any(
        hasattr(type(table), way) for way in ("__arrow_c_stream__", "collect")
    )


def frame_of(table: Any, what: str) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, pd.Series):
        return table.to_frame()
    if is_table(table):
        return _from_arrow(table.collect() if hasattr(table, "collect") else table, what)
    if isinstance(table, Mapping) or _has_fields(table):
        try:
            return pd.DataFrame(dict(table) if isinstance(table, Mapping) else table, copy=False)
        except (TypeError, ValueError) as error:
            raise InputError(f"{what} must be columns of one length: {error}") from None
    try:
        array = floats(table, what)
    except InputError:
        if (cells := np.array(table, dtype=object)).ndim != 2:
            raise
        return pd.DataFrame(cells).infer_objects()  # rows that hold their own dates or names
    if array.ndim != 2:
        raise misshapen(array.shape, what)
    return pd.DataFrame(array, copy=False)


def misshapen(shape: tuple[int, ...], what: str) -> InputError:
    return InputError(f"{what} must be a table of scenarios by assets, but the shape is {shape}")


def matrix_of(frame: pd.DataFrame, what: str) -> Floats:
    """The numbers, with NaN for those that are missing. A block of doubles is not copied."""
    dtypes = set(frame.dtypes.tolist())
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in dtypes):
        return frame.to_numpy(dtype=float)
    matrix = np.empty(frame.shape, order="F")
    for j, (asset, column) in enumerate(frame.items()):
        if column.dtype.kind not in "fiu":
            _refuse_text(asset, column, what)
        matrix[:, j] = column.to_numpy(dtype=float, na_value=np.nan)
    return matrix


def _refuse_text(asset: object, column: pd.Series, what: str) -> None:
    for label, value in column.dropna().items():
        if isinstance(value, bool) or not isinstance(value, int | float | Decimal | np.number):
            raise InputError(
                f"{what}: column {str(asset)!r} has {value!r} at row {str(label)!r}. A column "
                "must hold numbers, or else the rows' dates or names; convert it or drop it"
            )
        if isinstance(value, complex):
            raise InputError(f"{what} must be real numbers, but {str(asset)!r} has {value!r}")


def _has_fields(table: object) -> bool:
    """Whether it is a list of records, or an array of them."""
    if isinstance(table, np.ndarray):
        return bool(table.dtype.names)
    return isinstance(table, list) and bool(table) and isinstance(table[0], Mapping)


def _from_arrow(table: Any, what: str) -> pd.DataFrame:
    import pyarrow as pa

    def in_place(kind: Any) -> pd.ArrowDtype | None:
        return pd.ArrowDtype(kind) if pa.types.is_floating(kind) else None

    try:
        if len(getattr(table, "shape", ())) == 1 or isinstance(table, pa.ChunkedArray):
            table = pa.table({getattr(table, "name", "") or "0": pa.chunked_array(table)})
        arrow = table if isinstance(table, pa.Table) else pa.table(table)
        frame: pd.DataFrame = arrow.to_pandas(types_mapper=in_place, split_blocks=True)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(f"{what}: cannot read this {type(table).__name__}: {error}") from None
    return _with_periods(frame, arrow.schema.pandas_metadata or {})


def _with_periods(frame: pd.DataFrame, about: dict[str, Any]) -> pd.DataFrame:
    """Arrow gives back an index of Periods as bare counts."""
    stored = [c for c in about.get("columns", ()) if [c["field_name"]] == about["index_columns"]]
    if stored and stored[0]["numpy_type"].startswith("period[") and frame.index.dtype.kind == "i":
        frequency = stored[0]["numpy_type"].removeprefix("period[").removesuffix("]")
        counts, name = frame.index.to_numpy(), frame.index.name
        frame.index = pd.PeriodIndex.from_ordinals(counts, freq=frequency, name=name)
    return frame
