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

from polyrisk import status
from polyrisk.cli.heartbeat import heartbeat
from polyrisk.data.notes import Doubt, warn
from polyrisk.errors import DataWarning
from polyrisk.inputs import Progress
from polyrisk.report.layout import line

BROKEN_PIPE = 141  # what a shell reports for a program whose reader has left
BRIEF_SECONDS = 1.0  # work that ends sooner shows no clock, and no solver's status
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


class _Display:
    """What is being done, how far it has come, and for how long."""

    def __init__(self, activity: str) -> None:
        self._activity, self._step, console = activity, "", _messages()
        self._began = self._stepped = self._logged = time.monotonic()
        on_terminal = console.file.isatty()
        self.spinner = console.status(line(activity), spinner="line") if on_terminal else None

    def progress(self, share: float, text: str) -> None:
        self._step, self._stepped = f"{share:.0%}, {text}", time.monotonic()
        status.clear()
        self.show()

    def show(self) -> None:
        now = time.monotonic()
        solver = status.latest() if now - self._stepped >= BRIEF_SECONDS else ""
        details = "; ".join(filter(None, (self._step, solver)))
        message = f"{self._activity}: {details}" if details else self._activity
        if now - self._began >= BRIEF_SECONDS:
            message += f" ({now - self._began:,.0f} s)"
        if self.spinner:
            self.spinner.update(line(message))
        elif details and now - self._logged >= QUIET_SECONDS:
            self._logged = now
            note(message)

    def close(self) -> None:
        if self.spinner:
            self.spinner.stop()


@contextmanager
def working(activity: str) -> Iterator[Progress]:
    """A callback for the share done and a short text. A terminal shows them beside a spinner,
    with the time taken and a slow solve's status. A log gets a line now and then, and so nothing
    from a short run. Ctrl-C may end the process here, so write files afterwards."""
    status.clear()
    display = _Display(activity)
    with display.spinner or nullcontext(), heartbeat(display.show, display.close):
        yield display.progress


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
