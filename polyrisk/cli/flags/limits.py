"""From --limit to the greatest risk under each measure."""

from polyrisk.cli.flags.measures import warned
from polyrisk.cli.flags.sources import amount
from polyrisk.errors import InputError
from polyrisk.inputs import naming, number
from polyrisk.lp.measures.registry import MEASURES, settings_of
from polyrisk.lp.measures.spelling import stated
from polyrisk.portfolio.rules.constraints import Criterion, Relative

_RELATIVE = "relative:"


def limits_of(texts: list[str], chosen: Criterion) -> dict[Criterion, float]:
    limits: dict[Criterion, float] = {}
    for text in sorted(texts, key=lambda text: "=" in text):  # the chosen measure's is first
        name, named, level = text.rpartition("=")
        with naming(f"--limit {text}"):
            if level.endswith(")"):
                raise InputError(f"the limit is missing; write {text}=LIMIT")
            risk = _criterion(name.strip().lower()) if named else chosen
            if risk in limits:
                raise InputError(f"{risk!r} has a limit already; give one")
            limits[risk] = number(amount(level, "the limit"), "the limit")
    return limits


def _criterion(text: str) -> Criterion:
    """`[relative:]MEASURE`, with the measure spelt as for --risk."""
    name, *values = (spelt := text.removeprefix(_RELATIVE)).split(":")
    if name in MEASURES and "+" not in spelt and len(values) > len(keys := settings_of(name)):
        raise InputError(f"write {':'.join([name, *map(str.upper, keys)])}=LIMIT")
    measure = warned(stated(spelt, {}))
    return Relative(measure) if text.startswith(_RELATIVE) else measure
