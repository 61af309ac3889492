"""A stored result. Nothing in it is trusted, so every value is checked as it is taken out."""

import base64
import json
import os
import sys
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from polyrisk.documents.fields import FORMAT_VERSION
from polyrisk.dynamic.multistage.lattices.saving import POLICY, STRATEGY
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, listing

Result: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
Keys: TypeAlias = tuple[str | int, ...]

_SHORT = 40  # numbers that are not worth packing


class Mismatch(Exception):
    """A well-formed part of a result does not belong to its problem. That fails the audit."""


@dataclass(frozen=True)
class Stored:
    """A JSON value, and the `keys` that lead to it. All parts of a result share the set of what
    has been `read`, by which the audit knows the figures that it has not checked."""

    value: Any
    keys: Keys = ()
    read: set[Keys] = field(default_factory=set, compare=False, repr=False)

    @property
    def path(self) -> str:
        return "".join(f"[{k}]" if isinstance(k, int) else f".{k}" for k in self.keys).lstrip(".")

    def __getitem__(self, key: str) -> "Stored":
        if key not in self._expect(Mapping, "an object"):
            raise InputError(f"the field {self.get(key).path} is missing")
        return self.get(key)

    def __bool__(self) -> bool:
        return self.value is not None

    def get(self, key: str) -> "Stored":
        return Stored(self._expect(Mapping, "an object").get(key), (*self.keys, key), self.read)

    def named(self) -> dict[str, "Stored"]:
        return {key: self.get(key) for key in self._expect(Mapping, "an object")}

    def items(self) -> list["Stored"]:
        values = self._expect(list, "a list")
        return [Stored(x, (*self.keys, k), self.read) for k, x in enumerate(values)]

    def text(self) -> str:
        return str(self._expect(str, "text"))

    def number(self) -> float:
        if not is_number(self.value):
            raise self._fault("a finite number")
        self.read.add(self.keys)
        return float(self.value)

    def optional(self) -> float | None:
        return self.number() if self else None

    def numbers(self, size: int | None = None) -> Floats:
        values = self._expect(list, "a list")
        if not all(map(is_number, values)):
            raise self._fault("a list of finite numbers")
        if size not in (None, len(values)):
            raise Mismatch(f"{self.path} has {len(values)} entries, but the problem needs {size}")
        self.read.add(self.keys)
        return np.array(values, dtype=float)

    def sparse(self, size: int) -> Floats:
        """A list; the `values` of a vector that is 0 except `at` some positions; or `packed`."""
        if isinstance(self.value, list):
            return self.numbers(size)
        if self.get("packed"):
            return self["packed"]._unpacked(size)
        at, full = self["at"].positions(size), np.zeros(size)
        full[at] = self["values"].numbers(at.size)
        return full

    def positions(self, size: int) -> Ints:
        at = self.numbers()
        if ((at < 0) | (at >= size) | (at % 1 != 0)).any() or np.unique(at).size < at.size:
            raise Mismatch(f"{self.path} needs different positions from 0 to {size - 1}")
        return at.astype(np.intp)

    def _unpacked(self, size: int) -> Floats:
        try:
            raw = zlib.decompressobj().decompress(base64.b64decode(self.text()), 8 * size + 1)
        except (ValueError, zlib.error):
            raise Mismatch(f"{self.path} is damaged") from None
        if len(raw) != 8 * size or not np.isfinite(values := np.frombuffer(raw, "<f8")).all():
            raise Mismatch(f"{self.path} does not hold the {size} numbers that the problem needs")
        return values.astype(float)

    def by_name(self, names: Sequence[str]) -> list["Stored"]:
        if odd := sorted(set(names) ^ set(self.named())):
            raise Mismatch(f"{self.path} and the data do not both have {listing(odd)}")
        return [self[name] for name in names]

    def vector(self, names: Sequence[str]) -> Floats:
        return np.array([one.number() for one in self.by_name(names)])

    def _expect(self, kind: type, what: str) -> Any:
        if not isinstance(self.value, kind):
            raise self._fault(what)
        return self.value

    def _fault(self, what: str) -> InputError:
        return InputError(f"{self.path or 'the result'} must be {what}, not {self.value!r:.60}")


def is_number(value: object) -> bool:
    numeric = isinstance(value, int | float) and not isinstance(value, bool)
    return numeric and abs(value) <= sys.float_info.max  # type: ignore[arg-type]


def sparse(values: Floats) -> Any:
    at = np.flatnonzero(values)
    if 2 * at.size >= values.size:
        return values.tolist()
    return {"at": at.tolist(), "values": values[at].tolist()}


def packed(values: Floats) -> Any:
    """As `sparse`, but a long vector is compressed."""
    if np.count_nonzero(values) <= _SHORT:
        return sparse(values)
    return {"packed": base64.b64encode(zlib.compress(values.astype("<f8").tobytes())).decode()}


def load(result: Result) -> Stored:
    """The result, if it is of a version and a kind that can be audited."""
    if not isinstance(result, str | os.PathLike | Mapping):
        raise InputError(
            f"expected a result's path or its JSON, not {type(result).__name__}. A frontier or a "
            "plan gets its evidence when save_result writes it"
        )
    stored = Stored(result if isinstance(result, Mapping) else _parsed(Path(result)))
    if stored.get("format").value in (POLICY, STRATEGY):
        return stored
    if not stored.get("format_version"):
        raise InputError("this is not a result of polyrisk: it has no format_version")
    if (version := stored["format_version"].number()) != FORMAT_VERSION:
        advice = "; upgrade it" * (version > FORMAT_VERSION)
        raise InputError(f"this polyrisk reads format {FORMAT_VERSION}, not {version:g}{advice}")
    if is_policy(stored):
        return stored
    if stored["command"].text() not in ("solve", "frontier", "plan") or not stored.get("problem"):
        raise InputError(
            "this result states no problem, so it cannot be audited. Give the JSON of solve, "
            "frontier, tree-frontier, plan or policy"
        )
    return stored


def is_policy(result: Stored) -> bool:
    """A saved policy or strategy, or the JSON of the command that trains a policy."""
    return bool(result.get("format") or result.get("stopped"))


def _parsed(path: Path) -> Any:
    try:
        return json.loads(path.expanduser().read_bytes(), object_pairs_hook=_unique)
    except OSError as error:
        raise InputError(str(error.strerror)) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON ({error})") from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A reader would see the first of two fields, and the audit the last."""
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError(f"{Counter(key for key, _ in pairs).most_common(1)[0][0]!r} is repeated")
    return found
