"""The ways to split a rule into numbers, names and operators.

A name may hold spaces, hyphens or digits, so one text can split in several ways.
"""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from polyrisk.errors import InputError
from polyrisk.inputs import suggestion

COMPARISONS = ("<=", ">=", "=")
_SPELLINGS = {"≤": "<=", "≥": ">=", "==": "=", "−": "-", "–": "-", "×": "*", "·": "*"}
_OPERATOR = re.compile(r"[<>=!≤≥≠]+|\*+|/+|[-−–+×·()]")
_OPERATORS = frozenset({*COMPARISONS, *"+-*/()"})
_DIGITS = r"(\d+(\.\d+|\.(?!\w))?|\.\d+)"
# With and without an exponent, because 2E-1 may be twice the asset E, less 1.
_NUMBERS = [re.compile(rf"{_DIGITS}{power}(\s*%)?") for power in (r"([eE][+-]?\d+)?", "")]
_QUOTES = {"'": "'", '"': '"', "`": "`", "‘": "’", "“": "”"}
_WORD = re.compile(r"\w(?:[\w.&' ]|-(?=\w))*")
_MOST_STEPS = 100_000


class Token(NamedTuple):
    kind: str  # "number", "name", "end" or the operator itself
    text: str
    end: int


Split = tuple[Token, ...]


def splits(text: str, names: Collection[str]) -> Iterator[Split]:
    """Every split, those with the longest names first. If there is none, the reason is raised."""
    stack: list[Split] = [()]
    stuck, found = (0, 0), False
    for _ in range(_MOST_STEPS):
        tokens = stack.pop()
        start = len(text) - len(text[tokens[-1].end if tokens else 0 :].lstrip())
        if start == len(text):
            found = True
            yield (*tokens, Token("end", "", start))
        else:
            # In "US Equty", the unknown name begins at "US" even if that is a name too.
            begun = tokens and tokens[-1].kind == "name" and text[start].isalpha()
            stuck = max(stuck, (start, tokens[-1].end - len(tokens[-1].text) if begun else start))
            options = sorted(
                set(_tokens(text, start, names)), key=lambda t: (t.end, t.kind == "name")
            )
            stack += [(*tokens, t) for t in options if not _added_label(text, tokens, t, names)]
        if not stack:
            if found:
                return
            raise InputError(_fault(text[stuck[1] :], names))
    raise InputError("it can be read in too many ways; put the names in quotes")


def _tokens(text: str, start: int, names: Collection[str]) -> Iterator[Token]:
    if (quoted := _quoted(text[start:])) is not None and quoted in names:
        yield Token("name", quoted, start + len(quoted) + 2)
    for name in names:
        end = start + len(name)
        if name and text.startswith(name, start) and not re.match(r"\w[\w.]", text[end - 1 :]):
            yield Token("name", name, end)
    for pattern in _NUMBERS:
        if match := pattern.match(text, start):
            yield Token("number", match[0], match.end())
    if (match := _OPERATOR.match(text, start)) and (
        operator := _SPELLINGS.get(match[0], match[0])
    ) in _OPERATORS:
        yield Token(operator, match[0], match.end())


def _quoted(rest: str) -> str | None:
    end = rest.find(_QUOTES[rest[0]], 1) if rest[0] in _QUOTES else -1
    return rest[1:end] if end > 0 else None


def _added_label(text: str, before: Split, token: Token, names: Collection[str]) -> bool:
    """Whether this is a number that is also a name, and a whole term of a sum, as in 0 + 1.
    Such a term is the name."""
    if token.kind != "number" or token.text not in names:
        return False
    *_, second, last = ["", ""] + [one.kind for one in before]
    following = text[token.end :].lstrip()[:1]
    following = _SPELLINGS.get(following, following)
    whole = last not in ("*", "/") and following in ("", *"+-<>=)", *COMPARISONS)
    added = last in ("+", "-") and second in ("name", "number", ")")
    return whole and (added or following in ("+", "-"))


def _fault(rest: str, names: Collection[str]) -> str:
    """Why no token begins here."""
    name = _quoted(rest)
    if name is None and (word := _WORD.match(rest)):
        name = word[0].strip()
    if name is not None:
        return f"there is no asset or group {name!r}{suggestion(name, names)}"
    if rest[0] in _QUOTES:
        return f"the quote at {rest!r} is not closed"
    if re.match(r",\d", rest):
        return "write numbers with a decimal point and no commas"
    operator = match[0] if (match := _OPERATOR.match(rest)) else rest[0]
    if operator in ("<", ">"):
        return f"a strict {operator} has no optimum on its boundary; write {operator}="
    return f"{operator!r} is not an operator; use + - * / and <=, >= or ="
