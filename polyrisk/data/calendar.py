"""How often dated rows come, and which period each of them stands for."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from polyrisk.inputs import Floats

_REGULAR = 0.6  # the share of steps that must be one period long; the rest are holidays and gaps


class Frequency(NamedTuple):
    """A usual step is from `shortest` to `longest` days. `unit` is pandas' name for the period."""

    name: str
    shortest: float
    longest: float
    per_year: float | None = None
    unit: str | None = None


INTRADAY = Frequency("intraday", 0, 0.9)
DAILY = Frequency("daily", 0.9, 4, 252, "D")
UNKNOWN = Frequency("", 0, np.inf)
_FREQUENCIES = (
    INTRADAY,
    DAILY,
    Frequency("weekly", 5, 8, 52, "W"),
    Frequency("fortnightly", 12, 16, 26),
    Frequency("monthly", 26, 35, 12, "M"),
    Frequency("quarterly", 85, 100, 4, "Q"),
    Frequency("half-yearly", 175, 200, 2),
    Frequency("yearly", 355, 380, 1, "Y"),
)


def days_between(rows: pd.Index) -> Floats:
    """From each row to the next. It is empty if the rows are not dated."""
    return np.asarray(np.diff(_stamps(rows).to_numpy()) / np.timedelta64(1, "D"))


def frequency(rows: pd.Index) -> Frequency:
    """By the median step between the dates, which may come in any order."""
    steps = days_between(_distinct(rows))
    step = np.quantile(steps, 0.5, method="lower") if steps.size else np.inf
    return next((one for one in _FREQUENCIES if step <= one.longest), UNKNOWN)


def per_year(rows: pd.Index) -> float | None:
    """Rows in a year: 252 trading days, 365 calendar days, 52 weeks, 12 months and so on.
    It is None if the rows are undated, irregular or intraday.

    >>> [per_year(pd.date_range("2024", periods=30, freq=f)) for f in ("B", "D", "ME", "3D")]
    [252, 365, 12, None]
    """
    dates = _distinct(rows)
    usual, steps = frequency(dates), days_between(dates)
    if usual is DAILY:
        days = dates.to_numpy().astype("datetime64[D]")
        if (steps < 1.5).mean() > 0.9 and {5, 6} <= set(dates.day_of_week):
            return 365
        regular = (steps < 1.5) | (np.busday_count(days[:-1], days[1:]) == 1)
    else:
        regular = (usual.shortest <= steps) & (steps <= usual.longest)
    return usual.per_year if steps.size and regular.mean() >= _REGULAR else None


def period_keys(rows: pd.Index, usual: Frequency | None = None) -> pd.Index:
    """Labels by which rows of one frequency match, whatever their day in the period, clock time
    or zone. `usual` is by default their own frequency. Undated and intraday rows are their own
    keys, and rows that share a period match by day.

    >>> period_keys(pd.to_datetime(["2024-01-31", "2024-02-29"])).astype(str).tolist()
    ['2024-01', '2024-02']
    """
    usual = usual or frequency(rows)
    if not isinstance(rows, pd.DatetimeIndex | pd.PeriodIndex):
        return rows
    if usual is INTRADAY:
        zoned = isinstance(rows, pd.DatetimeIndex) and rows.tz is not None
        return pd.DatetimeIndex(rows).tz_convert(None) if zoned else _stamps(rows)
    days = trading_days(rows)
    periods = days.to_period(usual.unit or "D")
    return periods if periods.nunique() == days.nunique() else days.to_period("D")


def trading_days(rows: pd.Index) -> pd.DatetimeIndex:
    """The day of each stamp. Stamps that were moved to another zone may have crossed midnight,
    which shows in a week of Sunday to Thursday evenings, or of Tuesday to Saturday mornings."""
    stamps = _stamps(rows)
    days = stamps.normalize()
    if days.equals(stamps) or frequency(days) is not DAILY:
        return days
    late, weekday = np.asarray(stamps.hour >= 12), np.asarray(days.day_of_week)
    if (weekday >= 5).any():
        for shift in (late.astype(int), late.astype(int) - 1):
            if ((weekday + shift) % 7 < 5).all():
                return days + pd.to_timedelta(shift, unit="D")
    return days


def _stamps(rows: pd.Index) -> pd.DatetimeIndex:
    """As the clock on the wall shows them."""
    if isinstance(rows, pd.PeriodIndex):
        return rows.to_timestamp()
    return rows.tz_localize(None) if isinstance(rows, pd.DatetimeIndex) else pd.DatetimeIndex([])


def _distinct(rows: pd.Index) -> pd.DatetimeIndex:
    return _stamps(rows).dropna().unique().sort_values()
