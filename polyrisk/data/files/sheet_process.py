"""A script that reads one sheet of the workbook on its standard input, and prints it as JSON.

A damaged workbook, or one stray cell far from the rest, makes calamine ask for gigabytes and abort
its process. So that process is this one. It imports nothing of polyrisk's, to start at once.
"""

import contextlib
import io
import json
import sys
from collections.abc import Iterable
from typing import Any


class _Calamine:
    def __init__(self, content: bytes) -> None:
        from python_calamine import CalamineWorkbook

        self.book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def sheets(self) -> dict[str, bool]:
        """Whether each is visible."""
        from python_calamine import SheetVisibleEnum

        return {s.name: s.visible == SheetVisibleEnum.Visible for s in self.book.sheets_metadata}

    def shape(self, name: str) -> tuple[int, int]:
        self.sheet = self.book.get_sheet_by_name(name)
        last = self.sheet.end or (-1, -1)
        return last[0] + 1, last[1] + 1

    def rows(self) -> Iterable[list[Any]]:
        return self.sheet.to_python(skip_empty_area=False)


class _Xlrd:
    """It forgives what old programs wrote in .xls files."""

    def __init__(self, content: bytes) -> None:
        import xlrd

        self.book = xlrd.open_workbook(file_contents=content, logfile=sys.stderr, ragged_rows=True)

    def sheets(self) -> dict[str, bool]:
        return {sheet.name: not sheet.visibility for sheet in self.book.sheets()}

    def shape(self, name: str) -> tuple[int, int]:
        self.sheet = self.book.sheet_by_name(name)
        return self.sheet.nrows, self.sheet.ncols

    def rows(self) -> Iterable[list[Any]]:
        for row in self.sheet.get_rows():
            yield [*map(self._value, row), *[""] * (self.sheet.ncols - len(row))]

    def _value(self, cell: Any) -> Any:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, self.book.datemode)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value


def _answer(engine: str, most_cells: int, name: str | None) -> dict[str, Any]:
    """The sheets if none is named. Else its shape, and its rows unless that is too large."""
    content = sys.stdin.buffer.read()
    book = _Xlrd(content) if engine == "xlrd" else _Calamine(content)
    if name is None:
        return {"sheets": book.sheets()}
    height, width = shape = book.shape(name)
    if height * width > most_cells:
        return {"shape": shape}
    rows = [(k, row) for k, row in enumerate(book.rows(), 1) if row.count("") < len(row)]
    return {"shape": shape, "rows": rows}


if __name__ == "__main__":
    memory, *request = json.loads(sys.argv[1])
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has such limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    try:
        print(json.dumps(_answer(*request), default=str))
    except MemoryError:
        sys.exit(1)
    except BaseException as error:  # a panic in Rust is no Exception
        print(json.dumps({"error": str(error) or type(error).__name__}))
