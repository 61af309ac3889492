"""Columns that are no assets, under known, foreign and meaningless headers. Data is synthetic."""

import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.data.columns import doubts

INPUTS = Path(__file__).parents[1] / "inputs"
PRICES = pd.read_csv(INPUTS / "prices-clean.csv", index_col=0, parse_dates=True)
RETURNS = PRICES.pct_change()[1:]
A, N = PRICES.ALPHA, len(PRICES)
RANDOM = np.random.default_rng(11)
VOLUME = RANDOM.lognormal(13, 0.4, N).round()
RATE = (5.3 + RANDOM.choice([-0.01, 0, 0.01], N).cumsum()).round(2)


def read(source, **options):
    """The returns, their notes, and the warnings."""
    if isinstance(source, pd.DataFrame):
        source = io.StringIO(source.to_csv())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frame = pr.read_returns(source, **options)
    return frame, "\n".join(frame.attrs["notes"]), [str(w.message) for w in caught]


def quote(close, seed=0):
    random = np.random.default_rng(seed)
    opening = close.shift().bfill() * (1 + random.normal(0, 0.004, len(close)))
    high = np.maximum(opening, close) * (1 + random.exponential(0.005, len(close)))
    low = np.minimum(opening, close) * (1 - random.exponential(0.005, len(close)))
    fields = {"o": opening, "h": high, "l": low, "c": close, "v": random.permutation(VOLUME)}
    return pd.DataFrame(fields | {"d": 100 * close.pct_change()}).round(2)


def long(names, ticker="ticker", codes=tuple(PRICES)):
    parts = [
        quote(PRICES[name], k).set_axis(names.split(","), axis=1).assign(**{ticker: code})
        for k, (name, code) in enumerate(zip(PRICES, codes, strict=True))
    ]
    return pd.concat(parts)


@pytest.mark.parametrize(
    ("name", "risk", "told"),
    [
        ("with-change", 0.0163220133, "'Change %'"),
        ("each-with-change", 0.0163220133, "'GAMMA Chg%'"),
        ("long-gbk", 0.0163220133, "'成交量'"),
        ("long-with-codes", 0.0163220133, "'PRC'"),
        ("log-returns", 0.0163220133, "logarithmic"),
        ("yield-column", 0.0163220133, "'DGS3MO'"),
        ("quote-with-market-cap", 0.0279767120, "'market_cap'"),
        ("second-series", 0.0279767120, "'BL'"),
        ("quote-portuguese", 0.0279767120, "'Abertura'"),
    ],
)
def test_files_that_people_bring(name, risk, told):
    frame, notes, _ = read(INPUTS / "misread" / f"{name}.csv")
    assert frame.shape == (60, 3 if risk < 0.02 else 1)
    assert pr.minimize_risk(frame, pr.AVaR(tail=0.05)).risk == pytest.approx(risk, abs=1e-9)
    assert told in notes


FOREIGN = {
    "difference": A.diff().round(2),
    "percent": (100 * A.pct_change()).round(2),
    "fraction": PRICES.GAMMA.pct_change().round(4),
    "logarithm": np.log(PRICES.BETA).diff(),
    "backwards": A.pct_change(-1),
    "signed": (100 * A.pct_change()).map("{:+.2f}%".format).replace("+nan%", ""),
    "rate with a sign": [f"{rate}%" for rate in RATE],
    "market value": (A * 19.5e6 * (1 + 1e-4 * np.arange(N))).round(),
    "volume": VOLUME,
    "steady volume": RANDOM.integers(900_000, 1_200_000, N),
    "persistent volume": (1e6 * np.exp(0.25 * RANDOM.normal(size=N).cumsum())).round(),
    "open": quote(A).o,
    "previous close": A.shift(),
    "turnover": (VOLUME * A / 1e6).round(2),
    "abridged": [f"{v / 1e3:.1f}K" if v > 4e5 else f"{v:.0f}" for v in VOLUME],
    "identifier": 14593,
    "unique identifier": RANDOM.choice(90_000, N, replace=False) + 10_000,
    "shares": np.repeat([15_400_000, 15_300_000], [30, N - 30]),
    "dividend": np.where(np.arange(N) == 20, 0.24, 0),
}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("kind", FOREIGN)
def test_a_foreign_column_is_known_by_its_values(kind, order):
    frame, notes, _ = read(PRICES.assign(x7=FOREIGN[kind])[::order])
    pd.testing.assert_frame_equal(frame, RETURNS, check_index_type=False)
    assert "'x7'" in notes


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("US 10Y", (PRICES.BETA[::-1].to_numpy() / 11).round(3)),
        ("Euribor 3M", RATE - 5.8),
        ("Trades", RANDOM.poisson(400, N)),
        ("Zinssatz", RATE / 100),
        ("Market Cap (mn)", A * 19.5),
        ("YTD change", 100 * (A / A.iloc[0] - 1)),
        ("ALPHA High", quote(A).h),
        ("Open", quote(A).o),
    ],
)
def test_a_foreign_column_is_known_by_a_header_that_its_values_bear_out(name, values):
    frame, notes, _ = read(PRICES.assign(**{name: values}))
    np.testing.assert_allclose(frame, RETURNS, atol=1e-14)
    assert repr(name) in notes


def test_a_rate_without_a_name_stays_with_a_warning_until_it_is_kept():
    frame, _, warned = read(table := PRICES.assign(x7=RATE))
    assert "x7" in frame
    assert "--drop x7" in warned[0]
    assert not read(table, keep=list(table))[2]


def test_assets_that_hardly_overlap_are_not_fields_of_one_quote():
    table = pd.DataFrame({"A": A[:30], "B": A.shift()[28:], "C": PRICES.GAMMA})
    assert list(read(table, whole_history=True)[0]) == ["A", "B", "C"]


def test_keep_overrides():
    assert list(read(PRICES.assign(x7=VOLUME), keep=["ALPHA", "x7"])[0]) == ["ALPHA", "x7"]


HEADERS = [
    "Open,High,Low,Close/Last,Volume,% Change",
    "PX_OPEN,PX_HIGH,PX_LOW,PX_LAST,PX_VOLUME,CHG_PCT_1D",
    "open,high,low,close,vol,pct_chg",
    "Apertura,Máximo,Mínimo,Último,Vol.,% var.",
    "始値,高値,安値,終値,出来高,前日比",
    "시가,고가,저가,종가,거래량,등락률",
    "Nyitó,Maximum,Minimum,Záró,Forgalom,Változás",
    "Open (USD),High (USD),Low (USD),Close (USD),Shares traded,Move",
    "f1,f2,f3,f4,f5,f6",
]


@pytest.mark.parametrize("names", HEADERS)
def test_a_quote_gives_its_close_in_any_language(names):
    table = quote(A).set_axis(names.split(","), axis=1)
    for shown in (table, table.iloc[::-1, [3, 0, 1, 2]]):
        np.testing.assert_allclose(read(shown)[0], RETURNS[["ALPHA"]], atol=1e-14)
    np.testing.assert_allclose(read(long(names, "k"))[0], RETURNS, atol=1e-14)


def test_a_quote_with_an_unnamed_adjusted_close_is_one_asset():
    np.testing.assert_allclose(read(quote(A).assign(a=0.97 * A))[0], RETURNS[["ALPHA"]], atol=1e-14)


def test_quotes_side_by_side():
    table = pd.concat([quote(PRICES[name], k) for k, name in enumerate(PRICES)], axis=1)
    frame = read(table.set_axis([f"x{k}" for k in range(18)], axis=1))[0]
    np.testing.assert_allclose(frame, RETURNS, atol=1e-14)


def test_files_of_quotes_in_an_unknown_language_are_named_after_the_files(tmp_path):
    for name in PRICES:
        quote(PRICES[name]).to_csv(tmp_path / f"{name}.csv")
    frame = read(sorted(tmp_path.iterdir()))[0]
    assert list(frame) == list(PRICES)
    np.testing.assert_allclose(frame, RETURNS, atol=1e-14)


def test_two_prices_within_the_range_that_cannot_be_told_apart_are_refused():
    table = quote(A)
    share = RANDOM.uniform(size=(2, N))
    table = table.assign(
        o=A + 20 * share[0], c=A + 20 * share[1], h=A + 21 + share[0], l=A - share[1]
    )
    with pytest.raises(pr.InputError, match=r"may be the close.*--field"):
        read(table[["o", "h", "l", "c"]])


@pytest.mark.parametrize("ticker", ["代码", "PERMNO", "k"])
def test_codes_in_digits_name_the_assets_of_a_long_table(ticker):
    frame = read(long(HEADERS[2], ticker, ["000001", "600519", "300750"]))[0]
    assert list(frame) == ["000001", "600519", "300750"]
    np.testing.assert_allclose(frame, RETURNS, atol=1e-14)


def test_crsp_midpoints_and_changes_of_ticker():
    table = long("o,h,l,PRC,VOL,d", "TICKER")[["TICKER", "PRC", "VOL"]]
    table["PERMNO"] = np.repeat([10101, 10102, 10103], N)
    table.iloc[5:9, 1] *= -1
    table.iloc[:20, 0] = "OLD"
    frame, notes, _ = read(table)
    assert list(frame) == list(PRICES)
    np.testing.assert_allclose(frame, RETURNS, atol=1e-14)
    assert "midpoints" in notes


@pytest.mark.parametrize("names", [("Symbol", "Series"), ("k", "m")])
def test_a_lesser_trading_series_among_several_symbols(names):
    table = long(HEADERS[0], names[0]).assign(**{names[1]: "EQ"})
    deals = table.iloc[[7, 90]].assign(**{names[1]: "BL", "Close/Last": 5.0})
    frame, _, warned = read(pd.concat([deals, table]))
    np.testing.assert_allclose(frame, RETURNS, atol=1e-14)
    assert "2 rows with 'BL'" in warned[0]


def test_logarithmic_returns_by_title_in_percent_and_in_a_long_table():
    logs = np.log1p(RETURNS)
    titled = io.StringIO("Daily log returns in percent\n" + (100 * logs).to_csv())
    stacked = logs.rename_axis(columns="ticker").stack().rename("log_ret").to_frame()
    for source in (titled, stacked):
        np.testing.assert_allclose(read(source)[0], RETURNS, atol=1e-14)
    with pytest.raises(pr.InputError, match="may be percent"):
        read((100 * logs).add_suffix(" log return"))


def test_a_volume_does_not_decide_how_returns_are_read():
    frame, _, warned = read(RETURNS[["ALPHA"]].assign(x7=VOLUME[1:]))
    np.testing.assert_allclose(frame, RETURNS[["ALPHA"]])
    assert "'x7'" in warned[0]


ASSETS = {
    "cash": {"Cash": 1.0, "Deposit": 100, "Money market": (1.0002 ** np.arange(N)).round(4)},
    "stable fund": {
        "MMF": 1 + RANDOM.integers(-1, 2, N) / 1e4,
        "Cash rate": 1.0002 ** np.arange(N),
    },
    "share classes": {
        f"class {k}": (A * (1 - 0.004 * k - 2e-5 * k * np.arange(N))).round(2) for k in (1, 2, 3)
    },
    "dear share class": {"A shares": (1500 * PRICES.BETA * RANDOM.normal(1, 0.001, N)).round()},
    "leveraged": {"3x": 40 * (1 + 3 * A.pct_change().fillna(0)).cumprod()},
    "misleading names": {
        "High Yield": PRICES.GAMMA.to_numpy()[::-1],
        "LOW": 2 + A / 7,
        "Low Vol": A / 9,
    },
    "yen": {"Toyota": (2 * A.to_numpy()[::-1]).round()},
    "coin": {"coin": 2e-5 * np.exp(RANDOM.normal(0, 0.12, N).cumsum())},
    "crash": {"bank": A.to_numpy()[::-1] * np.where(np.arange(N) < 30, 1, 0.38)},
}


@pytest.mark.parametrize("kind", ASSETS)
def test_no_asset_is_lost_or_doubted(kind):
    prices = PRICES.assign(**ASSETS[kind])
    for table in (prices, prices.pct_change()[1:]):
        frame, _, warned = read(table)
        assert (list(frame), warned) == (list(prices), [])
    assert not doubts(frame)


def test_real_markets_and_the_sample_draw_no_doubt(shared_data):
    tables = [read(path)[:2] for path in shared_data.glob("*.csv")]
    for frame, notes in [*tables, read(pr.sample_returns())[:2]]:
        assert "look like" not in notes
        assert not doubts(frame[-256:])


@pytest.mark.parametrize(
    ("values", "what"),
    [
        (A[1:], "prices"),
        (VOLUME[1:], "counts"),
        (RETURNS.index.strftime("%Y%m%d").astype(int), "dates"),
        (100 * RETURNS.BETA, "percent"),
        (RATE[1:], "interest rates in percent"),
        (RATE[1:] / 100, "yearly interest rates"),
    ],
)
def test_a_stranger_among_returns_is_named(values, what):
    (doubt,) = doubts(RETURNS.assign(x7=values))
    assert "'x7'" in doubt
    assert what in doubt


def test_prices_beside_more_columns_of_percent_have_two_readings():
    table = (100 * RETURNS).map("{!r}%".format).assign(x7=A)
    with pytest.raises(pr.InputError, match="'x7' looks like prices, but 'BETA', 'GAMMA' like"):
        read(table)
    np.testing.assert_allclose(read(table, drop="x7")[0], RETURNS, atol=1e-14)


def test_profits_and_losses_draw_no_doubt():
    table = (RETURNS * [1e6, 3e4, 500]).assign(premium=250.0, claims=-VOLUME[1:])
    assert not doubts(table)
    frame, _, warned = read(table, units="money")
    assert (frame.shape, warned) == (table.shape, [])
