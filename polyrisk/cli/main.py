"""The entry point. It imports nothing heavy until Ctrl-C can be caught."""

from collections.abc import Sequence

INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    try:
        from polyrisk.cli.app import run

        return run(argv)
    except KeyboardInterrupt:
        return INTERRUPTED
