"""Rates and spans of time as people write them, turned into fractions and rows of a table."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from polyrisk.errors import InputError
from polyrisk.inputs import count, excerpt, number

Rate: TypeAlias = float | str  # per row, or text such as "0.1%" or "7%/year"
Span: TypeAlias = float | str  # rows, or text such as "1 month"

_IN_A_YEAR = {"year": 1, "quarter": 4, "month": 12, "week": 52}
_NUMBER = r"[-+]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:e[-+]?\d{1,2})?"
_UNIT = rf"(?P<unit>{'|'.join(_IN_A_YEAR)}|day)"
_RATE = re.compile(rf"(?P<size>{_NUMBER}) ?(?P<percent>%?)(?: ?(?:/ ?|per |a ){_UNIT})?")
_SPAN = re.compile(rf"(?P<size>{_NUMBER})? ?(?:{_UNIT}s?|rows?)?")
_PER = re.compile(rf"(?<=[\d%)])\s*(?:/\s*|per\s+|a\s+){_UNIT}\b", re.I)
_PERIODS = {252: "day", 365: "day", **{rows: unit for unit, rows in _IN_A_YEAR.items()}}


def rate(value: object, what: str, per_year: float | None) -> float:
    """A rate for each row. A yearly rate is an arithmetic mean, so it is divided evenly.

    >>> rate("6%/year", "min_return", 12), rate("0.5%", "min_return", None)
    (0.005, 0.005)
    """
    if not isinstance(value, str):
        return number(value, what)
    if not (found := _RATE.fullmatch(_tidy(value))):
        raise InputError(
            f'{what} must be a rate such as 0.001 or "7%/year", not {excerpt(value)!r}'
        )
    size = float(found["size"]) / (100 if found["percent"] else 1)
    return (
        size / _rows_in(found["unit"], f"{what} is {value!r}", per_year) if found["unit"] else size
    )


def rates(values: Any, what: str, per_year: float | None) -> Any:
    """A vector in which each text has become a rate for each row. The rest is left to be checked.

    >>> rates({"A": "6%/year", "B": 0.01}, "means", 12)
    {'A': 0.005, 'B': 0.01}
    """

    def read(name: object, value: object) -> object:
        return rate(value, f"{what}: {str(name)!r}", per_year) if isinstance(value, str) else value

    if isinstance(values, Mapping):
        return {name: read(name, value) for name, value in values.items()}
    if isinstance(values, pd.Series) and values.dtype.kind != "f":
        return pd.Series([read(*item) for item in values.items()], values.index)
    if isinstance(values, list | tuple) or (
        isinstance(values, np.ndarray) and values.dtype.kind in "OU" and values.ndim
    ):
        return [read(*item) for item in enumerate(values)]
    return values


def per_row(formula: str, what: str, per_year: float | None) -> str:
    """A formula in which each rate is divided by the rows in its unit of time.

    >>> per_row("A - B >= 2%/year", "the view", 252)
    'A - B >= 2% / (252.0)'
    """

    def divided(found: re.Match[str]) -> str:
        rows = _rows_in(found["unit"].lower(), f"{what} is per {found['unit']}", per_year)
        return f" / ({np.format_float_positional(rows, trim='0')})"

    return _PER.sub(divided, formula)


def yearly_spelling(size: float) -> str:
    """How to write a plain number that was meant for a year.

    >>> yearly_spelling(0.07)
    '7%/year'
    """
    return f"{100 * size if abs(size) < 1 else size:.6g}%/year"


def has_unit(text: str) -> bool:
    """Whether the text is a rate with its unit of time."""
    return bool((found := _RATE.fullmatch(_tidy(text))) and found["unit"])


def period_name(per_year: float | None) -> str | None:
    """What one row lasts, if there is a word for it."""
    return next((name for rows, name in _PERIODS.items() if rows == per_year), None)


def span(value: object, what: str, per_year: float | None) -> float:
    """A positive number of rows, not rounded.

    >>> span("1 year", "half_life", 252), span("2 weeks", "half_life", 52)
    (252.0, 2.0)
    """
    if not isinstance(value, str):
        size = number(value, what)
    elif (found := _SPAN.fullmatch(_tidy(value))) and (found["size"] or found["unit"]):
        size, unit = float(found["size"] or 1), found["unit"]
        size *= _rows_in(unit, f"{what} is {value!r}", per_year) if unit else 1
    else:
        raise InputError(f'{what} must be rows or a time such as "1 month", not {excerpt(value)!r}')
    if size <= 0:
        raise InputError(f"{what} must be above 0, not {value!r}")
    return size


def whole_rows(value: object, what: str, per_year: float | None) -> int:
    """A span as a whole number of rows. A time is rounded to the nearest.

    >>> whole_rows("1 month", "the horizon", 252), whole_rows("month", "the horizon", 52)
    (21, 4)
    """
    size = span(value, what, per_year)
    if not (isinstance(value, str) and re.search(_UNIT, _tidy(value))):
        return count(size, what)
    if not round(size):
        raise InputError(f"{what} is {value!r}, which is shorter than one row of the data")
    return round(size)


def _tidy(text: str) -> str:
    return " ".join(text.lower().replace("−", "-").split())


def _rows_in(unit: str, subject: str, per_year: float | None) -> float:
    if per_year is None:
        raise InputError(
            f"{subject}, but the rows have no regular dates. Say how many make a year, with "
            "--per-year 252 or Scenarios(returns, per_year=252)"
        )
    # A day is a trading day, unless the rows are calendar days.
    return per_year / _IN_A_YEAR.get(unit, 365 if per_year == 365 else 252)
