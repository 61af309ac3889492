import numpy as np
import pandas as pd
import pytest

from polyrisk.data.calendar import per_year, period_keys


def dates(freq, periods=120, start="2015-01-01", **more):
    return pd.date_range(start, periods=periods, freq=freq, **more)


@pytest.mark.parametrize(
    ("freq", "expected"),
    [("B", 252), ("D", 365), ("W-FRI", 52), ("BME", 12), ("MS", 12), ("QE", 4), ("YE", 1)],
)
def test_rows_per_year_survive_holidays_a_gap_and_any_order(freq, expected):
    rows = dates(freq).delete([7, 30, *range(60, 75)])
    shuffled = rows[np.random.default_rng(0).permutation(len(rows))]
    assert {per_year(one) for one in (rows, shuffled, rows.tz_localize("Asia/Tokyo"))} == {expected}


def test_rows_per_year_of_periods_and_of_other_weeks():
    assert per_year(pd.period_range("2020-01", periods=9, freq="M")) == 12
    assert per_year(dates(pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"))) == 252


def test_irregular_intraday_and_undated_rows_have_no_year():
    random = dates("D", 900)[np.random.default_rng(0).random(900) < 0.1]
    for rows in (random, dates("h"), dates("2ME"), dates("B", 1), pd.RangeIndex(9)):
        assert per_year(rows) is None


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (dates("BME"), dates("MS")),
        (dates("ME"), pd.period_range("2015-01", periods=120, freq="M")),
        (dates("W-FRI", start="2015-01-05"), dates("W-MON")),
        (dates("B"), dates("B", start="2015-01-01 16:00", tz="America/New_York")),
        (dates("B"), dates("B", tz="Asia/Tokyo").tz_convert("UTC")),
        (dates("B"), dates("B", tz="UTC").tz_convert("America/New_York")),
    ],
)
def test_rows_match_whatever_their_label(one, other):
    assert period_keys(one).equals(period_keys(other))
    assert period_keys(one).is_unique
