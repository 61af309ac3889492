"""What an objective was asked, apart from the returns, so that its result can be stored."""

from collections.abc import Iterator, KeysView, Mapping, ValuesView
from copy import deepcopy
from dataclasses import dataclass, fields, replace
from typing import Any, NoReturn

from polyrisk.errors import InputError
from polyrisk.inputs import Vector
from polyrisk.portfolio.rules.constraints import Constraints, Criterion
from polyrisk.portfolio.rules.translation import convex_rules


@dataclass(frozen=True, eq=False)
class Request:
    """Of a convex rule it keeps only the name, since a function may not survive a pickle."""

    constraints: Constraints
    probabilities: Vector | None = None
    expected_returns: Vector | None = None
    min_return: float | None = None
    risk_free: float | None = None

    @classmethod
    def of(
        cls,
        constraints: Constraints | None,
        *given: Any,
        limits: Mapping[Criterion, float] | None = None,
        **rates: float | None,
    ) -> "Request":
        """With memory of its own. `limits` are those that were given beside the constraints."""
        if (rules := constraints) is None:
            plain = Constraints(limits={**(limits or {})}, convex={})
            return cls(plain, *map(_owned, given), **rates)
        kept = {field.name: _owned(getattr(rules, field.name)) for field in fields(rules)[:-1]}
        kept["limits"] = {**rules.limits, **(limits or {})}
        named = dict.fromkeys(convex_rules(rules), _not_kept)
        return cls(replace(rules, **kept, convex=named), *map(_owned, given), **rates)


def _owned(value: Any) -> Any:
    """A copy that can be pickled, as a dictionary's view or a generator cannot."""
    if value is None or isinstance(value, int | float):
        return value
    if isinstance(value, Mapping):
        return {key: _owned(item) for key, item in value.items()}
    return list(value) if isinstance(value, Iterator | KeysView | ValuesView) else deepcopy(value)


def _not_kept(weights: Any) -> NoReturn:
    raise InputError("a result does not keep its convex rules")
