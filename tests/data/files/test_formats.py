"""Month names, workbooks and Parquet files, from the ordinary to the damaged."""

import io
import random
import re
import subprocess
import sys
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import polyrisk as pr
from polyrisk.data.files.dates import parse_dates
from polyrisk.data.read import read_vector
from polyrisk.report.sheets import sheet

INPUTS = Path(__file__).parents[1] / "inputs"
PRICES = pd.read_csv(INPUTS / "prices-clean.csv", index_col=0, parse_dates=True)
RETURNS = PRICES.pct_change()[1:]
FILES = "long-gbk.csv long-with-codes.csv months-danish.csv far-format.xlsx old-directory-order.xls"


def dates(*cells):
    return [str(day.date()) for day in parse_dates(pd.Series(cells, dtype=object), None, [])]


def workbook(change):
    PRICES.to_excel(plain := io.BytesIO(), sheet_name="Prices", engine="openpyxl")
    change(book := openpyxl.load_workbook(plain))
    book.save(changed := io.BytesIO())
    return changed.getvalue()


def rewritten(content, part, change):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(new := io.BytesIO(), "w") as z,
    ):
        for name in old.namelist():
            z.writestr(name, change(old.read(name)) if part in name else old.read(name))
    return new.getvalue()


@pytest.mark.filterwarnings("ignore::polyrisk.errors.DataWarning")
@pytest.mark.parametrize("name", FILES.split())
def test_the_same_returns_in_another_format(name):
    returns = pr.read_returns(INPUTS / "misread" / name)
    np.testing.assert_allclose(returns, RETURNS, atol=1e-11)
    assert isinstance(returns.index, pd.DatetimeIndex)
    assert pr.minimize_risk(returns, pr.AVaR(tail=0.05)).risk == pytest.approx(0.0163220133)


@pytest.mark.parametrize(
    "cells",
    [
        "31. Mrz 2024|2. Mai 2024|1. Dez. 2024",
        "dimanche 31 mars 2024|jeudi 2 mai 2024|dimanche 1er décembre 2024",
        "31 de marzo de 2024|2 de mayo de 2024|1 de diciembre de 2024",
        "31 marca 2024 r.|2 maja 2024 r.|1 grudnia 2024 r.",
        "31 марта 2024 г.|2 мая 2024 г.|1 декабря 2024 г.",
        "31. března 2024|2. května 2024|1. prosince 2024",
        "31. maaliskuuta 2024|2. toukokuuta 2024|1. joulukuuta 2024",
        "31-MAR-24|02-MAYIS-24|01-ARA-24",
        "2024. márc. 31.|2024. máj. 2.|2024. dec. 1.",
        "31 Μαρτίου 2024|2 Μαΐου 2024|1 Δεκεμβρίου 2024",
        "31 मार्च 2024|2 मई 2024|1 दिसंबर 2024",
        "٣١ مارس ٢٠٢٤|٢ مايو ٢٠٢٤|١ ديسمبر ٢٠٢٤",
        "31 thg 3, 2024|2 thg 5, 2024|1 thg 12, 2024",
        "2024年3月31日|2024年05月02日(木)|令和6年12月1日",
        "2024년 3월 31일|2024년 5월 2일 목요일|2024. 12. 1.",
        "２０２４／０３／３１|２０２４年５月２日|２０２４－１２－０１",
    ],
)
def test_dates_in_other_languages(cells):
    assert dates(*cells.split("|")) == ["2024-03-31", "2024-05-02", "2024-12-01"]


def test_one_language_must_fit_the_whole_column():
    assert dates("1 listopada 2024", "1 grudnia 2024") == ["2024-11-01", "2024-12-01"]
    assert dates("1 listopada 2024", "1 prosinca 2024") == ["2024-10-01", "2024-12-01"]
    with pytest.raises(pr.InputError, match="month 11 in Polish, but month 10 in Croatian"):
        dates("1 listopada 2024", "2 listopada 2024")
    with pytest.raises(pr.InputError, match="'1 aralık 2024' is not a date"):
        dates("1 maja 2024", "1 czerwca 2024", "1 aralık 2024")


def test_hidden_and_huge_sheets_beside_the_table_do_not_count():
    def change(book):
        hidden = book.create_sheet("Old", 0)
        for row in (["A", "B"], [0.1, 0.2], [0.3, -0.1]):
            hidden.append(row)
        hidden.sheet_state = "hidden"
        book.create_sheet("Huge")["A1"] = book["Huge"]["XFD1048576"] = 1

    content = workbook(change)
    np.testing.assert_allclose(pr.read_returns(io.BytesIO(content)), RETURNS, atol=1e-14)
    assert list(pr.read_returns(io.BytesIO(content), sheet="Old", units="fractions")) == ["A", "B"]


@pytest.mark.parametrize("cell", ["CL1048576", "XFD1048576", "E1048576"])
def test_a_stray_cell_far_away_is_refused_whatever_the_sheet_declares(cell):
    content = workbook(lambda book: book["Prices"].__setitem__(cell, 1))
    content = rewritten(content, "sheet1", lambda xml: re.sub(b"<dimension.*?>", b"", xml))
    with pytest.raises(pr.InputError, match=r"sheet 'Prices'.*limit.*stray cell"):
        pr.read_returns(io.BytesIO(content))


@pytest.mark.filterwarnings("ignore::polyrisk.errors.DataWarning")
@pytest.mark.parametrize("name", ["far-format.xlsx", "old-directory-order.xls"])
def test_a_damaged_workbook_is_an_input_error(name):
    content, rng = (INPUTS / "misread" / name).read_bytes(), random.Random(0)
    damaged = [content[: len(content) // 2], content[:60] + rng.randbytes(5000) + content[5060:]]
    if name.endswith("x"):
        parts = "sheet1", "workbook.xml"
        damaged += [rewritten(content, part, lambda xml: xml[: len(xml) // 2]) for part in parts]
    for bad in damaged:
        with pytest.raises(pr.InputError):
            pr.read_returns(io.BytesIO(bad))


@pytest.mark.parametrize("store_schema", [True, False])
def test_a_small_parquet_file_that_repeats_a_long_text_is_refused(store_schema):
    text = pa.DictionaryArray.from_arrays(np.zeros(200_000, np.int32), ["x" * 50_000])
    table = pa.table({"note": text, "A": np.zeros(200_000)})
    parquet.write_table(table, file := io.BytesIO(), store_schema=store_schema, compression="zstd")
    with pytest.raises(pr.InputError, match=r"more than the limit.*'note'"):
        pr.read_returns(io.BytesIO(file.getvalue()))


def test_too_many_columns_are_refused_before_they_are_parsed():
    text = "title\n" * 50 + (",".join(["0.1"] * 50_001) + "\n") * 3
    with pytest.raises(pr.InputError, match="50,001 columns are past the limit"):
        pr.read_returns(io.StringIO(text))


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("pr.read_returns(folder + '/0.parquet').index[0].date()", "2024-01-03"),
        ("*pr.Partitioned(folder).columns", "ALPHA BETA GAMMA"),
    ],
)
def test_periods_are_dates_in_a_fresh_process(tmp_path, code, expected):
    RETURNS.to_period("D").reset_index().to_parquet(tmp_path / "0.parquet")
    script = f"import sys, polyrisk as pr; folder = sys.argv[1]; print({code})"
    done = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    assert done.stdout.strip() == expected, done.stderr


@pytest.mark.parametrize("frequency", ["W", "M", "Q"])
def test_longer_periods_are_dates(frequency):
    periods = pd.period_range("2020-01-01", periods=len(RETURNS), freq=frequency)
    found = pr.read_returns(io.BytesIO(RETURNS.set_axis(periods).to_parquet()))
    assert found.index.to_period(frequency).equals(periods)


def test_a_folder_of_decimals(tmp_path):
    table = pa.table({"A": [Decimal("0.013"), Decimal("-0.07")], "B": [0.5, 0.25]})
    parquet.write_table(table, tmp_path / "0.parquet")
    assert pr.Partitioned(tmp_path)[np.arange(2)].tolist() == [[0.013, 0.5], [-0.07, 0.25]]


def test_control_characters_are_harmless_in_a_csv_and_read_back():
    names = ["\x1b[2Jred", "a\x9bb\\", "=\x07", r"\x1b[2Jred", r"=\x07", "\u202eA", "'t"]
    weights = pd.DataFrame({"weight": 1 / 7}, pd.Index(names, name="asset"))
    assert (text := sheet(weights)).replace("\n", "").isprintable()
    assert list(read_vector(io.StringIO(text), "weights").index) == names
