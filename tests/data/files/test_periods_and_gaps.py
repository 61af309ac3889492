"""Dates that are labelled differently, repeated or missing, and jumps that are no returns."""

import io
import re
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.cli.app import run

INPUTS = Path(__file__).parents[1] / "inputs"
MISREAD = INPUTS / "misread"
PRICES = pd.read_csv(INPUTS / "prices-clean.csv", index_col=0, parse_dates=True)
RETURNS = PRICES.pct_change()[1:]


def read(*tables, **options):
    texts = [table if isinstance(table, str) else table.to_csv() for table in tables]
    return pr.read_returns(list(map(io.StringIO, texts)), **options)


def check(frame, expected=RETURNS):
    assert list(frame) == list(expected)
    assert list(frame.index) == list(expected.index)
    np.testing.assert_allclose(frame, expected, atol=1e-14)


@pytest.mark.parametrize("name", ["date-value-pairs", "times-staggered", "repeated-row"])
def test_the_same_returns(name):
    check(frame := pr.read_returns(MISREAD / f"{name}.csv"))
    assert frame.attrs["last_prices"] == PRICES.iloc[-1].to_dict()


def pairs(heads, series, spacer, form="%Y-%m-%d"):
    blocks = [[f"{date:{form}},{value}" for date, value in one.items()] for one in series]
    rows = [[head.format(one.name) for one in series] for head in heads]
    return "\n".join(map(spacer.join, [*rows, *zip_longest(*blocks, fillvalue=",")]))


@pytest.mark.parametrize("spacer", [",", ",,"])
@pytest.mark.parametrize("short", list(PRICES))
@pytest.mark.parametrize(
    "heads",
    [["Date,{}"], ["{},", "Date,PX_LAST"], [",{}", "Date,Close"], ["{},"], ["{},Price"]],
)
def test_each_asset_may_have_dates_of_its_own(heads, short, spacer):
    kept = PRICES.index[35:].delete(9)
    text = pairs(heads, [PRICES[n][kept] if n == short else PRICES[n] for n in PRICES], spacer)
    with pytest.warns(pr.DataWarning, match=f"--drop {short}"):
        check(read(text), PRICES.loc[kept].pct_change()[1:])
    check(read(text, drop=short), RETURNS.drop(columns=short))


@pytest.mark.parametrize("form", ["%Y%m%d", "%d.%m.%Y", "%d %b %Y"])
def test_dates_of_their_own_in_any_spelling_order_or_format(form, tmp_path):
    series = [PRICES.ALPHA, PRICES.BETA[::-1], PRICES.GAMMA]
    check(read(text := pairs(["{},", "Date,PX_LAST"], series, ",,", form)))
    cells = pd.read_csv(io.StringIO(text), header=None)
    cells.to_excel(tmp_path / "book.xlsx", header=False, index=False)
    check(pr.read_returns(tmp_path / "book.xlsx"))


def test_rows_may_stop_where_the_last_asset_has_ended():
    text = pairs(["Date,{}"], [PRICES.ALPHA, PRICES.BETA, PRICES.GAMMA[:50]], ",")
    with pytest.warns(pr.DataWarning, match="'GAMMA' ends"):
        check(read(text.replace(",,", "")), RETURNS[:49])


def test_a_second_date_beside_the_first_starts_no_table():
    check(read(PRICES.set_index((PRICES.index + pd.Timedelta(days=2)).rename("x"), append=True)))


def test_months_labelled_in_two_ways():
    returns = pr.read_returns([MISREAD / "monthly-ends.csv", MISREAD / "monthly-yyyymm.csv"])
    assert pr.minimize_risk(returns, pr.AVaR(tail=0.05)).risk == pytest.approx(0.0416158827)


def labelled(column, freq):
    return column.set_axis(pd.date_range("1962-01-01", periods=len(column), freq=freq))


@pytest.mark.parametrize("table", [PRICES, RETURNS], ids=["prices", "returns"])
@pytest.mark.parametrize(
    ("early", "late"),
    [("MS", "ME"), ("BME", "ME"), ("W-MON", "W-FRI"), ("QS", "BQE"), ("YS", "YE")],
)
def test_one_frequency_joins_by_period(table, early, late):
    a, b = labelled(table.ALPHA, early), labelled(table.BETA, late)
    expected = RETURNS[["ALPHA", "BETA"]].set_axis(b.index[-60:])
    check(read(a, b), expected)
    check(read(pd.concat([a, b], axis=1, sort=True)), expected)


def test_quarters_that_end_in_other_months_are_doubted():
    with pytest.warns(pr.DataWarning, match="different spans"):
        read(labelled(RETURNS.ALPHA, "QE-JAN"), labelled(RETURNS.BETA, "QE"))


@pytest.mark.parametrize(
    ("zone", "hour", "shown"),
    [
        ("Asia/Tokyo", 0, "UTC"),
        ("Australia/Sydney", 10, "Australia/Sydney"),
        ("America/New_York", 16, "America/New_York"),
        ("America/New_York", 20, "America/New_York"),
    ],
)
def test_days_match_in_any_zone(zone, hour, shown):
    stamps = (PRICES.index + pd.Timedelta(hours=hour)).tz_localize(zone).tz_convert(shown)
    check(read(PRICES[["ALPHA", "BETA"]], PRICES.GAMMA.set_axis(stamps)))


def test_intraday_rows_stay_apart():
    hourly = PRICES.set_axis(pd.date_range("2024-01-02", periods=61, freq="h"))
    check(read(hourly[["ALPHA"]], hourly[["BETA", "GAMMA"]]), hourly.pct_change()[1:])


@pytest.mark.parametrize("whole", [False, True])
def test_columns_of_two_frequencies_are_not_taken_for_one(whole):
    with pytest.raises(pr.InputError, match=r"is daily, but 'BETA' is weekly.*--drop BETA"):
        read(RETURNS.assign(BETA=RETURNS.BETA[::5]), whole_history=whole)
    with pytest.warns(pr.DataWarning, match="only the weekly dates"):
        frame = read(PRICES.assign(BETA=PRICES.BETA[::5]), whole_history=whole)
    check(frame, PRICES[::5].pct_change()[1:])


def test_repeats_in_a_long_table():
    long = PRICES.stack().rename_axis(["date", "ticker"]).rename("close")
    check(frame := read(pd.concat([long, long[30:34]])))
    assert any("4 repeated rows" in note for note in frame.attrs["notes"])
    with pytest.raises(pr.InputError, match="the same label"):
        read(pd.concat([long, long[30:31] + 1]))


def test_a_long_halt_says_what_it_costs(capsys):
    with pytest.warns(pr.DataWarning, match=r"30 rows of 61.*--drop DELTA"):
        frame = pr.read_returns(MISREAD / "long-halt.csv")
    assert {type(note) for note in frame.attrs["notes"]} == {str}
    check(pr.read_returns(MISREAD / "long-halt.csv", drop="DELTA"))
    assert run(["solve", str(MISREAD / "long-halt.csv")]) == 0
    (line,) = [line for line in capsys.readouterr().err.splitlines() if "--drop DELTA" in line]
    assert line.startswith("Warning: ")


def test_no_common_period_names_everyone():
    with pytest.raises(pr.InputError, match=r"'OLD1', 'OLD2' ends before 'NEW'.*--drop NEW "):
        pr.read_returns(MISREAD / "no-common-period.csv")
    with pytest.warns(pr.DataWarning, match="Kept the common period"):
        assert pr.read_returns(MISREAD / "no-common-period.csv", drop="NEW").shape[1] == 5


@pytest.mark.filterwarnings("ignore:Kept the common period")
@pytest.mark.parametrize("seed", range(8))
def test_the_flag_that_is_offered_works(seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.lognormal(0, 0.01, (61, 9)).cumprod(axis=0) * 50, PRICES.index)
    starts, rows = np.append([0, 45], rng.integers(45, size=7)), np.arange(61)[:, None]
    table = table.set_axis(list("ABCDEFGHI"), axis=1).where((starts <= rows) & (rows < starts + 16))
    with pytest.raises(pr.InputError, match="share no period") as error:
        read(table, drop="I")
    flag, names = re.search(r"--(drop|keep) (\S+)", str(error.value)).groups()
    assert read(table, **{flag: names.split(",")}).notna().all(axis=None)


def jumped(factor, names=("BETA",)):
    prices = PRICES.copy()
    prices.loc["2024-02-13":, list(names)] *= factor
    return prices


def test_an_unadjusted_split_is_read_as_it_is():
    with pytest.warns(pr.DataWarning, match="'BETA'.*2024-02-13.*split of 4 for 1"):
        assert pr.read_returns(MISREAD / "unadjusted-split.csv").BETA.min() < -0.7


@pytest.mark.parametrize(
    ("factor", "cause"),
    [(1 / 2, "2 for 1"), (1 / 7, "7 for 1"), (10, "1 for 10"), (0.01, "unit"), (100, "unit")],
)
def test_round_jumps_are_doubted(factor, cause):
    for table in (jumped(factor), jumped(factor).BETA, jumped(factor).pct_change()[1:]):
        with pytest.warns(pr.DataWarning, match=f"'BETA'.*2024-02-13.*{cause}"):
            read(table)


@pytest.mark.parametrize("table", [jumped(0.6), jumped(0.4), jumped(0.5, PRICES), jumped(1.7)])
def test_a_crash_is_not_a_split(table):
    check(read(table), table.pct_change()[1:])


def test_real_crashes_are_not_splits(shared_data):
    """Apple lost 52% on 2000-09-29, and a dozen of the weekly shares halve."""
    for path in shared_data.glob("*.csv"):
        assert not any(
            "split" in n for n in pr.read_returns(path, whole_history=True).attrs["notes"]
        )
