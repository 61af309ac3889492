"""Released spellings, such as `verify --result`, each routed to the command that does its job.

`frontier`, `plan`, `risk` and `verify` accept the flags of those commands, but do not show them.
"""

import inspect
from collections.abc import Callable
from copy import copy
from functools import partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_args

import typer

from polyrisk.cli.commands.audit import audit
from polyrisk.cli.commands.consistency import consistency
from polyrisk.cli.commands.frontier import frontier
from polyrisk.cli.commands.income import income
from polyrisk.cli.commands.plan import plan
from polyrisk.cli.commands.policy import policy
from polyrisk.cli.commands.risk import risk
from polyrisk.cli.commands.solvency import solvency
from polyrisk.cli.commands.tree_frontier import tree_frontier
from polyrisk.cli.commands.tree_risk import tree_risk
from polyrisk.cli.commands.tree_verify import tree_verify
from polyrisk.cli.commands.verify import verify
from polyrisk.cli.flags.folders import is_folder
from polyrisk.cli.flags.groups import call, flags_of, for_typer, given, refuse
from polyrisk.cli.flags.mandated import obeying
from polyrisk.cli.flags.measures import MeasureFlags
from polyrisk.cli.flags.options import FileFlags
from polyrisk.cli.flags.sources import read_content
from polyrisk.cli.flags.trees import NO_TREE, ONE_PERIOD
from polyrisk.data.trees.tree import ScenarioTree

Command = Callable[..., None]
Values = dict[str, Any]


class _Route(NamedTuple):
    """`needs` says why its flags are refused elsewhere, and `refusal` why it refuses others."""

    command: Command
    chosen: Callable[[Values], bool]
    needs: str
    refusal: str
    selector: str = ""  # the flag that chooses it, if the command itself does not take that


class _RiskNames(MeasureFlags):
    others = ("income", "solvency")


def _named(command: Command) -> _Route:
    name = command.__name__
    reasons = f"it is for --risk {name}", f"it is not for --risk {name}"
    return _Route(command, lambda v: _RiskNames(v["risk"]).name == name, *reasons, "risk")


def _on_a_tree(values: Values) -> bool:
    files = call(FileFlags, values)
    if values["branching"] is not None or is_folder(files):
        return values["branching"] is not None
    values["content"] = read_content(files)
    return isinstance(values["content"][0], ScenarioTree)


def _verify_selectors(
    result: Annotated[Path | None, typer.Option("--result")] = None,
    consistency: Annotated[bool, typer.Option("--consistency")] = False,
) -> None:
    """The flags that no command has of its own."""


_ROUTES: dict[Command, list[_Route]] = {
    frontier: [_Route(tree_frontier, _on_a_tree, NO_TREE, ONE_PERIOD)],
    plan: [
        _Route(
            policy,
            lambda v: v["stages"] is not None,
            "it is for --stages",
            "--stages builds no tree",
        )
    ],
    risk: [_named(income), _named(solvency), _Route(tree_risk, _on_a_tree, NO_TREE, ONE_PERIOD)],
    verify: [
        _Route(
            audit,
            lambda v: v["result"] is not None,
            ONE_PERIOD,
            "a --result states its own problem",
        ),
        _Route(
            consistency,
            lambda v: v["consistency"],
            "it is for --consistency",
            "it is not for --consistency",
            "consistency",
        ),
        _Route(tree_verify, _on_a_tree, NO_TREE, ONE_PERIOD),
    ],
}


def spellings(command: Command) -> Command | None:
    """The command with its hidden flags, if it has any."""
    if command not in _ROUTES:
        return None
    flags = flags_of(command)
    selectors: list[Command] = [_verify_selectors] * (command is verify)
    for other in selectors + [route.command for route in _ROUTES[command]]:
        flags |= {name: _hidden(one) for name, one in flags_of(other).items() if name not in flags}
    return for_typer(partial(_run, command), flags)


def _hidden(flag: inspect.Parameter) -> inspect.Parameter:
    kind, option = get_args(flag.annotation)
    option = copy(option)
    option.hidden = True
    default = None if flag.default is flag.empty else flag.default
    return flag.replace(annotation=Annotated[kind, option], default=default)


def _run(command: Command, values: Values) -> None:
    typed, passed = [name for name in values if given(**{name: values[name]})], []
    for route in [*_ROUTES[command], _Route(command, lambda _: True, "", "")]:
        if route.chosen(values):
            break
        passed.append(route)
    own = {route.selector, *flags_of(route.command)}
    stray = {name: True for name in typed if name not in own}
    for other in reversed(passed):
        refuse(other.needs, **{name: True for name in flags_of(other.command) if name in stray})
    refuse(route.refusal, **stray)
    obeying(route.command, values)
