"""Linear rules typed as text, such as "tech + energy <= 40%". They are parsed, never evaluated."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from polyrisk.errors import InputError
from polyrisk.formulas.tokens import COMPARISONS, Split, Token, splits
from polyrisk.inputs import Floats, excerpt

Row: TypeAlias = tuple[Floats, float, float]
# An affine function: the multiple of each name in it. It is sparse, so a long sum stays quick.
Affine: TypeAlias = dict[str | None, float]
_CONSTANT = None  # the key of its constant


def parse_rule(
    text: str,
    assets: pd.Index,
    groups: Mapping[str, Floats],
    faults: Mapping[str, str] | None = None,
) -> Row:
    """The coefficients of the assets, and the lower and upper side of their sum. `faults` has
    the error for each name that must not be used.

    >>> parse_rule("BRK-B >= 2 * Gold - 10%", pd.Index(["BRK-B", "Gold"]), {})
    (array([ 1., -2.]), -0.1, inf)
    """
    try:
        with np.errstate(all="ignore"):  # overflow is reported at the end
            return _only_reading(text, _Names(assets, groups, faults or {}))
    except InputError as error:
        raise InputError(f"rule {excerpt(text)!r}: {error}") from None
    except RecursionError:
        raise InputError(f"rule {excerpt(text)!r}: it is nested too deeply") from None


class _Names:
    """What each name stands for: an asset's position, or a coefficient for every asset."""

    def __init__(
        self, assets: pd.Index, groups: Mapping[str, Floats], faults: Mapping[str, str]
    ) -> None:
        self.size, self.faults = len(assets) + 1, faults
        self.meanings: dict[str, list[int | Floats]] = {name: [] for name in faults}
        for j, asset in enumerate(assets):
            self.meanings.setdefault(str(asset), []).append(j)
        for group, members in groups.items():
            self.meanings.setdefault(str(group), []).append(members)

    def meaning(self, name: str) -> int | Floats:
        if name in self.faults:
            raise InputError(self.faults[name])
        meaning, *others = self.meanings[name]
        if others:
            raise InputError(f"more than one asset or group is called {name!r}; rename one")
        return meaning

    def dense(self, affine: Affine) -> Floats:
        """The weights' coefficients, and then the constant."""
        total = np.zeros(self.size)
        for name, multiple in affine.items():
            if isinstance(meaning := -1 if name is None else self.meaning(name), int):
                total[meaning] += multiple
            else:
                total[:-1] += multiple * meaning
        return total

    def constant(self, affine: Affine) -> float | None:
        """The value, if it depends on no weight."""
        if affine.keys() == {_CONSTANT}:
            return affine[_CONSTANT]
        total = self.dense(affine)
        return float(total[-1]) if _is_constant(total) else None


def _only_reading(text: str, names: _Names) -> Row:
    first: tuple[Split, Row] | None = None
    fault = None
    for split in splits(text, names.meanings):
        try:
            row = _Parser(split, names).rule()
        except InputError as error:
            fault = fault or error
            continue
        if first is None:
            first = split, row
        elif not np.array_equal(np.hstack(row), np.hstack(first[1])):
            raise InputError(
                f"it may mean {_spelt(first[0], names)} or {_spelt(split, names)}; "
                "write the one that you mean"
            )
    if first is None:
        raise InputError(str(fault))
    return first[1]


def _spelt(split: Split, names: _Names) -> str:
    """The text that has only this reading."""

    def spelt(token: Token) -> str:
        if token.kind == "name":
            return repr(token.text)
        return token.text + ".0" * (token.kind == "number" and token.text in names.meanings)

    return excerpt(" ".join(map(spelt, split[:-1])))


class _Parser:
    """Recursive descent over one split."""

    def __init__(self, split: Split, names: _Names) -> None:
        self.split, self.names, self.at = split, names, 0

    def rule(self) -> Row:
        sides, signs = [self.names.dense(self.sum())], []
        while sign := self.take(*COMPARISONS):
            signs.append(sign.kind)
            sides.append(self.names.dense(self.sum()))
        self.expect("end", "an operator")
        if not np.isfinite(sides).all():
            raise InputError("a number in it is too large")
        row, named = _row(sides, signs), {t.text for t in self.split if t.kind == "name"}
        # A group may be empty, as it is in a backtest before its assets list.
        if not row[0].any() and all(self.names.dense({name: 1}).any() for name in named):
            raise InputError("it depends on no asset")
        return row

    def sum(self) -> Affine:
        total = self.product()
        while sign := self.take("+", "-"):
            for name, multiple in self.product().items():
                total[name] = total.get(name, 0) + (multiple if sign.kind == "+" else -multiple)
        return total

    def product(self) -> Affine:
        value = self.factor()
        while True:
            last, following = (token.kind for token in self.split[self.at - 1 : self.at + 1])
            if self.take("/"):
                value = _quotient(value, self.factor(), self.names)
            elif self.take("*") or (last in ("number", ")") and following in ("name", "(")):
                value = _product(value, self.factor(), self.names)
            else:
                return value

    def factor(self) -> Affine:
        if sign := self.take("+", "-"):
            return _times(self.factor(), 1 if sign.kind == "+" else -1)
        if name := self.take("name"):
            return {name.text: 1.0}
        if number := self.take("number"):
            digits = number.text.removesuffix("%")
            return {_CONSTANT: float(digits) / (1 if digits == number.text else 100)}
        self.expect("(", "a name or a number")
        value = self.sum()
        self.expect(")", "')'")
        return value

    def take(self, *kinds: str) -> Token | None:
        token = self.split[self.at]
        if token.kind not in kinds:
            return None
        self.at += 1
        return token

    def expect(self, kind: str, wanted: str) -> None:
        if not self.take(kind):
            text = self.split[self.at].text
            raise InputError(f"expected {wanted} " + (f"before {text!r}" if text else "at the end"))


def _is_constant(value: Floats) -> bool:
    return not value[:-1].any()


def _times(affine: Affine, factor: float) -> Affine:
    return {name: multiple * factor for name, multiple in affine.items()}


def _product(a: Affine, b: Affine, names: _Names) -> Affine:
    for one, other in ((b, a), (a, b)) if b.keys() == {_CONSTANT} else ((a, b), (b, a)):
        if (factor := names.constant(one)) is not None:
            return _times(other, factor)
    raise InputError("a product of two weights is not linear; multiply only by numbers")


def _quotient(a: Affine, b: Affine, names: _Names) -> Affine:
    if (divisor := names.constant(b)) is None:
        raise InputError("division by a weight is not linear; for A / B <= 2, write A <= 2 * B")
    if not divisor:
        raise InputError("it divides by 0")
    return {name: multiple / divisor for name, multiple in a.items()}


def _row(sides: list[Floats], signs: list[str]) -> Row:
    if not signs:
        raise InputError("it compares nothing; add <=, >= or = and a number")
    if len(signs) == 1:
        # The weights keep the sign that they were typed with, so the rule's price does too.
        flipped = _is_constant(sides[0])
        left, right = sides[::-1] if flipped else sides
        a, level = (left - right)[:-1], float(right[-1] - left[-1])
        floor, cap = signs != ["<="], signs != [">="]
        floor, cap = (cap, floor) if flipped else (floor, cap)
        lower, upper = level if floor else -np.inf, level if cap else np.inf
    elif signs in (["<=", "<="], [">=", ">="]) and all(map(_is_constant, sides[::2])):
        low, middle, high = sides if signs[0] == "<=" else sides[::-1]
        a, lower, upper = middle[:-1], float(low[-1] - middle[-1]), float(high[-1] - middle[-1])
    else:
        raise InputError("a range must read like 0.1 <= A <= 0.4; write others as separate rules")
    if lower > upper:
        raise InputError(f"nothing is at least {lower:g} and at most {upper:g}")
    return a + 0.0, lower + 0.0, upper + 0.0
