"""Grids from Parquet files and NumPy arrays."""

import io
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.data.files.content import require_bytes, require_cells
from polyrisk.data.files.layout import Grid
from polyrisk.data.files.reading import label
from polyrisk.errors import InputError
from polyrisk.inputs import listing

PARQUET, NUMPY = b"PAR1", b"\x93NUMPY"
_TEXT_BYTES, _TEXT_BYTES_A_CELL = 2**26, 100  # what the text in a Parquet file may expand to


def cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    return "" if cell is None or cell is pd.NaT or cell is pd.NA else label(cell).strip()


def parquet_grid(content: bytes) -> Grid:
    import pyarrow as pa
    from pyarrow import parquet

    register_pandas_types()
    try:
        file = parquet.ParquetFile(pa.BufferReader(content))
        require_cells(file.metadata.num_rows, file.metadata.num_columns)
        _require_modest(file)
        frame = file.read().to_pandas()
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"the Parquet file cannot be read ({error}); save it again") from None
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(names=[n or "" for n in frame.index.names], allow_duplicates=True)
    levels = range(frame.columns.nlevels)
    heads = {k + 1: list(map(cell_text, frame.columns.get_level_values(k))) for k in levels}
    return Grid(heads, _body(frame))


def register_pandas_types() -> None:
    """pandas tells Arrow of its periods on first use. Until then they read as whole numbers."""
    import pyarrow as pa

    pa.array(pd.period_range("2000", periods=1, freq="D").array)


def _require_modest(file: Any) -> None:
    """A text that repeats is stored once, so only reading a little at a time shows its size."""
    import pyarrow as pa

    footer = file.metadata
    groups = [footer.row_group(k) for k in range(footer.num_row_groups)]
    require_bytes(sum(group.total_byte_size for group in groups), "expands to")
    texts = [field.name for field in file.schema_arrow if not pa.types.is_primitive(field.type)]
    size = cells = 0
    for batch in file.iter_batches(128, columns=texts, use_threads=False) if texts else ():
        for column in batch.columns:
            plain = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
            size, cells = size + plain.nbytes, cells + len(column)
        require_bytes(size, "expands to")
        if size > _TEXT_BYTES + _TEXT_BYTES_A_CELL * cells:
            raise InputError(
                f"its text expands to more than the limit of {_TEXT_BYTES >> 20} MiB and "
                f"{_TEXT_BYTES_A_CELL} bytes a cell; leave out the long text in {listing(texts)}"
            )


def numpy_grid(content: bytes) -> Grid:
    stream = io.BytesIO(content)
    try:
        old = np.lib.format.read_magic(stream) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, fortran, dtype = header(stream)
        if dtype.kind not in "fiu" or len(shape) not in (1, 2):
            raise ValueError(f"it has the type {dtype} and the shape {shape}")
        require_cells(*(*shape, 1)[:2])
        flat = np.frombuffer(content, dtype, offset=stream.tell())
        array = flat.reshape(shape, order="F" if fortran else "C")
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            f"this is not an array of numbers, scenarios by assets ({error}); pickled objects are "
            "never loaded"
        ) from None
    return Grid({}, _body(pd.DataFrame(array.astype(np.float64))))


def _body(frame: pd.DataFrame) -> pd.DataFrame:
    if frame.empty:
        raise InputError("the table is empty")
    columns = {
        k: pd.Series(column.to_numpy(dtype=float, na_value=np.nan))
        if column.dtype.kind == "f"
        else pd.Series([cell_text(cell) for cell in column], dtype=object)
        for k, (_, column) in enumerate(frame.items(), 1)
    }
    return pd.DataFrame(columns).set_axis(pd.RangeIndex(1, len(frame) + 1))
