"""Stages and cash flows in years and money. `per_year` is the number of stages in a year."""

import re

import numpy as np

from polyrisk.data.units import Span, period_name, rate, span
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, count, excerpt, number

_EXAMPLE = '"12000/year for 20 years, then -18000/year"'
_UNIT = "year|quarter|month|week|day"
_AMOUNT = r"(?P<amount>[-+]?(?:\d{1,3}(?:,\d{3}){1,6}|\d{1,20})(?:\.\d{1,20})?)"
_REGULAR = re.compile(
    rf"{_AMOUNT}(?: ?/ ?| per | a )(?P<unit>{_UNIT})"
    r"(?: rising (?P<rise>.+?))?(?: for (?P<length>.+?))?"
)
_ONCE = re.compile(rf"{_AMOUNT} after (?P<wait>.+)")
_BREAK = re.compile(r"[,;]? then |[,;] ")
_ROUNDING = 0.005  # of a time, as a year of weeks or of trading days is not exact


def stages_a_year(per_year: object) -> float | None:
    if per_year is None:
        return None
    if (size := number(per_year, "per_year")) <= 0:
        raise InputError(f"per_year must be above 0, such as 4 for quarters, not {per_year!r}")
    return size


def names_a_time(text: object) -> bool:
    return isinstance(text, str) and bool(re.search(rf"\b(?:{_UNIT})s?\b", text, re.I))


def duration(stages: float, per_year: float) -> str:
    """How long some stages last, in the largest unit that is whole.

    >>> duration(30, 1), duration(1, 4), duration(1, 13), duration(1, 252 / 10)
    ('30 years', '3 months', '4 weeks', '10 days')
    """
    years = stages / per_year
    for rows in (1, 12, 52, 252):
        if abs(years * rows - (whole := round(years * rows))) < 1e-9:
            return f"{whole:,} {period_name(rows)}{'s' * (whole != 1)}"
    return f"{years:.4g} years"


def clock(depth: int, per_year: float | None) -> tuple[str, float]:
    """The unit in which to tell the time of a plan's stages, and how many of it a stage lasts.

    >>> clock(8, 4), clock(120, 4), clock(3, None)
    (('Month', 3.0), ('Year', 0.25), ('Stage', 1.0))
    """
    if per_year is None:
        return "Stage", 1.0
    unit = "year" if depth >= 3 * per_year else duration(1, per_year).split()[1].removesuffix("s")
    return unit.capitalize(), 1 / span(unit, unit, per_year)


def whole_stages(value: Span, what: str, per_year: float | None) -> int:
    """A count of stages, or a time that is one.

    >>> whole_stages("30 years", "stages", 4)
    120
    """
    if not isinstance(value, str):
        return count(value, what)
    if not names_a_time(value):
        if not re.fullmatch(r"\s*[-+]?\d{1,30}\s*", value):
            raise InputError(
                f'{what} must be a whole number or a time such as "30 years", '
                f"not {excerpt(value)!r}"
            )
        return count(int(value), what)
    size = span(value, what, per_year := _known(per_year, f"{what} is {value!r}"))
    if abs(size - round(size)) > _ROUNDING * size:
        raise InputError(
            f"{what} is {value!r}, which is {size:.4g} stages of {duration(1, per_year)}; "
            "give a time that is a whole number of them"
        )
    return round(size)


def scheduled(text: str, depth: int, per_year: float | None) -> Floats:
    """The flow at each stage from 0 to `depth`. Regular payments follow one another, and what
    falls due during a stage is paid at its start. A single payment is timed from today.

    >>> scheduled("100/month for 2 years, then -500/year, -70 after 3 years", 3, 1).tolist()
    [1200.0, 1200.0, -500.0, -70.0]
    """
    parts = _BREAK.split(" ".join(text.lower().replace("−", "-").split()))
    flows, start = np.zeros(depth + 1), 0.0
    for part in parts:
        what = f"flows: {excerpt(part)!r}"
        if not (found := _REGULAR.fullmatch(part) or _ONCE.fullmatch(part)):
            raise InputError(f'{what} is no payment; write {_EXAMPLE} or "-5000 after 3 years"')
        yearly, amount = _known(per_year, f"{what} names a time"), _money(found["amount"])
        if found.re is _ONCE:
            stage = whole_stages(_time(found["wait"], what), f"{what}: the wait", yearly)
            _require_within(stage, depth, yearly, what)
            flows[stage] += amount
            continue
        end = float(depth)
        if found["length"]:
            end = start + span(_time(found["length"], what), f"{what}: the length", yearly)
        _require_within(end if start < depth else np.inf, depth, yearly, what)
        years = (np.arange(depth + 1).clip(start, end) - start) / yearly
        paid = _accrued(years, _rise(found["rise"], what))
        flows[:-1] += amount * np.diff(paid) / span(found["unit"], what, 1)
        start = end
    return flows.round(9)


def _money(digits: str) -> float:
    return float(digits.replace(",", ""))


def _time(text: str, what: str) -> str:
    if not names_a_time(text):
        raise InputError(f'{what}: give {text!r} a unit of time, as in "20 years"')
    return text


def _accrued(years: Floats, rise: float) -> Floats:
    """The sum paid by these times, of 1 a year that rises on each anniversary."""
    ends = np.arange(int(years[-1]) + 2)
    return np.asarray(np.interp(years, ends, np.append(0, np.cumsum((1 + rise) ** ends[:-1]))))


def _rise(rise: str | None, what: str) -> float:
    if rise is None:
        return 0.0
    if not names_a_time(rise) or not -1 < (yearly := rate(rise, f"{what}: the rise", 1)) < 1:
        raise InputError(f'{what}: the rise must be a rate such as "2%/year", not {rise!r}')
    return yearly


def _require_within(stage: float, depth: int, per_year: float, what: str) -> None:
    if stage > depth * (1 + _ROUNDING) or round(stage) > depth:
        raise InputError(
            f"{what} goes past the end of the plan, which lasts {duration(depth, per_year)}; "
            "shorten it, or add stages"
        )


def _known(per_year: float | None, subject: str) -> float:
    if per_year is None:
        raise InputError(
            f"{subject}, but nothing says how long a stage lasts. Say how many rows, or stages of "
            "a tree, make a year: --per-year 52, Scenarios(returns, per_year=52), or per_year=4 "
            "beside a tree"
        )
    return per_year
