"""The figures of a result that no check has looked at. None may pass in silence."""

from collections.abc import Iterator, Mapping
from typing import Any

from polyrisk.audits.findings import ESTIMATES, Finding
from polyrisk.audits.stored import Keys, Stored
from polyrisk.inputs import listing

_NO_FIGURES = ("format_version", "settings", "problem", "evidence")
# No evidence could prove these, and the proof does not rest on them.
_ESTIMATES = (
    ("bootstrap",),
    ("seeds",),
    ("simulation",),
    ("orders", "gap"),
    ("orders", "proved"),
)
_WHY = {
    ESTIMATES: "They come from random draws or a search, and are no part of the proof",
    "other figures": "The result holds no evidence for them",
}


def unchecked(result: Stored) -> Iterator[Finding]:
    """Call it after the checks."""
    if result.get("format"):  # a saved policy is all problem and evidence, but for its passes
        return
    rest = {key: value for key, value in result.value.items() if key not in _NO_FIGURES}
    left: dict[str, list[Keys]] = {}
    for keys in _unread(rest, (), result.read):
        estimated = keys[:1] in _ESTIMATES or keys[:2] in _ESTIMATES
        left.setdefault(ESTIMATES if estimated else "other figures", []).append(keys)
    seen = {keys[0] for keys in result.read if keys}
    for topic, figures in left.items():
        fields = (_name(keys) if keys[0] in seen else str(keys[0]) for keys in figures)
        names = listing(dict.fromkeys(fields), 20)
        yield Finding(topic, "not checked", f"{names}. {_WHY[topic]}", tuple(figures))


def _unread(value: Any, keys: Keys, read: set[Keys]) -> Iterator[Keys]:
    if isinstance(value, Mapping | list):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            if (key, len(keys)) != ("evidence", 1):
                yield from _unread(item, (*keys, key), read)
    elif isinstance(value, int | float) and keys not in read and keys[:-1] not in read:
        yield keys


def _name(keys: Keys) -> str:
    """The field, for all its rows at once."""
    first, *rest = keys
    if first in ("nodes", "corners", "points", "efficient", "consistent") and len(rest) > 1:
        return f"{first}.*.{rest[1]}"
    return f"{first}.{rest[0]}" if rest and isinstance(rest[0], str) else str(first)
