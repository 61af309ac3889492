"""How a result's scenarios were made from the data: stored, shown, and made again."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from polyrisk.audits.stored import Mismatch, Stored
from polyrisk.data.scenarios import Scenarios
from polyrisk.data.views.steps import Step
from polyrisk.errors import InputError
from polyrisk.inputs import listing


def _span(stored: Stored) -> float | str:
    return stored.text() if isinstance(stored.value, str) else stored.number()


def _numbers(stored: Stored) -> dict[str, float]:
    return {name: value.number() for name, value in stored.named().items()}


def _rows(stored: Stored) -> dict[str, dict[str, float]]:
    return {name: _numbers(row) for name, row in stored.named().items()}


def _texts(stored: Stored) -> list[str]:
    return [text.text() for text in stored.items()]


# The methods that a result may name, and how to read each argument.
_ARGUMENTS: dict[str, dict[str, Any]] = {
    "over": {"rows": _span},
    "decayed": {"half_life": _span},
    "with_means": {"means": _numbers},
    "with_views": {"views": _texts},
    "with_stress": {"table": _rows, "probability": Stored.number},
}
_TITLES = {
    "over": "Horizon",
    "decayed": "Half-life",
    "with_means": "Means shifted to",
    "with_views": "Views",
    "with_stress": "Stress",
}
# Each flag on record, and the argument that it became.
_FLAGS = {"half_life": "half_life", "view": "views", "stress_probability": "probability"}


def step_fields(table: Scenarios) -> dict[str, Any]:
    """Nothing, for a table that is the data as they stand."""
    per_year = (table.origin or table).stated_per_year
    fields = {"per_year": per_year} if per_year else {}
    steps = [{"method": step.method, **step.arguments} for step in table.steps]
    return fields | ({"steps": steps} if steps else {})


def read_steps(problem: Stored) -> tuple[Step, ...]:
    return tuple(map(_step, problem["steps"].items() if problem.get("steps") else ()))


def _step(stored: Stored) -> Step:
    if (method := stored["method"].text()) not in _ARGUMENTS:
        raise InputError(f"{stored.path}: this polyrisk has no step {method!r}")
    return Step(method, {name: read(stored[name]) for name, read in _ARGUMENTS[method].items()})


def step_lines(steps: tuple[Step, ...]) -> Iterator[str]:
    for method, arguments in steps:
        stated = ", with probability ".join(map(_text, arguments.values()))
        yield f"Then {_TITLES[method].lower()}: {stated}"


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(
            f"{name} ({_text(x)})" if isinstance(x, dict) else f"{name} {x:.6g}"
            for name, x in value.items()
        )
    return listing(value, len(value)) if isinstance(value, list) else str(value)


def remade(table: Scenarios, problem: Stored) -> Scenarios:
    """The table after the result's steps."""
    try:
        table = Scenarios(table, per_year=problem.get("per_year").optional())
        for method, arguments in read_steps(problem):
            if rows := arguments.get("table"):  # a scenario may bear an asset's name
                arguments["table"] = pd.DataFrame(list(rows.values()), list(rows))
            table = getattr(table, method)(**arguments)
    except InputError as error:
        raise Mismatch(f"the result's scenarios cannot be made from the data: {error}") from None
    return table


def flag_faults(settings: Stored, problem: Stored) -> Iterator[str]:
    """Where the flags on record contradict the steps."""
    used = {name: x for step in read_steps(problem) for name, x in step.arguments.items()}
    wanted = {flag: used.get(name) for flag, name in _FLAGS.items()}
    wanted["per_year"] = problem.get("per_year").value
    if "rows" in used:  # a horizon of one row is no step
        wanted["horizon"] = used["rows"]
    for flag, value in wanted.items():
        if (typed := settings.get(flag).value) != value:
            yield f"settings.{flag} is {typed!r:.60}, but the problem has {value!r:.60}"
    for flag, name in (("means", "means"), ("stress", "table")):
        if bool(settings.get(flag)) != (name in used):
            yield f"the settings and the problem do not both have {flag}"
