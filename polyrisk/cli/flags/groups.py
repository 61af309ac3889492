"""Flags in groups, so that a command names a group rather than each flag in it."""

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Any

from polyrisk.errors import InputError


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """The command as typer must see it: each dataclass parameter is replaced by its fields."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            flat += inspect.signature(groups[name]).parameters.values()
        else:
            flat.append(parameter)

    @wraps(command)
    def run(**values: Any) -> None:
        built = {
            name: group(**{field.name: values.pop(field.name) for field in fields(group)})
            for name, group in groups.items()
        }
        command(**built, **values)

    signature = inspect.Signature([one.replace(kind=one.KEYWORD_ONLY) for one in flat])
    run.__signature__ = signature  # type: ignore[attr-defined]
    run.__annotations__ = {one.name: one.annotation for one in flat}
    return run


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
