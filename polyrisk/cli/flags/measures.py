"""From --risk and its flags to a measure."""

import re
from dataclasses import dataclass, fields
from typing import Annotated, Any, ClassVar

from polyrisk.cli import output
from polyrisk.cli.flags.groups import given
from polyrisk.cli.flags.options import MEASURE, flag
from polyrisk.data.units import rate
from polyrisk.errors import InputError
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.registry import MEASURES, SHORTFALL, describe, taking
from polyrisk.lp.measures.spelling import EXAMPLES, spell, stated

FLAG_OF = {"target": "downside_target"}  # the other settings are flags of their own names


def _setting(name: str, metavar: str, text: str) -> Any:
    return flag(name, metavar, MEASURE, text)


Number = float | None
Tail = Annotated[Number, _setting("--tail", "P", "The tail's probability. Default: 0.05.")]
Confidence = Annotated[Number, _setting("--confidence", "P", "1 - tail, such as 0.95.")]
_RISK = f"One of {', '.join(MEASURES)}. Or a formula, such as {EXAMPLES}. Default: avar."


@dataclass(frozen=True)
class MeasureFlags:
    risk: Annotated[str | None, _setting("--risk", "NAME", _RISK)] = None
    tail: Tail = None
    confidence: Confidence = None
    weight: Annotated[
        Number,
        _setting("--weight", "C", "The weight on a mean-risk measure's risky term. Default: 0.5."),
    ] = None
    aversion: Annotated[
        Number,
        _setting("--aversion", "G", "Default: 0.5 for entropic, 10 for exponential, else 1."),
    ] = None
    order: Annotated[
        Number, _setting("--order", "R", "Of a semideviation or downside. Default: 1.")
    ] = None
    shift: Annotated[Number, _setting("--shift", "S", "Of wang. Default: 0.5.")] = None
    exponent: Annotated[Number, _setting("--exponent", "E", "Of power. Default: 0.5.")] = None
    downside_target: Annotated[
        str | None, _setting("--downside-target", "R", "Of downside, as in 2%/year. Default: 0.")
    ] = None
    loss: Annotated[
        str | None,
        _setting("--loss", "NAME", "Shortfall's: quadratic (default), exponential or kinked."),
    ] = None
    slope: Annotated[Number, _setting("--slope", "K", "The kinked loss's slope, at least 1.")] = (
        None
    )
    radius: Annotated[
        Number, _setting("--radius", "D", "Take the worst over a Wasserstein ball of this radius.")
    ] = None

    others: ClassVar[tuple[str, ...]] = ()  # further names that a command knows

    @property
    def name(self) -> str:
        """A name, or a formula."""
        name = "avar" if self.risk is None else self.risk.strip().lower()
        if re.fullmatch(r"[\w-]*", name) and name not in (known := [*MEASURES, *self.others]):
            raise InputError(
                f"--risk must be one of {', '.join(known)}, not {name!r}. It may also be a "
                f"formula, such as {EXAMPLES}"
            )
        return name

    def choose(self) -> tuple[Measure, dict[str, Any]]:
        """The measure, and its settings with the defaults filled in."""
        keys = {flag: key for key, flag in FLAG_OF.items()}
        name, settings = self.name, {}
        for field in fields(MeasureFlags)[1:]:
            if (value := getattr(self, field.name)) is None:
                continue
            key = keys.get(field.name, field.name)
            settings[key] = _target(value) if key == "target" else value
            if name in MEASURES and (users := taking(key)) and name not in users:
                (typed,) = given(**{field.name: value})
                raise InputError(
                    f"{typed} would have no effect: --risk {name} takes no {typed}; it is for "
                    + ", ".join(users)
                )
        measure = warned(stated(name, settings))
        return measure, _on_record(name, measure)


def _target(text: str) -> float | str:
    """A rate for a year stays as it is written, since only the data say how long a year is."""
    per_period = rate(text, "--downside-target", 1)
    return text if "/" in text else per_period


def _on_record(name: str, measure: Measure) -> dict[str, Any]:
    found = describe(measure)
    if name not in MEASURES or "parts" in found:
        return {"risk": spell(found)}
    unset: dict[str, Any] = {"slope": None, "models": []} if name == SHORTFALL else {}
    settings = {FLAG_OF.get(key, key): value for key, value in found.items() if key != "name"}
    return {"risk": name} | unset | settings


def warned(measure: Measure) -> Measure:
    """A tail of 0.95 is likely to be meant as a confidence."""
    if 0.5 < (tail := getattr(measure, "tail", 0)) < 1:
        output.warning(
            f"the tail is the worst {100 * tail:g}% of outcomes. For the worst "
            f"{100 * (1 - tail):g}%, give --tail {1 - tail:g} or --confidence {tail:g}."
        )
    return measure
