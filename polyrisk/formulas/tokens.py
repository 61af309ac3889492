"""The ways to split a rule into numbers, names and operators.

A name may hold spaces, hyphens or digits, so one text can split in several ways.
"""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from polyrisk.errors import InputError
from polyrisk.inputs import excerpt, suggestion

COMPARISONS = ("<=", ">=", "=")
_SPELLINGS = {"≤": "<=", "≥": ">=", "==": "=", "−": "-", "–": "-", "×": "*", "·": "*"}
_OPERATOR = re.compile(r"[<>=!≤≥≠]+|\*+|/+|[-−–+×·()]")
_OPERATORS = frozenset({*COMPARISONS, *"+-*/()"})
_DIGITS = r"(\d+(\.\d+|\.(?!\w))?|\.\d+)"
# With and without an exponent, because 2E-1 may be twice the asset E, less 1.
_NUMBERS = [re.compile(rf"{_DIGITS}{power}(\s*%)?") for power in (r"([eE][+-]?\d+)?", "")]
_QUOTES = {"'": "'", '"': '"', "`": "`", "‘": "’", "“": "”"}
_WORD = re.compile(r"\w(?:[\w.&' ]|-(?=\w))*")
_VISIBLE, _RUNS_ON = re.compile(r"\S"), re.compile(r"\w[\w.]")
_MOST_STEPS = 100_000


class Token(NamedTuple):
    kind: str  # "number", "name", "end" or the operator itself
    text: str
    end: int


Split = tuple[Token, ...]


class _Chain(NamedTuple):
    """The tokens so far, the last first, so that one more copies nothing."""

    last: Token
    before: "_Chain | None"


def splits(text: str, names: Collection[str]) -> Iterator[Split]:
    """Every split, those with the longest names first. If there is none, the reason is raised."""
    stack, lengths = [_Chain(Token("", "", 0), None)], {len(name) for name in names} - {0}
    stuck, found, steps = (0, 0), False, _MOST_STEPS + 4 * len(text)
    while stack:
        if (steps := steps - 1) < 0:
            raise InputError("it can be read in too many ways; put the names in quotes")
        last = (chain := stack.pop()).last
        if (start := _after_space(text, last.end)) == len(text):
            split = (*_listed(chain), Token("end", "", start))
            found, steps = True, steps - len(split) // 10
            yield split
            continue
        # In "US Equty", the unknown name begins at "US" even if that is a name too.
        begun = last.kind == "name" and text[start].isalpha()
        stuck = max(stuck, (start, last.end - len(last.text) if begun else start))
        options = set(_tokens(text, start, names, lengths))
        for token in sorted(options, key=lambda t: (t.end, t.kind == "name")):
            if not _added_label(text, chain, token, names):
                stack.append(_Chain(token, chain))
    if not found:
        raise InputError(_fault(text[stuck[1] :], names))


def _listed(chain: _Chain) -> list[Token]:
    tokens = []
    while chain.before is not None:
        tokens.append(chain.last)
        chain = chain.before
    return tokens[::-1]


def _after_space(text: str, start: int) -> int:
    return match.start() if (match := _VISIBLE.search(text, start)) else len(text)


def _tokens(text: str, start: int, names: Collection[str], lengths: set[int]) -> Iterator[Token]:
    if (quoted := _quoted(text, start)) is not None and quoted in names:
        yield Token("name", quoted, start + len(quoted) + 2)
    for end in (start + length for length in lengths if start + length <= len(text)):
        if text[start:end] in names and not _RUNS_ON.match(text, end - 1):
            yield Token("name", text[start:end], end)
    for pattern in _NUMBERS:
        if match := pattern.match(text, start):
            yield Token("number", match[0], match.end())
    if (match := _OPERATOR.match(text, start)) and (
        operator := _SPELLINGS.get(match[0], match[0])
    ) in _OPERATORS:
        yield Token(operator, match[0], match.end())


def _quoted(text: str, start: int = 0) -> str | None:
    end = text.find(_QUOTES[text[start]], start + 1) if text[start] in _QUOTES else -1
    return text[start + 1 : end] if end > 0 else None


def _added_label(text: str, chain: _Chain, token: Token, names: Collection[str]) -> bool:
    """Whether this is a number that is also a name, and a whole term of a sum, as in 0 + 1.
    Such a term is the name."""
    if token.kind != "number" or token.text not in names:
        return False
    last, second = chain.last.kind, chain.before.last.kind if chain.before else ""
    following = text[(start := _after_space(text, token.end)) : start + 1]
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
        return f"there is no asset or group {excerpt(name)!r}{suggestion(name[:200], names)}"
    if rest[0] in _QUOTES:
        return f"the quote at {excerpt(rest)!r} is not closed"
    if re.match(r",\d", rest):
        return "write numbers with a decimal point and no commas"
    operator = match[0] if (match := _OPERATOR.match(rest)) else rest[0]
    if operator in ("<", ">"):
        return f"a strict {operator} has no optimum on its boundary; write {operator}="
    return f"{operator!r} is not an operator; use + - * / and <=, >= or ="
