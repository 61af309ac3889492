from io import StringIO

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr

PRICES = 100 * (1 + pr.sample_returns().iloc[:200, :4]).cumprod()


def read(*tables):
    return pr.read_returns([StringIO(table.to_csv()) for table in tables])


@pytest.mark.parametrize("days", [-5, 2])
@pytest.mark.parametrize("rows", [slice(None), slice(20, 180)])
@pytest.mark.filterwarnings("ignore:Kept the common period")
def test_a_sunday_may_begin_or_end_its_week(days, rows):
    sundays = PRICES.iloc[rows, 2:].set_axis(PRICES.index[rows] + pd.Timedelta(days=days))
    found = read(PRICES.iloc[:, :2], sundays)
    assert found.to_numpy() == pytest.approx(PRICES[rows].pct_change().iloc[1:].to_numpy())


def test_a_split_is_doubted_in_a_frame_too_and_once_for_a_file():
    prices = PRICES.assign(split=PRICES.iloc[:, 0] / np.where(np.arange(200) > 90, 10, 1))
    prices = prices.iloc[:, 1:]
    with pytest.warns(pr.DataWarning, match="'split' moves by .* 2006-10-06"):
        pr.Scenarios(prices.pct_change().dropna())
    with pytest.warns(pr.DataWarning) as caught:
        pr.Scenarios(read(prices))
    assert len(caught) == 1


def test_a_rate_that_is_named_by_its_term():
    rate = (3 + np.random.default_rng(0).normal(0, 0.04, 200).cumsum()).round(2)
    assert read(PRICES.assign(**{"Bund 10Y": rate})).shape == (199, 4)
