"""Results go to standard output. Notes, warnings, errors and progress go to standard error."""

import io
import os
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache

import typer
from rich.console import Console, RenderableType
from rich.text import Text

from polyrisk.data.notes import Doubt, warn
from polyrisk.errors import DataWarning
from polyrisk.inputs import Progress
from polyrisk.report.layout import line

BROKEN_PIPE = 141  # what a shell reports for a program whose reader has left
QUIET_SECONDS = 5.0  # between lines of progress in a log


def result(content: str | RenderableType) -> None:
    """Write a string as it is, or a report to fit the terminal."""
    if not isinstance(content, str):
        console = Console()
        with console.capture() as capture:
            console.print(content)
        content = "\n".join(row.rstrip() for row in capture.get().splitlines())
    try:
        print(content, flush=True)
    except OSError as failure:
        # Python flushes again as it exits, and would complain a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(failure, BrokenPipeError):
            raise typer.Exit(BROKEN_PIPE) from None
        raise OSError(f"could not write the result: {failure.strerror}") from None


def note(message: str) -> None:
    if isinstance(message, Doubt):
        warn(str(message))  # `streams` shows it once, even if the library warns of it too
    else:
        _say(line(message, "dim"))


def warning(message: str) -> None:
    _say(Text.assemble(("Warning: ", "yellow"), line(message)))


def error(message: str) -> None:
    _say(Text.assemble(("Error: ", "bold red"), line(message)))


def _say(text: Text) -> None:
    _messages().print(text, soft_wrap=True)


@cache
def _messages() -> Console:
    """One console, so that a message can appear above the spinner."""
    return Console(stderr=True)


@contextmanager
def working(activity: str) -> Iterator[Progress]:
    """A callback for the share done and a short text. A terminal shows them beside a spinner;
    a log gets a line now and then, and so nothing from a short run."""
    console, last = _messages(), time.monotonic()
    spinner = console.status(line(activity), spinner="line") if console.file.isatty() else None

    def progress(share: float, text: str) -> None:
        nonlocal last
        message = f"{activity}: {share:.0%}, {text}"
        if spinner:
            spinner.update(line(message))
        elif time.monotonic() - last >= QUIET_SECONDS:
            last = time.monotonic()
            note(message)

    with spinner or nullcontext():
        yield progress


@contextmanager
def streams() -> Iterator[None]:
    """Escape what the terminal cannot encode, and show each warning once, as a plain line."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    _messages.cache_clear()
    once = cache(warning)
    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = lambda message, *_, **__: once(str(message))
        yield
