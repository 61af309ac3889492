"""A mandate's objective, as the values of the flags that were not typed."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, get_args

from polyrisk.cli import output
from polyrisk.cli.flags.groups import call, flags_of, given
from polyrisk.cli.flags.measures import FLAG_OF
from polyrisk.cli.flags.objectives import Objective
from polyrisk.errors import InputError
from polyrisk.portfolio.rules.mandate import mandate_objective
from polyrisk.portfolio.rules.mandate_objective import StatedObjective

_FLAGS = {"goal": "objective", "views": "view"} | FLAG_OF  # the others have the names of their keys


def obeying(command: Callable[..., None], values: Mapping[str, Any]) -> None:
    """Call a command. It follows its mandate's objective, or says what it does not follow."""
    path = values.get("mandate")
    if path is not None and (stated := mandate_objective(path)[1]):
        values = {**values, **_filled(command, values, stated, path)}
    call(command, values)


def _filled(
    command: Callable[..., None], values: Mapping[str, Any], stated: StatedObjective, path: Path
) -> dict[str, Any]:
    flags, name = flags_of(command), command.__name__.replace("_", "-")
    wanted = _not_overridden(values, stated, path)
    unknown = [key for key in wanted if _FLAGS.get(key, key) not in flags]
    if "objective" in flags and unknown:
        raise InputError(
            f"{path}: {name} --mandate cannot follow objective.{unknown[0]}; take it out, or test "
            f"the mandate with polyrisk backtest --strategy {path}"
        )
    if unknown:
        output.warning(f"{name} has no use for the objective's {', '.join(unknown)} in {path}.")
    used = {key: value for key, value in wanted.items() if key not in unknown}
    if used:
        terms = ", ".join(f"{key} = {value}" for key, value in used.items())
        output.note(f"From the objective of {path}: {terms}.")
    filled = {_FLAGS.get(key, key): value for key, value in used.items()}
    if "objective" in filled:
        filled["objective"] = Objective(filled["objective"])
    if file := filled.get("expected_returns"):
        filled["expected_returns"] = path.expanduser().parent / os.path.expanduser(file)
    if means := filled.get("means"):
        filled["means"] = ",".join(f"{asset}={mean}" for asset, mean in means.items())
    as_text = {key for key in filled if str in get_args(get_args(flags[key].annotation)[0])}
    return filled | {key: str(filled[key]) for key in as_text}


def _not_overridden(
    values: Mapping[str, Any], stated: StatedObjective, path: Path
) -> dict[str, Any]:
    """Another measure or goal takes with it the keys that were for the mandate's own."""
    wanted = {"goal": stated.goal, **stated.terms, **stated.settings}
    lost = [key for key in wanted if given(value=values.get(_FLAGS.get(key, key)))]
    if values.get("risk") not in (None, stated.terms.get("risk", "avar")):
        lost += stated.settings
    if values.get("objective") not in (None, stated.goal):
        lost += ["min_return", "risk_free", "weights"]
    if values.get("tail") is not None or values.get("confidence") is not None:
        lost += ["tail", "confidence"]
    if lost := [key for key in wanted if key in lost]:
        output.note(f"Flags override the objective's {', '.join(lost)} in {path}.")
    return {key: value for key, value in wanted.items() if key not in lost}
