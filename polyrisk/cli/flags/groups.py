"""Flags in groups, so that a command names a group rather than each flag in it."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from typing import Annotated, Any, get_origin

import typer

from polyrisk.errors import InputError


def flags_of(command: Callable[..., None]) -> dict[str, inspect.Parameter]:
    """The flags of a command, with those of each dataclass parameter in its place."""
    found: dict[str, inspect.Parameter] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(group := parameter.annotation):
            found |= flags_of(group)  # type: ignore[arg-type]
        elif get_origin(group) is Annotated:
            found[name] = parameter
    return found


def call(command: Callable[..., Any], values: Mapping[str, Any]) -> Any:
    """Call a command, or build a group, from the values that it has a use for."""
    keywords = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(group := parameter.annotation):
            keywords[name] = call(group, values)  # type: ignore[arg-type]
        elif name in values:
            keywords[name] = values[name]
    return command(**keywords)


def for_typer(
    action: Callable[[dict[str, Any]], None], flags: Mapping[str, inspect.Parameter]
) -> Callable[..., None]:
    """A function whose signature has these flags, and which hands their values to `action`."""

    def run(**values: Any) -> None:
        action(values)

    signature = inspect.Signature([one.replace(kind=one.KEYWORD_ONLY) for one in flags.values()])
    run.__signature__ = signature  # type: ignore[attr-defined]
    run.__annotations__ = {name: one.annotation for name, one in flags.items()}
    return run


def unless_default(option: Any) -> Any:
    """The same flag, which gives None if it was not typed, so that a mandate can fill it."""

    def typed(context: typer.Context, parameter: typer.CallbackParam, value: Any) -> Any:
        source = context.get_parameter_source(str(parameter.name))
        return value if source and source.name == "COMMANDLINE" else None

    option.callback = typed
    return option


def given(**values: object) -> list[str]:
    """The flags, as they are typed, that have a value.

    >>> given(risk_free=0.0, tail=None, relative=False)
    ['--risk-free']
    """
    present = [name for name, value in values.items() if value is not None and value is not False]
    return [f"--{name.replace('_', '-')}" for name in present]


def refuse(reason: str, **values: object) -> None:
    """A flag that would change nothing is an error."""
    if flags := given(**values):
        raise InputError(f"{' and '.join(flags)} would have no effect: {reason}")
