"""What is told about a table: notes of what was assumed, and doubts, which are warnings too."""

import inspect
import warnings
from collections.abc import Iterable

from polyrisk.errors import DataWarning


class Doubt(str):
    """A note that data was dropped, or may not be what the user believes."""

    __slots__ = ()


def warn(message: str) -> None:
    """A `DataWarning` that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("polyrisk."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


def warn_of(notes: Iterable[str]) -> None:
    for note in notes:
        if isinstance(note, Doubt):
            warn(str(note))
