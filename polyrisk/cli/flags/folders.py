"""FILE as a folder of Parquet files, which stay where they are."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from polyrisk.cli import output
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.options import FileFlags
from polyrisk.cli.flags.sources import Source, read_source
from polyrisk.cli.flags.workers import WorkerFlags
from polyrisk.data.remote import Partitioned
from polyrisk.errors import InputError
from polyrisk.inputs import counted


def is_folder(files: FileFlags) -> bool:
    return files.file is not None and os.path.isdir(os.path.expanduser(files.file))


@contextmanager
def opened(files: FileFlags, workers: WorkerFlags) -> Iterator[Source]:
    """What FILE holds. The workers read a folder, so they last as long as it is in use."""
    if not is_folder(files):
        yield read_source(files)
        return
    if len(files.inputs or ()) > 1:
        raise InputError(f"{files.file} is a folder, which cannot be joined to other files")
    guesses = files.reading | {"keep": None}
    refuse("a folder is read as returns, just as they stand; --keep chooses its assets", **guesses)
    with workers.executor() as executor:
        table: Any = Partitioned(files.file, columns=files.reading["keep"], executor=executor)
        size = f"{counted(len(table), 'return')} for {counted(table.shape[1], 'asset')}"
        output.note(note := f"Took the folder as {size}, which stay in their Parquet files.")
        origin = {"file": str(files.file), "files": [str(files.file)], "partitioned": True}
        yield Source(table, origin | files.reading | {"synthetic": False, "notes": [note]})
        moved = f"{table.traffic.bytes / 1e6:,.1f} MB"
        output.note(f"Passes over the data: {table.traffic.passes:,}, which moved {moved}.")
