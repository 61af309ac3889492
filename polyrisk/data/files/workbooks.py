"""A grid from a sheet of an Excel or OpenDocument workbook."""

import io
import json
import os
import subprocess
import sys
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from polyrisk.data.files.binary import cell_text
from polyrisk.data.files.content import DAMAGE, ZIP, require_cells
from polyrisk.data.files.layout import Grid, Rows, grid_of
from polyrisk.data.files.numerals import is_number
from polyrisk.data.files.reading import Notes, setting
from polyrisk.errors import InputError
from polyrisk.inputs import listing, suggestion

WORKBOOK = (ZIP, b"\xd0\xcf\x11\xe0")
_SCRIPT = Path(__file__).with_name("sheet_process.py")
_STRAY = f"delete any stray cell far from the table, or give {setting('sheet')}"


def workbook_grid(content: bytes, sheet: str | int | None, notes: Notes) -> Grid:
    return grid_of(workbook_rows(content, sheet, notes), notes)


def workbook_rows(content: bytes, sheet: str | int | None, notes: Notes) -> Rows:
    """The chosen sheet, or else the first visible one that holds a table."""
    book = _Workbook.of(content)
    sheets: dict[str, bool] = book.ask(None)["sheets"]
    if sheet is not None:
        rows = book.rows(_chosen(list(sheets), str(sheet)))
    else:
        name, rows = _first_table(book, [name for name in sheets if sheets[name]] or list(sheets))
        if len(sheets) > 1:
            others = listing(other for other in sheets if other != name)
            notes.append(f"Read the sheet {name!r}, not {others}; --sheet overrides this.")
    if any("" in row for row in rows.values()) and _has_errors(content):
        notes.append("The workbook has cells with errors such as #N/A, which count as missing.")
    margin = min((next(k for k, c in enumerate(row) if c) for row in rows.values()), default=0)
    return {k: row[margin:] for k, row in rows.items()}


@dataclass(frozen=True)
class _Workbook:
    """Its unpacked `size` says how many cells, how much memory and how much time it can need."""

    content: bytes
    size: int
    engines: tuple[str, ...]

    @classmethod
    def of(cls, content: bytes) -> "_Workbook":
        if not content.startswith(ZIP):
            return cls(content, len(content), ("calamine", "xlrd"))
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                return cls(content, sum(p.file_size for p in archive.infolist()), ("calamine",))
        except DAMAGE as error:
            raise InputError(f"the workbook cannot be read ({error}); save it again") from None

    def rows(self, name: str) -> Rows:
        found = self.ask(name)
        height, width = found["shape"]
        require_cells(height, width)
        if "rows" not in found:
            raise InputError(
                f"the sheet {name!r} spans {height:,} rows of {width:,} columns, past the limit "
                f"for cells that are nearly all empty; {_STRAY}"
            )
        rows = {k: list(map(cell_text, row)) for k, row in found["rows"]}
        return {k: row for k, row in rows.items() if any(row)}

    def ask(self, name: str | None) -> dict[str, Any]:
        for engine in self.engines:
            if (found := self._run(engine, name)) and "error" not in found:
                return found
        fault = found.get("error", "it is damaged, or its cells are past the limit for its size")
        if name is None:
            raise InputError(f"the workbook cannot be read ({fault[:200]}); save it again")
        raise InputError(
            f"the sheet {name!r} cannot be read ({fault[:200]}); save it again, {_STRAY}"
        )

    def _run(self, engine: str, name: str | None) -> dict[str, Any]:
        request = [2**29 + 64 * self.size, engine, 2_000_000 + self.size, name]
        with suppress(subprocess.SubprocessError):
            done = subprocess.run(
                [sys.executable, "-P", _SCRIPT, json.dumps(request)],
                input=self.content,
                capture_output=True,
                check=True,
                timeout=60 + self.size / 1e6,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(os.path.isabs, sys.path))},
            )
            return dict(json.loads(done.stdout.splitlines()[-1]))
        return {}


def _first_table(book: _Workbook, names: list[str]) -> tuple[str, Rows]:
    if not names:
        raise InputError("the workbook has no sheets; save it again")
    for name in names:
        rows = book.rows(name)
        if sum(any(map(is_number, row)) for row in rows.values()) > 1:
            return name, rows
    return names[0], book.rows(names[0])


def _chosen(names: list[str], sheet: str) -> str:
    choices = {str(k): name for k, name in enumerate(names, 1)}
    choices |= {name.casefold(): name for name in names}
    if sheet.casefold() not in choices:
        raise InputError(f"there is no sheet {sheet!r}{suggestion(sheet, names)}")
    return choices[sheet.casefold()]


def _has_errors(content: bytes) -> bool:
    """calamine gives an error as an empty cell. Damage here is in a sheet that was not read."""
    with suppress(*DAMAGE), zipfile.ZipFile(io.BytesIO(content)) as archive:
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        return any(b' t="e"' in archive.read(name) for name in sheets)
    return False
