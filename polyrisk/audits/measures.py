"""Measures as JSON and back. What a user wrote cannot be stored, so the auditor hands it over."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NoReturn, TypeAlias

from polyrisk.audits.stored import Stored
from polyrisk.documents.fields import Fields
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, naming
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.coherent import Coherent
from polyrisk.lp.measures.losses import Loss
from polyrisk.lp.measures.registry import (
    COMPOSITES,
    MEASURES,
    OWN,
    build,
    describe,
    leaves,
    settings_of,
)
from polyrisk.lp.measures.shortfall import RobustShortfall
from polyrisk.lp.measures.spectral import Spectral
from polyrisk.portfolio.rules.constraints import Constraints, Criterion, Relative, measure_of

Handed: TypeAlias = tuple[Any, ...]  # the user's measures, losses and bare functions

_OPTIONAL = ("order", "slope")  # the first release had no order, and only a kinked loss has a slope
_DEEPEST = 50


@dataclass(frozen=True, repr=False)
class Absent(Measure):
    """Stands for a measure whose function the auditor lacks. It has a name and no values."""

    label: str

    def value(self, z: Floats, p: Floats) -> NoReturn:
        raise InputError(f"{self.label} holds a function; hand it to pr.audit")

    density = value

    @property
    def coherent(self) -> bool:
        return False

    def __repr__(self) -> str:
        return self.label


def handed_over(given: object) -> Handed:
    """Everything in what was given that a result could lack."""
    if isinstance(given, Mapping):
        return handed_over(list(given.values()))
    if isinstance(given, list | tuple):
        return tuple(one for item in given for one in handed_over(item))
    if isinstance(given, Constraints):
        return handed_over([*given.limits, given.convex])
    if isinstance(given, Relative):
        return handed_over(given.measure)
    if isinstance(given, Measure):
        return tuple(leaves(given))
    if given is None or callable(given) or isinstance(given, Loss):
        return (given,) * (given is not None)
    raise InputError(
        f"function must be the function that the result rests on, its measure, or a list of "
        f"these, not {given!r:.60}"
    )


def measure_fields(risk: Criterion) -> Fields:
    fields = describe(measure := measure_of(risk))
    if fields.get("order") == 1 and fields["name"] != "downside":
        del fields["order"]  # as the first release wrote it
    if any(describe(part)["name"] == OWN for part in leaves(measure)):
        fields["label"] = repr(measure)
    return fields | {"relative": isinstance(risk, Relative)}


def read_measure(stored: Stored, handed: Handed = ()) -> Criterion:
    measure = _read(stored, handed, _DEEPEST)
    return Relative(measure) if stored["relative"].value else measure


def _read(stored: Stored, handed: Handed, depth: int) -> Measure:
    if (name := stored["name"].text()) == OWN:
        return _own(stored, handed)
    if name not in MEASURES and name not in COMPOSITES:
        raise InputError(f"{stored.path}: this polyrisk has no measure {name!r}")
    if not depth:
        raise InputError(f"{stored.path}: measures may be nested {_DEEPEST} deep")
    keys = [key for key in settings_of(name) if key not in _OPTIONAL or stored.get(key)]
    found: dict[str, Any] = {key: _setting(stored[key], key) for key in keys}
    if name in COMPOSITES:
        found["parts"] = [_read(part, handed, depth - 1) for part in stored["parts"].items()]
        if lacking := [part for part in found["parts"] if isinstance(part, Absent)]:
            return Absent(stored["label"].text()) if stored.get("label") else lacking[0]
    with naming(stored.path):
        return build({"name": name} | found)


def _setting(stored: Stored, key: str) -> Any:
    if key == "weights":
        return stored.numbers().tolist()
    is_text = key == "loss" or (key == "target" and isinstance(stored.value, str))
    return stored.text() if is_text else stored.number()


def _own(stored: Stored, handed: Handed) -> Measure:
    """The handed measure of that name. One of another name is taken only if it is alone."""
    label, found = stored["label"].text(), list(dict.fromkeys(_candidates(stored, handed)))
    named = [measure for measure in found if repr(measure) == label]
    if len(named) > 1:
        raise InputError(f"two of the functions make {label}; give them different names")
    return (named or found * (len(handed) == 1) or [Absent(label)])[0]


def _candidates(stored: Stored, handed: Handed) -> Iterator[Measure]:
    kind = stored["kind"].text()
    for one in handed:
        if isinstance(one, Measure):
            yield from [one] * (type(one).__name__ == kind)
        elif isinstance(one, Loss):
            if kind == "RobustShortfall" and stored.get("aversion"):
                yield RobustShortfall(one, aversion=stored["aversion"].number())
        elif make := {"Coherent": Coherent, "Spectral": Spectral}.get(kind):
            with suppress(*[InputError] * (len(handed) > 1)):  # it may be for another place
                yield make(one)
