"""The figures of a result that no check has looked at. None may pass in silence."""

from collections.abc import Iterator, Mapping
from typing import Any

from polyrisk.audits.findings import Finding
from polyrisk.audits.stored import Keys, Stored
from polyrisk.inputs import listing

_NO_FIGURES = ("format_version", "settings", "problem", "evidence")


def unchecked(result: Stored) -> Iterator[Finding]:
    """Call it after the checks."""
    rest = {key: value for key, value in result.value.items() if key not in _NO_FIGURES}
    if left := list(_unread(rest, (), result.read)):
        names = listing(dict.fromkeys(map(_name, left)), 20)
        reason = (
            f"{names}. They come from a simulation or a search, or the result holds no evidence "
            "for them"
        )
        yield Finding("other figures", "not checked", reason, tuple(left))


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
    if first in ("nodes", "corners", "points") and len(rest) > 1:
        return f"{first}.*.{rest[1]}"
    return f"{first}.{rest[0]}" if rest and isinstance(rest[0], str) else str(first)
