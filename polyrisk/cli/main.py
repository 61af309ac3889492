"""The entry point. It imports nothing heavy until Ctrl-C can be caught."""

import gc
from collections.abc import Sequence

INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    try:
        from polyrisk.cli.app import run

        code = run(argv)
    except KeyboardInterrupt:
        code = INTERRUPTED
    if code == INTERRUPTED:
        gc.freeze()  # Python's last collections would take longer than all the rest of stopping
    return code
