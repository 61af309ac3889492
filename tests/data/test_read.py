import io

import numpy as np
import pandas as pd
import pytest

from polyrisk.data.read import read_returns, read_vector
from polyrisk.data.synthetic import market, sample_returns
from polyrisk.errors import DataWarning, InputError

DATES = ["2024-01-30", "2024-01-31", "2024-02-01"]
PRICES = ["100,50", "110,49", "99,53.9"]
RETURNS = [[0.1, -0.02], [-0.1, 0.1]]


def read(*lines, **options):
    return read_returns(io.StringIO("\n".join(lines)), **options)


def prices(labels=DATES, name="date", step=1):
    rows = [f"{label},{row}" for label, row in zip(labels, PRICES, strict=True)]
    return "\n".join([f"{name},A,B", *rows[::step]])


def notes(frame):
    return "\n".join(frame.attrs["notes"])


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (prices(), "Assumed prices: 2 returns for 2 assets, 2024-01-31 to 2024-02-01"),
        (prices(step=-1), "newest first"),
        (prices(["30/01/2024", "31/01/2024", "01/02/2024"], step=-1), "newest first"),
        (prices(["1/30/24", "1/31/24", "2/1/24"], step=-1), "2024-01-31 to 2024-02-01"),
        (prices(["30.01.2024", "31.01.2024", "01.02.2024"], step=-1), "to 2024-02-01"),
        (prices(["30-Jan-24", "31-Jan-24", "01-Feb-24"], step=-1), "to 2024-02-01"),
        (prices([f"{date} 00:00:00+09:00" for date in DATES]), "2024-01-31 to 2024-02-01"),
        (prices(["01/11/2023", "01/12/2023", "01/01/2024"]), "Day and month are ambiguous"),
        (prices([202311, 202312, 202401], "x", step=-1), "2023-12-01 to 2024-01-01"),
        (prices([20240130, 20240131, 20240201], "x"), "read as dates"),
        (prices([0, 1, 2], ""), "labels the rows"),
        (prices([1, 2, 3], "n", step=-1), "newest first"),
        (prices([45321, 45322, 45323], "Date", step=-1), "newest first"),
        (prices([f"{k},{date}" for k, date in enumerate(DATES)], ",date"), "numbers the rows"),
        (prices(["T1", "T2", "T3"]), "taken to run oldest first"),
        (prices([f"{date},700" for date in DATES], "date,Index"), "Set aside 'Index'"),
        (prices([f"{date}," for date in DATES], "date,C"), "no values: 'C'"),
        (prices() + "\n2024-02-02,.,.", "no values: '2024-02-02'"),
        (prices() + "\n2024-01-29,,51", "'A' starts at '2024-01-30'"),
        (prices() + "\n2024-02-02,98,", "'B' ends at '2024-02-01'"),
        (prices(["2024-01-29", *DATES[1:]]) + "\n2024-01-30,7,", "for 'B' at '2024-01-30'"),
        ("Closing prices\n\n" + prices(), "Skipped the title"),
        (prices().replace(",", ";").replace(".", ","), "decimal marks"),
        (prices().replace(",", "\t"), "Assumed prices"),
        (prices().replace("\n", ",\r\n\r\n"), "Assumed prices"),
        ("A,B,date\n99,53.9,2024-02-01\n100,50,2024-01-30\n110,49,2024-01-31", "out of order"),
        ('A,B\n"1,000.0",50\n"1,100.0",49\n990,53.9', "Assumed prices"),
        ("A,B\n0.1,-0.02\n-0.1,0.1", "Assumed returns: 2 returns for 2 assets, in fractions."),
        ("A,B\n10%,-2%\n−10%,10%", "divided by 100"),
        ("A,B\n-99.99,0.3\n0.1,-0.02\n-0.1,0.1", "as missing in 'A'"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(common period|No price|columns with no values|as missing)")
def test_each_layout_gives_the_same_returns_and_says_what_it_did(text, note):
    frame = read(text)
    assert list(frame.columns) == ["A", "B"]
    np.testing.assert_allclose(frame, RETURNS, atol=1e-15)
    assert note in notes(frame)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("A,B", "no rows of numbers"),
        ("some words\nand more", "no rows of numbers"),
        ("A,A\n0.1,0.2", "'A' appears more than once"),
        ("A,,B\n0.1,0.2,0.3", "no name"),
        ("A,B\n0.1,0.2\n0.1\n0.2,0.3", "line 3 is 1 wide, but line 1 has 2"),
        ("A,B\n0.1,0.2\n\n0.1,0.2,0.3", "line 4 is 3 wide"),
        ("A,B\n0.1,0.2\n0.1,oops", "line 3, column 'B': 'oops' is not a number"),
        ("A,B\noops,0.2\n0.1,0.1\n0.2,0.1", "line 2, column 'A': 'oops'"),
        ("A,B\n0.1,0.2\n0.1,inf", "line 3, column 'B': 'inf' is not finite"),
        ("s,A,B\na,0.1,0.2\nb,nan,0.2\nc,-0.1,0", "row 'b', column 'A': a return is missing"),
        ("A;B\n1,234;2,345\n1,240;2,350", "give --decimal point or comma"),
        ("A;B\n0,1;0,2\n0.1;0,3", "line 3, column 'A': '0.1' is written unlike"),
        ("A,B\n100,0.01\n101,-0.02\n102,0.01", "'A' looks like prices, but 'B' like returns"),
        ("A,B\n100,\n101,\n,50\n,51", "'A' ends before 'B' starts"),
        ("date,A,B\n2024-01-02,100,50", "two rows"),
        ("date,ticker,close\n2024-01-02,A,1\n2024-01-02,A,2\n2024-01-02,B,2", "lines 2 and 3"),
        ("date,ticker,x,y\n2024-01-02,A,1.5,2\n2024-01-02,B,2,3.5", "choose with --field"),
        ("A,B\n1.5,-2.25\n-0.5,3", "column 'B' is -2.25, so these may be percent"),
        ("A,B\n1.5%,-2%\n0.5,3%", "line 3, column 'A': '0.5' lacks the percent sign"),
        ("A,B\n100,20\n180,9\n60,30", "give --kind prices or returns"),
        (prices([*DATES[:2], DATES[0]]), "lines 2 and 4 have the same label, '2024-01-30'"),
        (prices([*DATES[:2], "2024-02-30"]), "line 4, column 'date': '2024-02-30' is not a date"),
        (prices(["02/03/2024", "03/01/2024", "01/02/2024"]), "day or the month first"),
        (prices() + "\n2024-02-02,0,54", "row '2024-02-02', column 'A': the price is 0"),
        (prices() + "\n2024-02-02,98,54\n2024-02-03,97,-54", "column 'B': the price is -54"),
    ],
)
def test_what_cannot_be_read_safely_is_refused_with_its_place(text, message):
    with pytest.raises(InputError) as error:
        read(text)
    assert message in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    path = tmp_path / "prices.csv"
    path.write_text(prices().replace("A", "Nestlé"), encoding=encoding)
    assert list(read_returns(path).columns) == ["Nestlé", "B"]


@pytest.mark.parametrize("labels", [["", ""], ["T1,", "T2,"], ["2024-01-02,", "2024-01-03,"]])
def test_a_missing_header_loses_no_row(labels):
    frame = read(f"{labels[0]}0.1,-0.02", f"{labels[1]}-0.1,0.1")
    assert frame.to_dict("list") == {"asset 1": [0.1, -0.1], "asset 2": [-0.02, 0.1]}
    assert "Line 1 is data" in notes(frame)


@pytest.mark.parametrize("index", [True, False])
def test_floats_and_numbered_columns_survive_a_round_trip(index):
    returns = market(50, 4)
    frame = read(pd.DataFrame(returns).to_csv(index=index))
    assert list(frame.columns) == ["0", "1", "2", "3"]
    np.testing.assert_array_equal(frame, returns)


def test_a_cash_column_does_not_turn_returns_into_prices():
    sample = sample_returns().assign(Cash=0.0004)
    np.testing.assert_array_equal(read(sample.to_csv()), sample)


def test_small_prices_are_prices():
    sample = sample_returns()
    frame = read((1e-4 * (1 + sample).cumprod()).to_csv())
    np.testing.assert_allclose(frame, sample[1:], atol=1e-11)


def test_gross_returns_are_not_taken_for_prices():
    with pytest.raises(InputError, match="gross returns"):
        read((1 + sample_returns()).to_csv())


def test_a_hole_in_the_dates_of_prices_is_noted():
    levels = (1 + sample_returns()[:30]).cumprod()
    with pytest.warns(DataWarning, match="up to 28 days"):
        assert "up to 28 days" in notes(read(levels.drop(levels.index[10:13]).to_csv()))


def test_kind_overrides_the_guess():
    assert read(prices(), kind="returns")["A"].tolist() == [100, 110, 99]
    assert read("A", "0.01", "0.02", kind="prices")["A"].tolist() == [1]
    with pytest.raises(InputError, match="kind must be"):
        read(prices(), kind="levels")


def test_unreadable_sources_are_named(tmp_path):
    (tmp_path / "book.xlsx").write_bytes(b"PK\x03\x04")
    for name, message in [("absent.csv", "cannot be read"), ("book.xlsx", "cannot be unpacked")]:
        with pytest.raises(InputError, match=f"{name}: {message}"):
            read_returns(tmp_path / name)


@pytest.mark.parametrize("name", ["dow-jones", "ff49", "ftse100"])
def test_real_returns_are_read_to_the_last_bit(shared_data, name):
    path = shared_data / f"{name}-weekly-returns.csv"
    expected = pd.read_csv(path, index_col=0, dtype=str).map(float)
    pd.testing.assert_frame_equal(read_returns(path), expected, check_exact=True)


@pytest.mark.parametrize(
    ("name", "shape", "note"),
    [("sp500-weekly", (290, 457), "'Index'"), ("us-stocks-daily", (895, 20), "'BABA' starts")],
)
@pytest.mark.filterwarnings("ignore:Kept the common period. .BABA.")
def test_real_prices(shared_data, name, shape, note):
    path = shared_data / f"{name}-prices.csv"
    levels = pd.read_csv(path, index_col=0).drop(columns="Index", errors="ignore").dropna()
    frame = read_returns(path)
    assert frame.shape == shape
    np.testing.assert_allclose(frame, levels.pct_change()[1:], atol=1e-14)
    assert note in notes(frame)


@pytest.mark.parametrize(
    "text",
    [
        "A,0.6\nB,0.4",
        "asset,weight\nA,0.6\nB,0.4",
        ",0\nA,0.6\nB,0.4",
        "A,B\n0.6,0.4",
        ",A,B\nweight,0.6,0.4",
        "asset;weight\nB;0,4\nA;0,6",
        "A,60%\nB,40%",
    ],
)
def test_vector_layouts(text):
    assert read_vector(io.StringIO(text), "weights").to_dict() == {"A": 0.6, "B": 0.4}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A,0.6\nA,0.4", "'A' appears more than once"),
        ("A,0.6\nB,", "no value for 'B'"),
        ("A,0.6\nB,lots", "line 2, column 2: 'lots' is not a number"),
        ("0.2\n0.3\n0.5", "one name and one value"),
        ("0.6\n0.4", "one name and one value"),
        ("asset,weight", "found no rows of numbers"),
    ],
)
def test_bad_vectors(text, message):
    with pytest.raises(InputError, match=f"weights: .*{message}"):
        read_vector(io.StringIO(text), "weights")
