"""The shapes in which people bring the same synthetic prices. pandas writes most of them."""

import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.data.files import content, large
from polyrisk.data.read import read_vector
from polyrisk.data.synthetic import market

INPUTS = Path(__file__).parents[1] / "inputs"
PRICES = pd.read_csv(INPUTS / "prices-clean.csv", index_col=0, parse_dates=True)
RETURNS = PRICES.pct_change()[1:]
CLEAN = PRICES.to_csv()
FIELDS = {"Open": 1 + PRICES, "Close": 2 + PRICES, "Adj Close": PRICES, "Volume": 0 * PRICES + 9}
QUOTES = pd.concat(FIELDS, axis=1, names=["Price", "Ticker"])
LONG = QUOTES.stack(future_stack=True).reset_index()
ODDS = "scenario,A,B,probability\nboom,0.2,0.01,0.7\nbust,-0.3,0.02,0.2\nflat,0,-0.04,0.1"


def read(text, **options):
    return pr.read_returns(io.StringIO(text), **options)


def notes(frame):
    return "\n".join(frame.attrs["notes"])


def check(frame, expected=RETURNS):
    assert list(frame.columns) == list(expected.columns)
    assert list(frame.index) == list(expected.index)
    np.testing.assert_allclose(frame, expected, atol=1e-14)


@pytest.mark.parametrize("path", sorted(INPUTS.glob("prices-*")), ids=lambda path: path.stem)
def test_each_file_of_prices_gives_the_same_portfolio(path):
    check(returns := pr.read_returns(path))
    best = pr.minimize_risk(returns, pr.AVaR(tail=0.05))
    assert best.risk == pytest.approx(0.0163220133, abs=1e-10)
    np.testing.assert_allclose(best.weights, [0.349845, 0.236092, 0.414063], atol=1e-6)


def test_the_french_layout_implies_percent():
    with pytest.warns(pr.DataWarning, match="'Food'"):
        returns = pr.read_returns(INPUTS / "returns-french-style.csv")
    assert (len(returns), list(returns)) == (48, ["Farms", "Food", "Steel"])
    assert pr.minimize_risk(returns, pr.AVaR(tail=0.05)).risk == pytest.approx(
        0.1335695161, abs=1e-10
    )
    assert "monthly, in percent" in notes(returns)
    assert "set aside the rest from line 61" in notes(returns)


def test_french_factors_below_a_preamble_with_commas():
    rows = "192607,    2.96,   -2.56,    0.22\n192608,    2.64,   -1.17,    0.25\n"
    annual = " Annual Factors: January-December\n,Mkt-RF,SMB,RF\n  1927,   29.47,   -2.04,    3.12"
    frame = read(f"Made up.\nFrom X, Y, Z and Co, Inc.\n\n,Mkt-RF,SMB,RF\n{rows}\n{annual}\n\n© X")
    np.testing.assert_allclose(frame, [[0.0296, -0.0256, 0.0022], [0.0264, -0.0117, 0.0025]])


@pytest.mark.parametrize("suffix", ["csv.gz", "csv.bz2", "csv.xz", "zip", "xlsx", "parquet"])
@pytest.mark.parametrize("table", [PRICES, QUOTES, LONG], ids=["wide", "quotes", "long"])
def test_formats(tmp_path, suffix, table):
    writer = {"xlsx": table.to_excel, "parquet": table.to_parquet}.get(suffix, table.to_csv)
    writer(path := tmp_path / f"prices.{suffix}")
    check(pr.read_returns(io.BytesIO(path.read_bytes())))


SHAPES = {
    "by ticker": QUOTES.swaplevel(axis=1).sort_index(axis=1).to_csv(),
    "old yfinance": QUOTES.rename_axis(columns=[None, None]).to_csv(),
    "joined names": QUOTES.set_axis([f"{t}.{f}" for f, t in QUOTES], axis=1).to_csv(),
    "shuffled long": LONG.sample(frac=1, random_state=0).sort_values("Ticker").to_csv(index=False),
    "dates across": PRICES.T.to_csv(),
    "spaces": PRICES.to_csv(sep=" "),
    "short header": CLEAN.removeprefix("Date,"),
    "markdown": "".join(f"| {line.replace(',', ' | ')} |\n" for line in CLEAN.splitlines()),
    "fence": f"```csv\n{CLEAN}```\n",
    "declared": "sep=:\n" + PRICES.to_csv(sep=":"),
    "details": "Account,1234\nExported,2024-04-01\n\n" + CLEAN,
    "footer": CLEAN + "Total,1,2,3\n\nSource: made up, for tests\n",
    "units": CLEAN.replace("GAMMA\n", "GAMMA\n,USD,EUR,USD\n"),
    "remarks": PRICES.assign(Remarks="checked", row=range(61)).to_csv(),
    "index": PRICES.assign(**{"^GSPC": 2 * PRICES.BETA}).to_csv(),
    "volume": PRICES.assign(Volume=7.5).to_csv(),
    "currency": PRICES.map("${:,.2f}".format).to_csv(),
    "serial": PRICES.set_axis((PRICES.index - pd.Timestamp("1899-12-30")).days).to_csv(),
    "unix": PRICES.set_axis(PRICES.index.as_unit("s").astype("int64")).to_csv(),
    "german": PRICES[::-1].to_csv(date_format="%d. %b %Y").replace("Mar", "März"),
    "percent signs": (100 * RETURNS).map("{!r} %".format).to_csv(),
    "percent title": "Returns in percent\n" + (100 * RETURNS).to_csv(),
    "brackets": RETURNS.map(lambda r: f"({-r!r})" if r < 0 else r).to_csv(),
}
DATES = "%d/%m/%Y|%m/%d/%y|%Y.%m.%d|%a, %d %b %Y|%B %d, %Y|%d%b%Y|%Y年%m月%d日|%m/%d/%Y 12:00 AM"


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape):
    check(read(SHAPES[shape]))


@pytest.mark.parametrize("spelling", DATES.split("|"))
def test_dates_in_any_spelling_and_order(spelling):
    check(read(PRICES.sample(frac=1, random_state=1).to_csv(date_format=spelling)))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Газпром нефть", "cp1251"), ("トヨタ自動車", "cp932"), ("Ørsted", "utf-16-be")],
)
def test_encodings(name, encoding):
    assert (
        pr.read_returns(io.BytesIO(CLEAN.replace("BETA", name).encode(encoding))).columns[1] == name
    )


def test_one_ticker_files_are_joined_by_date(tmp_path):
    one = {name: QUOTES.xs(name, axis=1, level=1) for name in PRICES}
    one["ALPHA"][::-1].to_csv(tmp_path / "ALPHA.csv.gz")  # as Yahoo writes it
    stooq = {"<TICKER>": "BETA", "<PER>": "D", "<DATE>": PRICES.index.strftime("%Y%m%d")}
    stooq |= {"<TIME>": "000000", "<OPEN>": 1.5, "<CLOSE>": PRICES.BETA, "<VOL>": 7}
    pd.DataFrame(stooq).to_csv(tmp_path / "beta.us.txt", index=False)
    PRICES.GAMMA[2:].rename_axis("observation_date").to_csv(tmp_path / "fred.csv")
    paths = [tmp_path / name for name in ("ALPHA.csv.gz", "beta.us.txt", "fred.csv")]
    with pytest.warns(pr.DataWarning, match="leaves out 2 rows"):
        check(frame := pr.read_returns(paths), RETURNS[2:])
    assert "'GAMMA' starts at '2024-01-04'" in notes(frame)
    with pytest.raises(pr.InputError, match="'GAMMA' is in both"):
        pr.read_returns([paths[2], paths[2]])


def test_a_download_of_one_ticker_is_named_by_its_header():
    check(read(QUOTES.loc[:, (slice(None), "BETA")].to_csv()), RETURNS[["BETA"]])


def test_returns_of_two_frequencies_are_not_joined():
    with pytest.raises(pr.InputError, match="file 1 is daily, file 2 is weekly"):
        pr.read_returns([io.StringIO(r.to_csv()) for r in (RETURNS.ALPHA, RETURNS.BETA[::5])])


def test_sheets(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["made up"]}).to_excel(book, sheet_name="Cover", index=False)
        PRICES.to_excel(book, sheet_name="All", startrow=3, startcol=2)
        PRICES[["BETA"]].to_excel(book, sheet_name="One")
    check(frame := pr.read_returns(path))
    assert "Read the sheet 'All', not 'Cover', 'One'" in notes(frame)
    for sheet in ("one", 3):
        check(pr.read_returns(path, sheet=sheet), RETURNS[["BETA"]])
    with pytest.raises(pr.InputError, match="no sheet 'Ones'; did you mean 'One'"):
        pr.read_returns(path, sheet="Ones")


def test_arrays_are_read_but_pickles_are_not(tmp_path):
    np.save(path := tmp_path / "returns.npy", RETURNS.to_numpy())
    np.testing.assert_array_equal(pr.read_returns(path), RETURNS)
    np.save(path, RETURNS.to_numpy(dtype=object))
    with pytest.raises(pr.InputError, match="pickled objects are never loaded"):
        pr.read_returns(path)


def test_keywords_override_the_guesses():
    check(read((100 * RETURNS).to_csv(), units="percent"))
    check(read((100 * RETURNS).to_csv(), units="money"), 100 * RETURNS)
    check(read(QUOTES.to_csv(), field="open"), (1 + PRICES).pct_change()[1:])
    check(read(CLEAN.replace("48.73", "oops"), drop="BETA"), RETURNS.drop(columns="BETA"))
    assert list(read(CLEAN.replace("BETA", "Index"), keep=["Index"])) == ["Index"]
    assert read("A~B\n1.000~2\n1.100~3", separator="~", decimal=",").iat[0, 0] == pytest.approx(0.1)
    assert list(pr.read_returns(io.BytesIO(b"\xa3\n0.1"), encoding="cp1250")) == ["Ł"]
    days = "date,A\n02/03/2024,0.1\n03/01/2024,-0.2\n01/02/2024,0"
    assert read(days, date_order="dmy").A.tolist() == [-0.2, 0, 0.1]
    assert read(days, date_order="mdy").A.tolist() == [0, 0.1, -0.2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drop": ["BETTA"]}, "did you mean 'BETA'"),
        ({"keep": ["BETTA"]}, "did you mean 'BETA'"),
        ({"unit": "percent"}, "did you mean 'units'"),
        ({"sheet": 1}, "not a workbook"),
        ({"encoding": "runes"}, "no encoding"),
        ({"separator": "::"}, "one character"),
    ],
)
def test_bad_keywords(options, message):
    with pytest.raises(pr.InputError, match=message):
        read(CLEAN, **options)


def test_small_rates_and_payments_are_not_prices_or_row_numbers():
    assert read("s,A\nup,1%\ndown,1.25%").A.tolist() == [0.01, 0.0125]
    assert list(read("s,A,B\nup,2,1\nflat,1,0\ndown,0,-1")) == ["A", "B"]


def test_small_percent_without_a_sign_is_not_taken_for_fractions():
    with pytest.raises(pr.InputError, match="--units percent"):
        read((15 * RETURNS).to_csv())


def test_the_whole_history_has_nan_only_where_an_asset_is_not_quoted():
    prices = PRICES.copy()
    prices.iloc[:5, 0] = prices.iloc[-3:, 1] = prices.iloc[20, 2] = np.nan
    frame = read(prices.to_csv(), whole_history=True)
    check(frame, (prices / prices.ffill().shift() - 1)[1:])
    assert frame.isna().sum().tolist() == [5, 3, 1]
    assert "the next return spans the gap" in notes(frame)


@pytest.mark.parametrize("form", ["plain", "percent", "long"])
def test_a_column_of_probabilities_reaches_the_objectives(form):
    table = pd.read_csv(io.StringIO(ODDS))
    shaped = {
        "plain": table,
        "percent": table.assign(probability=[70, 20, 10]),
        "long": table.melt(["scenario", "probability"], var_name="asset", value_name="return"),
    }
    returns = read(shaped[form].to_csv(index=False))
    assert list(returns) == ["A", "B"]
    for same in (returns, returns[::-1], 1 * returns[["A", "B"]]):
        assert pr.evaluate(same, pr.AVaR(tail=0.25), [1, 0]).risk == pytest.approx(0.3 * 0.2 / 0.25)


def test_probabilities_are_never_lost_in_silence():
    returns = read(ODDS)
    with pytest.raises(pr.InputError, match="rows have changed"):
        pr.minimize_risk(returns[:2], pr.AVaR(tail=0.5))
    for needs_history, argument in ((pr.tree_from_history, [2]), (pr.bootstrap, pr.AVaR())):
        with pytest.raises(pr.InputError, match="column of probabilities"):
            needs_history(returns, argument)
    given = pr.evaluate(returns[:2], pr.AVaR(tail=1), [1, 0], probabilities=[0.5, 0.5])
    assert given.risk == pytest.approx(0.05)
    for fault, message in ((("0.7", "0.6"), "sum to 0.9"), (("0.2,0.01", ",0.01"), "row 'boom'")):
        with pytest.raises(pr.InputError, match=message):
            read(ODDS.replace(*fault))


def test_sizes_past_the_limits_are_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(content, "MAX_BYTES", 1000)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("zeros.csv", "0\n" * 10_000)
    for data in (gzip.compress(b"0\n" * 10_000), packed.getvalue()):
        with pytest.raises(pr.InputError, match="expands to more than the limit"):
            pr.read_returns(io.BytesIO(data))
    with pytest.raises(pr.InputError, match="holds more than the limit"):
        pr.read_returns(INPUTS / "prices-clean.csv")
    monkeypatch.undo()
    monkeypatch.setattr(content, "MAX_CELLS", 100)
    for write in (PRICES.to_csv, PRICES.to_parquet, PRICES.to_excel):
        write(path := tmp_path / "any.xlsx")
        with pytest.raises(pr.InputError, match="past the limit of 100 cells"):
            pr.read_returns(path)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: text.replace("\n", "\r\n"),
        lambda text: f"A title\n\n{text}Total,1,1,1\n\nSource: made up\n",
        lambda text: text.replace("\n", ",\n").replace("\n300,", "\n\n,,,,\n300,"),
        lambda text: text.replace("\n300,", "\n\nA remark\n300,").rstrip(),
    ],
)
def test_large_files_are_read_like_small_ones(monkeypatch, change):
    returns = pd.DataFrame(market(600, 3), columns=list("ABC"))
    small = read(text := change(returns.to_csv()))
    monkeypatch.setattr(large, "LARGE", 0)
    monkeypatch.setattr(large, "_PIECE", 5000)
    np.testing.assert_array_equal(fast := read(text), returns)
    assert (notes(fast), list(fast.index)) == (notes(small), list(small.index))
    pd.testing.assert_frame_equal(pr.read_returns(io.BytesIO(text.encode("utf-8-sig"))), small)
    for fault in ("oops", "inf"):
        with pytest.raises(pr.InputError, match=f"column 'B': '{fault}'"):
            read(text.replace(repr(float(returns.B[400])), fault))


@pytest.mark.parametrize(
    "text",
    [
        "Account,1234\n\nasset,weight\nA,0.6\nB,0.4\nTotal,1",
        "weight,asset\n0.6,A\n0.4,B",
        "ticker,sector,shares,weight (%)\nA,Tech,12,60\nB,Oil,30,40",
        "Portfolio\nasset;weight\n;-\nA;60 %\nB;40 %",
    ],
)
def test_weights_get_the_same_tolerance(text):
    assert read_vector(io.StringIO(text), "weights").to_dict() == {"A": 0.6, "B": 0.4}


def test_a_fault_in_the_first_row_is_not_taken_for_a_header():
    with pytest.raises(pr.InputError, match="line 2, column 'weight': '#REF!'"):
        read_vector(io.StringIO("asset,weight\nA,#REF!\nB,0.4\nC,0.1"), "weights")


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_trees_get_the_same_tolerance(tmp_path, suffix):
    rows = {"Node": [1, 2, 3], "Parent": [None, 1, 1], "Prob": [1, 0.4, 0.6]}
    table = pd.DataFrame(rows | {"x": [None, -2.5, 3], "remark": ["root", "bad", "good"]})
    getattr(table, f"to_{suffix}".replace("xlsx", "excel"))(path := tmp_path / f"tree.{suffix}")
    tree = pr.read_tree(path)
    assert (tree.parents.tolist(), tree.probabilities.tolist()) == ([-1, 0, 0], [1, 0.4, 0.6])
    assert tree.values[1:].to_dict("list") == {"x": [-2.5, 3]}
