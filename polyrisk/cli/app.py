"""The subcommands, and the exit code for each kind of failure."""

from collections.abc import Sequence
from typing import Annotated

import typer

from polyrisk import __version__
from polyrisk.cli import output
from polyrisk.cli.commands import backtest, frontier, plan, report, risk, solve, verify
from polyrisk.cli.flags.groups import expanded
from polyrisk.errors import InfeasibleError, InputError, PolyriskError, UnboundedError

_EXIT_CODES = {InputError: 2, InfeasibleError: 3, UnboundedError: 3}

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for _command in (
    solve.solve,
    frontier.frontier,
    backtest.backtest,
    plan.plan,
    report.report,
    risk.risk,
    verify.verify,
):
    app.command()(expanded(_command))


def _show_version(asked: bool) -> None:
    if asked:
        output.result(f"polyrisk {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def polyrisk(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Coherent risk optimisation by linear programming. Try: polyrisk solve"""


def run(argv: Sequence[str] | None) -> int:
    with output.streams():
        try:
            app(argv, prog_name="polyrisk")
        except SystemExit as stop:
            return int(stop.code or 0)
        except (PolyriskError, OSError) as error:
            output.error(str(error))
            return next((code for kind, code in _EXIT_CODES.items() if isinstance(error, kind)), 1)
        except MemoryError:
            output.error("out of memory; try fewer scenarios or assets")
            return 1
    return 0
