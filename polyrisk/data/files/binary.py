"""Grids from workbooks, Parquet files and NumPy arrays."""

import io
import re
import zipfile
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.data.files.content import ZIP, require_cells
from polyrisk.data.files.layout import Grid, grid_of
from polyrisk.data.files.numerals import is_number
from polyrisk.data.files.reading import Notes, label
from polyrisk.errors import InputError
from polyrisk.inputs import listing, suggestion

WORKBOOK, PARQUET, NUMPY = (ZIP, b"\xd0\xcf\x11\xe0"), b"PAR1", b"\x93NUMPY"


def workbook_grid(content: bytes, sheet: str | int | None, notes: Notes) -> Grid:
    """The chosen sheet, or else the first that holds a table."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        errors = _inspect(content) if content.startswith(ZIP) else False
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        for name in names if sheet is None else [_chosen(names, str(sheet))]:
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = {k: [_text(cell) for cell in row] for k, row in enumerate(cells, 1)}
            if sheet is not None or sum(any(map(is_number, r)) for r in rows.values()) > 1:
                break
        else:
            name, cells = names[0], book.get_sheet_by_index(0).to_python(skip_empty_area=False)
            rows = {k: [_text(cell) for cell in row] for k, row in enumerate(cells, 1)}
    except (CalamineError, zipfile.BadZipFile, IndexError) as error:
        raise InputError(f"the workbook cannot be read ({error}); save it again") from None
    if sheet is None and len(names) > 1:
        others = listing(other for other in names if other != name)
        notes.append(f"Read the sheet {name!r}, not {others}; --sheet overrides this.")
    if errors:
        notes.append("The workbook has cells with errors such as #N/A, which count as missing.")
    rows = {k: row for k, row in rows.items() if any(row)}
    margin = min((next(k for k, c in enumerate(row) if c) for row in rows.values()), default=0)
    return grid_of({k: row[margin:] for k, row in rows.items()}, notes)


def _inspect(content: bytes) -> bool:
    """Refuse a sheet that declares too many cells, and say whether any cell holds an error."""
    errors = False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            xml = archive.read(name) if name.startswith("xl/worksheets/") else b""
            if corner := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', xml[:4096]):
                columns = sum((c - 64) * 26**k for k, c in enumerate(corner[1][::-1]))
                require_cells(int(corner[2]), columns)
            errors = errors or b' t="e"' in xml
    return errors


def _chosen(names: list[str], sheet: str) -> str:
    choices = {str(k): name for k, name in enumerate(names, 1)}
    choices |= {name.casefold(): name for name in names}
    if sheet.casefold() not in choices:
        raise InputError(f"there is no sheet {sheet!r}{suggestion(sheet, names)}")
    return choices[sheet.casefold()]


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    return "" if cell is None or cell is pd.NaT or cell is pd.NA else label(cell).strip()


def parquet_grid(content: bytes) -> Grid:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(content))
        require_cells(file.metadata.num_rows, file.metadata.num_columns)
        frame = file.read().to_pandas()
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"the Parquet file cannot be read ({error}); save it again") from None
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(names=[n or "" for n in frame.index.names], allow_duplicates=True)
    levels = range(frame.columns.nlevels)
    heads = {k + 1: list(map(_text, frame.columns.get_level_values(k))) for k in levels}
    return Grid(heads, _body(frame))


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
        else pd.Series([_text(cell) for cell in column], dtype=object)
        for k, (_, column) in enumerate(frame.items(), 1)
    }
    return pd.DataFrame(columns).set_axis(pd.RangeIndex(1, len(frame) + 1))
