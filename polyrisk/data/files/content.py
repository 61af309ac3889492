"""From a path, an open file or standard input to its bytes, unpacked and within the limits."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, TypeAlias

from polyrisk.data.files.reading import Notes
from polyrisk.errors import InputError
from polyrisk.inputs import listing

Source: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]

MAX_BYTES = 2**30  # of a file, and of what it expands to
MAX_CELLS = 100_000_000
MAX_COLUMNS = 50_000
ZIP = b"PK\x03\x04"

_CHUNK = 2**24
_PACKINGS: dict[tuple[bytes, ...], Callable[[IO[bytes]], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ",): lzma.open,
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
DAMAGE = (
    *(OSError, EOFError, RuntimeError, ValueError, OverflowError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile),
)


def name_of(source: Source, default: str) -> str:
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if not isinstance(name, str | os.PathLike):
        return default
    return "standard input" if os.fspath(name) == "-" else str(os.fspath(name))


def require_cells(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{rows:,} rows of {columns:,} columns are past the limit of {MAX_CELLS:,} cells and "
            f"{MAX_COLUMNS:,} columns; pass a DataFrame or an array in Python instead"
        )


def read_content(source: Source, notes: Notes) -> str | bytes:
    """The content, out of any compression. A workbook stays whole."""
    content = _raw(source)
    if isinstance(content, str):
        return content
    try:
        for marks, unpack in _PACKINGS.items():
            if content.startswith(marks):
                with unpack(io.BytesIO(content)) as stream:
                    return _bounded(stream, "expands to")
        return _unzipped(content, notes) if content.startswith(ZIP) else content
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"cannot be unpacked ({error}); save or download it again") from None


def _raw(source: Source) -> str | bytes:
    try:
        if not isinstance(source, str | os.PathLike):
            if hasattr(source, "read"):
                return _bounded(source, "holds")
            raise InputError(f"expected a path or an open file, not {type(source).__name__}")
        if os.fspath(source) == "-":
            return _bounded(getattr(sys.stdin, "buffer", sys.stdin), "holds")
        with Path(source).expanduser().open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            require_bytes(size, "holds")
            return file.read() if size else _bounded(file, "holds")  # a pipe has no size
    except IsADirectoryError:
        raise InputError(
            "is a folder; name the files in it. Only solve and frontier (Partitioned in Python) "
            "take a folder of Parquet files"
        ) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    except UnicodeDecodeError as error:
        raise InputError(f"is not {error.encoding} text; pass its path instead") from None


def _bounded(stream: IO[Any], verb: str) -> str | bytes:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        require_bytes(size := size + len(chunk), verb)
    content: str | bytes = chunk.join(chunks)
    return content


def require_bytes(size: int, verb: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{verb} more than the limit of {MAX_BYTES / 2**20:,.0f} MiB; pass a DataFrame or an "
            "array in Python instead"
        )


def _unzipped(content: bytes, notes: Notes) -> str | bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        require_bytes(sum(part.file_size for part in archive.infolist()), "expands to")
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            return content
        files = [name for name in archive.namelist() if not name.endswith("/")]
        names = [n for n in files if not Path(n).name.lower().startswith((".", "readme", "licen"))]
        if len(names) != 1:
            raise InputError(
                f"the archive holds {listing(names) or 'no table'}; unpack it and name the files"
            )
        if len(files) > 1:
            notes.append(f"Read {names[0]!r} from the archive.")
        with archive.open(names[0]) as stream:
            return _bounded(stream, "expands to")
