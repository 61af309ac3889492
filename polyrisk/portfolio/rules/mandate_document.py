"""From a mandate's text to a TOML document of a known version and a modest size."""

import re
import tomllib
from typing import Any

from polyrisk.errors import InputError
from polyrisk.inputs import count
from polyrisk.portfolio.rules.mandate_values import Entry

VERSION = 1
MOST_CHARACTERS, DEEPEST = 10_000_000, 20
_KEY = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""


def parse_mandate(text: str) -> dict[str, Any]:
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            f"a mandate may have {MOST_CHARACTERS:,} characters, not {len(text):,}; put long "
            "lists of holdings, bounds or costs in CSV files, and name those"
        )
    if re.search(rf"^[\[ \t]*(?:{_KEY}[ \t]*\.[ \t]*){{{DEEPEST}}}", text, re.MULTILINE):
        raise _too_deep()  # before parsing, which takes the square of a dotted key's length
    lines = text.replace("\xa0", " ").split("\n")  # a web page leaves no-break spaces
    try:
        document = tomllib.loads("\n".join([*lines, ""]))
    except tomllib.TOMLDecodeError as error:
        where = re.search(r"at line (\d+)", str(error))
        line = "".join(lines[int(where[1]) - 1 :][:1]).strip() if where else ""
        raise InputError(
            f"this is not valid TOML: {error}{f': {line[:80]!r}' if line else ''}. Give each key "
            'once, and put straight quotes around text, names and percentages: "US equity" = "25%"'
        ) from None
    except RecursionError:
        raise _too_deep() from None
    except ValueError:  # Python refuses to convert thousands of digits
        raise InputError("a number in it has too many digits; write at most 300") from None
    _require_modest(document)
    if not document:
        raise InputError("the mandate is empty; for the default rules, give none")
    # First, because a later version may have keys that this one lacks.
    version = count(Entry(document.pop("version", VERSION), "version").number(), "version")
    if version > VERSION:
        raise InputError(f"this polyrisk reads version {VERSION}, not {version}; upgrade it")
    return document


def _too_deep() -> InputError:
    return InputError(f"it is nested more than {DEEPEST} deep; no rule needs more than 4")


def _require_modest(value: object, depth: int = 0) -> None:
    if depth > DEEPEST:
        raise _too_deep()
    if isinstance(value, int) and abs(value) > 10**300:
        raise InputError("a number in it has too many digits; write at most 300")
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _require_modest(item, depth + 1)
