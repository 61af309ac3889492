"""A mandate's `[objective]` table: what to optimise under its rules."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from polyrisk.data.units import rate, span
from polyrisk.errors import InputError
from polyrisk.inputs import naming
from polyrisk.lp.measures.registry import SETTINGS
from polyrisk.lp.measures.spelling import stated as stated_measure
from polyrisk.portfolio.rules.constraints import Criterion, Relative
from polyrisk.portfolio.rules.mandate_values import Entry

_OUTLOOK = ("half_life", "means", "views")
_GOALS = {  # with the keys that each has a use for. "risk" brings its measure's settings
    "risk": ("risk", "relative", "min_return", "expected_returns", *_OUTLOOK),
    "return": ("expected_returns", *_OUTLOOK),
    "ratio": ("risk", "relative", "risk_free", "expected_returns", *_OUTLOOK),
    "fixed": ("weights",),
}


@dataclass(frozen=True)
class StatedObjective:
    """`terms` has the keys that were given, apart from the `goal` and the measure's `settings`."""

    goal: str = "risk"
    terms: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, float | str] = field(default_factory=dict)

    @classmethod
    def of(cls, entry: Entry) -> "StatedObjective":
        given = entry.fields(["goal", *_READERS, *SETTINGS])
        usual = Entry("fixed" if "weights" in given else "risk")
        if (goal := _word(given.pop("goal", usual))) not in _GOALS:
            raise Entry(goal, "objective.goal").fault(f"one of {', '.join(_GOALS)}")
        for key in given:
            if (key if key in _READERS else "risk") not in _GOALS[goal]:
                hint = "; a greatest risk goes under [[limits]]" * (goal == "return")
                raise InputError(f"objective.{key} has no effect with goal = {goal!r}{hint}")
        if goal == "fixed" and "weights" not in given:
            raise InputError('goal = "fixed" needs weights, as in weights = {A = 0.6, B = 0.4}')
        stated = cls(
            goal,
            {key: _READERS[key](one) for key, one in given.items() if key in _READERS},
            measure_settings(given),
        )
        stated.criterion()  # so that a fault in the measure is told when the file is read
        return stated

    def criterion(self) -> Criterion:
        with naming("objective.risk"):
            measure = stated_measure(self.terms.get("risk", "avar"), self.settings)
        return Relative(measure) if self.terms.get("relative") else measure


def measure_settings(given: dict[str, Entry]) -> dict[str, float | str]:
    """Those of a table's keys that belong to its measure."""
    readers: dict[str, Callable[[Entry], float | str]] = {"loss": _word, "target": _target}
    return {key: readers.get(key, Entry.number)(x) for key, x in given.items() if key in SETTINGS}


def _target(entry: Entry) -> float | str:
    return _spelt(entry) if "/" in str(entry.value) else entry.number()


def _word(entry: Entry) -> str:
    return entry.text().strip().lower()


def _spelt(entry: Entry, read: Callable[..., float] = rate) -> float | str:
    """A rate or a span stays as it is written, since only the data can say how long a year is."""
    read(entry.value, entry.key, 1)
    return entry.value if isinstance(entry.value, str) else entry.number()


def _views(entry: Entry) -> list[str]:
    return [one.text() for one in (entry.items() if isinstance(entry.value, list) else [entry])]


_READERS: dict[str, Callable[[Entry], Any]] = {
    "risk": _word,
    "relative": Entry.flag,
    "min_return": _spelt,
    "risk_free": _spelt,
    "expected_returns": Entry.text,
    "half_life": lambda entry: _spelt(entry, span),
    "means": lambda entry: {name: _spelt(one) for name, one in entry.named().items()},
    "views": _views,
    "weights": lambda entry: {name: one.number() for name, one in entry.named().items()},
}
