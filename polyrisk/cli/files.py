"""Output files: checked before the work, and written whole or not at all."""

import os
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from polyrisk.cli import output
from polyrisk.data.writing import write_whole
from polyrisk.errors import InputError


def kind_of(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")


def check_target(path: Path, flag: str, kinds: Sequence[str], inputs: Iterable[Path]) -> None:
    if kind_of(path) not in kinds:
        raise InputError(f"{flag} {path}: the name must end in .{' or .'.join(kinds)}")
    target = Path(os.path.realpath(path))
    try:
        if not target.parent.is_dir():
            raise InputError(f"{flag} {path}: there is no folder {path.parent}; create it first")
        tempfile.TemporaryFile(dir=target.parent).close()
        if not target.exists():
            return
    except OSError as error:
        raise InputError(f"{flag} {path}: cannot write there: {error.strerror}") from None
    sources = map(os.path.expanduser, inputs)
    if any(os.path.exists(source) and target.samefile(source) for source in sources):
        raise InputError(f"{flag} {path} would replace an input; choose another name")
    if not target.is_file() or not os.access(target, os.W_OK):
        raise InputError(f"{flag} {path} is not a file that can be replaced; choose another name")


def save(path: Path, content: bytes) -> None:
    write_whole(path, content)
    output.note(f"Wrote {path}.")
