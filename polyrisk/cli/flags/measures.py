"""From --risk and its flags to a measure."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from polyrisk.cli import output
from polyrisk.cli.flags.options import MEASURE, flag
from polyrisk.errors import InputError
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.registry import MEASURES, taking

Tail = Annotated[
    float | None, flag("--tail", "P", MEASURE, "The tail's probability. Default: 0.05.")
]
Confidence = Annotated[float | None, flag("--confidence", "P", MEASURE, "1 - tail, such as 0.95.")]


def risk_flag(*others: str) -> Any:
    names = ", ".join([*MEASURES, *others])
    return flag("--risk", "NAME", MEASURE, f"One of {names}. Default: avar.")


@dataclass(frozen=True)
class MeasureFlags:
    risk: Annotated[str | None, risk_flag()] = None
    tail: Tail = None
    confidence: Confidence = None
    weight: Annotated[
        float | None,
        flag(
            "--weight",
            "C",
            MEASURE,
            "The weight on a mean-risk measure's risky term. Default: 0.5.",
        ),
    ] = None
    aversion: Annotated[
        float | None,
        flag("--aversion", "G", MEASURE, "The risk aversion. Default: 0.5; 1 for shortfall."),
    ] = None

    others: ClassVar[tuple[str, ...]] = ()  # further names that a command knows

    @property
    def name(self) -> str:
        name, known = "avar" if self.risk is None else self.risk.lower(), [*MEASURES, *self.others]
        if name not in known:
            raise InputError(f"--risk must be one of {', '.join(known)}, not {name!r}")
        return name

    def choose(self) -> tuple[Measure, dict[str, Any]]:
        """The measure, and its settings."""
        keys = "tail", "confidence", "weight", "aversion"
        return choose_measure(self.name, **{key: getattr(self, key) for key in keys})


def choose_measure(name: str, **flags: float | None) -> tuple[Measure, dict[str, Any]]:
    """The measure, and its settings with the defaults filled in. Flags are its keywords."""
    given = {key: value for key, value in flags.items() if value is not None}
    for key in given:
        if name not in (users := taking(key)):
            raise InputError(f"--risk {name} takes no --{key}; it is for {', '.join(users)}")
    measure = MEASURES[name](**given)
    keys = "tail", "weight", "aversion"
    settings = {key: getattr(measure, key) for key in keys if hasattr(measure, key)}
    if 0.5 < (tail := settings.get("tail", 0)) < 1:
        output.warning(
            f"the tail is the worst {100 * tail:g}% of outcomes. For the worst "
            f"{100 * (1 - tail):g}%, give --tail {1 - tail:g} or --confidence {tail:g}."
        )
    return measure, {"risk": name} | settings
