"""A value in a TOML document that knows its key, so that every fault can name it."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from polyrisk.errors import InputError
from polyrisk.inputs import excerpt, suggestion

_NUMBER = re.compile(r"\s*([+-]?(?:\d++\.?\d*+|\.\d+)(?:[eE][+-]?\d+)?)\s*+(%?)\s*")
_OPEN = {"none": None, "inf": math.inf, "+inf": math.inf, "-inf": -math.inf}


@dataclass(frozen=True)
class Entry:
    value: Any
    key: str = ""

    def fault(self, wanted: str) -> InputError:
        return InputError(f"{self.key} must be {wanted}, not {excerpt(repr(self.value))}")

    def number(self) -> float:
        value = self.value
        if isinstance(value, str) and (match := _NUMBER.fullmatch(value)):
            value = float(match[1]) / (100 if match[2] else 1)
        if type(value) not in (int, float) or not abs(value) < 1e308:
            raise self.fault('a number, such as 0.25 or "25%"')
        return float(value)

    def side(self) -> float | None:
        """A number, an infinity, or None for "none"."""
        word = str(self.value).strip().lower()
        return _OPEN[word] if word in _OPEN else self.number()

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.fault("text in quotes")
        return self.value

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            raise self.fault("true or false")
        return self.value

    @property
    def names_file(self) -> bool:
        """Whether this is text other than a number, well or badly written."""
        word = self.value.strip().lower() if isinstance(self.value, str) else ""
        return word not in _OPEN and not re.fullmatch(r"[-+\d.,e\s%]*", word)

    def items(self) -> list["Entry"]:
        if not isinstance(self.value, list):
            raise self.fault("a list in square brackets")
        return [Entry(item, f"{self.key}[{k}]") for k, item in enumerate(self.value, 1)]

    def pair(self) -> list["Entry"]:
        if not isinstance(self.value, list) or len(self.value) != 2:
            raise self.fault("a pair [lower, upper]")
        return self.items()

    def fields(self, known: Collection[str]) -> dict[str, "Entry"]:
        """A table whose keys are among those known."""
        for name in self._table():
            if name not in known:
                where = f" in {self.key}" if self.key else ""
                raise InputError(f"unknown key {name!r}{where}{suggestion(name, known)}")
        return {name: self._child(name, value) for name, value in self._table().items()}

    def named(self) -> dict[str, "Entry"]:
        """A table whose keys are the user's names. TOML nests BRK.B; this joins it again."""
        entries: dict[str, Entry] = {}
        for name, value in _flattened(self._table()):
            if name in entries:
                raise InputError(f"{self.key}: {name!r} appears more than once")
            entries[name] = self._child(name, value)
        return entries

    def _table(self) -> dict[str, Any]:
        if not isinstance(self.value, dict):
            raise self.fault("a table of name = value")
        return self.value

    def _child(self, name: str, value: Any) -> "Entry":
        spelt = name if re.fullmatch(r"[\w-]+", name) else f'"{name}"'
        return Entry(value, f"{self.key}.{spelt}" if self.key else spelt)


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, dict) and value:
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
