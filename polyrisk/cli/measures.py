"""From --risk and its flags to a measure."""

from typing import Any

from polyrisk.cli import output
from polyrisk.errors import InputError
from polyrisk.lp.measure import Measure
from polyrisk.lp.registry import MEASURES as MEASURES, taking


def choose_measure(name: str, **flags: float | None) -> tuple[Measure, dict[str, Any]]:
    """The measure, and its settings with the defaults filled in. Flags are its keywords."""
    name = name.lower()
    if name not in MEASURES:
        raise InputError(f"--risk must be one of {', '.join(MEASURES)}, not {name!r}")
    given = {flag: value for flag, value in flags.items() if value is not None}
    for flag in given:
        if name not in (users := taking(flag)):
            raise InputError(f"--risk {name} takes no --{flag}; it is for {', '.join(users)}")
    measure = MEASURES[name](**given)
    settings = {key: getattr(measure, key) for key in ("tail", "weight") if hasattr(measure, key)}
    if 0.5 < (tail := settings.get("tail", 0)) < 1:
        output.warning(
            f"the tail is the worst {100 * tail:g}% of outcomes. For the worst "
            f"{100 * (1 - tail):g}%, give --tail {1 - tail:g} or --confidence {tail:g}."
        )
    return measure, {"risk": name} | settings
