"""A measure as text, such as `0.5 * avar(tail=1%) + 0.5 * maximum(gini, wang:0.75)`."""

import ast
import re
from collections.abc import Mapping
from typing import Any

from polyrisk.errors import InputError
from polyrisk.inputs import excerpt
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.registry import (
    MAXIMUM,
    MIXTURE,
    ROBUST,
    Description,
    build,
    settings_of,
)

EXAMPLES = "0.5*avar:0.01 + 0.5*gini, maximum(evar, wang(shift=1)) or robust(avar, radius=0.001)"
_NUMBER = r"-?(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d++)?"
_LONGEST = 20_000  # characters: room for several hundred measures


def stated(text: str, settings: Mapping[str, Any]) -> Measure:
    """The measure of a name and its settings, or of a formula. A radius makes either robust."""
    given = dict(settings)
    radius, description = given.pop("radius", None), parse(text)
    if given and description.keys() != {"name"}:
        raise InputError(
            f"{min(given)} would have no effect: {excerpt(text)!r} holds its own settings, "
            f"as in avar(tail=0.01)"
        )
    measure = build(description | given)
    return (
        measure if radius is None else build({"name": ROBUST, "parts": [measure], "radius": radius})
    )


def parse(text: str) -> Description:
    """The description that a text spells. Python's parser reads it, and nothing is run."""
    if len(text) > _LONGEST:
        raise InputError(f"a measure may have {_LONGEST:,} characters, not {len(text):,}")
    source = re.sub(r"(?<=[a-z])-(?=[a-z])", "_", " ".join(text.lower().split()))
    source = re.sub(rf"(?<![\d.])({_NUMBER} ?%? ?/ ?[a-z]+)", r"'\1'", source)  # such as 2%/year
    source = re.sub(rf"(?<![\d.])({_NUMBER}) ?%(?! ?/)", lambda m: repr(float(m[1]) / 100), source)
    source = re.sub(r"(?::[^:\s*,()]++)+", _called, re.sub(r"(?<!\de)\+", " + ", source))
    try:
        return _measure(ast.parse(source.strip(), mode="eval").body)
    except InputError:
        raise
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        raise InputError(
            f"cannot read the measure {excerpt(text)!r}; write a name, or a formula such as "
            + EXAMPLES
        ) from None


def _called(match: re.Match[str]) -> str:
    return f"({match[0][1:].replace(':', ',')})"


def _measure(node: ast.expr) -> Description:
    match node:
        case ast.Name(name):
            return {"name": name.replace("_", "-")}
        case ast.Call(ast.Name(name), arguments, keywords):
            return _call(name.replace("_", "-"), arguments, keywords)
        case ast.BinOp():
            weights, parts = zip(*_summands(node), strict=True)
            return {"name": MIXTURE, "parts": list(parts), "weights": list(weights)}
    raise SyntaxError


def _summands(node: ast.expr) -> list[tuple[float, Description]]:
    later: list[ast.expr] = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        later.append(node.right)
        node = node.left
    if later:
        return [one for term in (node, *reversed(later)) for one in _summands(term)]
    match node:
        case ast.BinOp(ast.Constant() | ast.UnaryOp() as factor, ast.Mult(), rest) | ast.BinOp(
            rest, ast.Mult(), ast.Constant() | ast.UnaryOp() as factor
        ):
            return [(_number(factor) * weight, part) for weight, part in _summands(rest)]
        case ast.BinOp():
            raise SyntaxError
    return [(1.0, _measure(node))]


def _call(name: str, arguments: list[ast.expr], keywords: list[ast.keyword]) -> Description:
    """Numbers without keywords are the measure's settings, in order."""
    if name == MIXTURE:
        raise SyntaxError
    keys = settings_of(name)
    if name in (MAXIMUM, ROBUST):
        found: Description = {"parts": list(map(_measure, arguments))}
    elif len(arguments) > len(keys):
        raise InputError(f"too many settings; write {':'.join([name, *map(str.upper, keys)])}")
    else:
        found = {key: _value(key, one) for key, one in zip(keys, arguments, strict=False)}
    for keyword in keywords:
        if keyword.arg in (None, "name", "parts", *found):
            raise SyntaxError
        found[str(keyword.arg)] = _value(str(keyword.arg), keyword.value)
    return {"name": name} | found


def _value(key: str, node: ast.expr) -> float | str:
    text = ast.unparse(node)
    return text.strip("'") if key == "loss" or (key == "target" and "/" in text) else _number(node)


def _number(node: ast.expr) -> float:
    if type(value := ast.literal_eval(node)) not in (int, float):
        raise SyntaxError
    return float(value)


def spell(description: Description) -> str:
    """The text that `parse` reads back."""
    settings = dict(description)
    name, parts = settings.pop("name"), [spell(part) for part in settings.pop("parts", [])]
    if name == MIXTURE:
        return " + ".join(f"{w} * {x}" for w, x in zip(settings["weights"], parts, strict=True))
    inside = ", ".join([*parts, *(f"{key}={value}" for key, value in settings.items())])
    return f"{name}({inside})" if inside else str(name)
