"""When a backtest rebalances: every so many rows, or by the calendar."""

import re

import numpy as np
import pandas as pd

from polyrisk.data.calendar import trading_days
from polyrisk.data.units import Span, whole_rows
from polyrisk.errors import InputError
from polyrisk.inputs import DATED

_PERIODS = re.compile(r"([1-9]\d{0,5})? ?(week|month|quarter|year)s?")


def rebalancings(labels: pd.Index, window: int, step: Span, per_year: float | None) -> list[int]:
    """The first row that each decision is held for. It is made at the close of the row before.

    >>> rebalancings(pd.date_range("2024-01-29", "2024-03-02"), 2, "month", 365)
    [3, 32]
    """
    if window >= len(labels):
        raise InputError(
            f"a window of {window:,} leaves none of the {len(labels):,} rows to test on"
        )
    if not (found := _PERIODS.fullmatch(str(step).strip().lower())):
        return list(range(window, len(labels), whole_rows(step, "step", per_year)))
    if not isinstance(labels, DATED):
        raise InputError(f"step is {step!r}, but the rows have no dates; give a number of rows")
    periods = trading_days(labels).to_period(found[2][0].upper())
    firsts = np.flatnonzero(periods[1:] != periods[:-1]) + 1
    if not (rows := firsts[firsts >= window][:: int(found[1] or 1)].tolist()):
        raise InputError(
            f"no {found[2]} begins after the first window of {window:,} rows; choose a shorter "
            "window or step"
        )
    return list(rows)
