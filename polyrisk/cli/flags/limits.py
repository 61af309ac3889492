"""From --limit to the greatest risk under each measure."""

from polyrisk.cli.flags.measures import choose_measure
from polyrisk.cli.flags.sources import amount
from polyrisk.errors import InputError
from polyrisk.inputs import naming, number, suggestion
from polyrisk.lp.measures.registry import MEASURES, taking
from polyrisk.portfolio.rules.constraints import Criterion, Relative

_RELATIVE = "relative:"


def limits_of(texts: list[str], chosen: Criterion) -> dict[Criterion, float]:
    limits: dict[Criterion, float] = {}
    for text in sorted(texts, key=lambda text: "=" in text):  # the chosen measure's is first
        name, named, level = text.rpartition("=")
        with naming(f"--limit {text}"):
            risk = _criterion(name.strip().lower()) if named else chosen
            if risk in limits:
                raise InputError(f"{risk!r} has a limit already; give one")
            limits[risk] = number(amount(level, "the limit"), "the limit")
    return limits


def _criterion(text: str) -> Criterion:
    """`[relative:]NAME[:TAIL][:WEIGHT]`, with those of the two numbers that the measure takes."""
    name, *values = text.removeprefix(_RELATIVE).split(":")
    if name not in MEASURES:
        raise InputError(f"there is no measure {name!r}{suggestion(name, MEASURES)}")
    keys = [key for key in ("tail", "weight") if name in taking(key)]
    if len(values) > len(keys):
        raise InputError(f"write {':'.join([name, *map(str.upper, keys)])}=LIMIT")
    numbers = {key: amount(value, f"the {key}") for key, value in zip(keys, values, strict=False)}
    measure, _ = choose_measure(name, **numbers)
    return Relative(measure) if text.startswith(_RELATIVE) else measure
