from io import StringIO

import pytest

import polyrisk as pr

PRICES = 50 * (1 + pr.sample_returns().iloc[:60, :3]).cumprod().set_axis(list("ABC"), axis=1)


def test_other_assets_beside_a_quote_are_named():
    a = PRICES["A"]
    table = PRICES[["B"]].mul(3).assign(Open=a.shift().bfill(), High=a * 1.02, Close=a)
    with pytest.warns(pr.DataWarning, match="'B' may be other assets"):
        assert pr.read_returns(StringIO(table.to_csv())).shape == (59, 1)
    assert pr.read_returns(StringIO(table.to_csv()), keep=["Close", "B"]).shape == (59, 2)


def test_copies_and_share_classes_are_no_day_range():
    a = PRICES["A"]
    table = PRICES.assign(copy=a, cheap=0.98 * a, dear=1.02 * a)
    assert pr.read_returns(StringIO(table.to_csv())).shape == (59, 6)
