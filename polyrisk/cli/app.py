"""The subcommands, and the exit code for each kind of failure."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Annotated, Any, cast

import typer

from polyrisk import __version__
from polyrisk.cli import output, released
from polyrisk.cli.commands.audit import audit
from polyrisk.cli.commands.backtest import backtest
from polyrisk.cli.commands.consistency import consistency
from polyrisk.cli.commands.frontier import frontier
from polyrisk.cli.commands.income import income
from polyrisk.cli.commands.plan import plan
from polyrisk.cli.commands.policy import policy
from polyrisk.cli.commands.report import report
from polyrisk.cli.commands.risk import risk
from polyrisk.cli.commands.solve import solve
from polyrisk.cli.commands.solvency import solvency
from polyrisk.cli.commands.tree_frontier import tree_frontier
from polyrisk.cli.commands.tree_risk import tree_risk
from polyrisk.cli.commands.tree_verify import tree_verify
from polyrisk.cli.commands.verify import verify
from polyrisk.cli.flags.groups import flags_of, for_typer
from polyrisk.cli.flags.mandated import obeying
from polyrisk.errors import InfeasibleError, InputError, PolyriskError, UnboundedError

_HELP = ["-h", "--help"]
_EXIT_CODES = {InputError: 2, InfeasibleError: 3, UnboundedError: 3}

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
_PANELS: dict[str, list[Callable[..., None]]] = {
    "One period": [solve, frontier, risk, backtest, report],
    "Several periods": [plan, policy, tree_frontier, tree_risk, income, solvency],
    "Checks": [audit, verify, tree_verify, consistency],
}
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        _run = released.spellings(_command) or for_typer(
            partial(obeying, _command), flags_of(_command)
        )
        _name = _command.__name__.replace("_", "-")
        app.command(_name, help=_command.__doc__, rich_help_panel=_panel)(_run)


def _show_version(asked: bool) -> None:
    if asked:
        output.result(f"polyrisk {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": _HELP})
def polyrisk(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            metavar=" ",
            callback=_show_version,
            is_eager=True,
            help="Show the version.",
        ),
    ] = False,
) -> None:
    """Coherent risk optimisation by linear programming. Try: polyrisk solve"""


@cache
def _parser() -> Callable[..., object]:
    """Built once, because building it takes longer than a small solve."""
    group: Any = typer.main.get_command(app)
    for command in (group, *group.commands.values()):
        context = command.context_class(command, help_option_names=_HELP)
        command.get_help_option(context).metavar = " "  # or the help shows the switch's type
    return cast(Callable[..., object], group)


def run(argv: Sequence[str] | None) -> int:
    with output.streams():
        try:
            _parser()(argv, prog_name="polyrisk")
        except SystemExit as stop:
            return int(stop.code or 0)
        except (PolyriskError, OSError) as error:
            output.error(str(error))
            return next((code for kind, code in _EXIT_CODES.items() if isinstance(error, kind)), 1)
        except MemoryError:
            output.error("out of memory; try fewer scenarios or assets")
            return 1
    return 0
