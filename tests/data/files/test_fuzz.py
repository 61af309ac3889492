"""Whatever a file holds, the only failure is an `InputError`."""

import io
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, example, given, settings, strategies as st

import polyrisk as pr
from polyrisk.data.files.dates import counted_dates, parse_dates
from polyrisk.data.files.layout import grid_of
from polyrisk.data.files.numerals import parse_numbers
from polyrisk.data.files.reading import Reading

pytestmark = pytest.mark.filterwarnings("ignore::polyrisk.errors.DataWarning")
fuzz = settings(
    max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)


def spliced(pieces):
    return st.lists(st.sampled_from(pieces.split("|")), max_size=5).map("".join)


DATES = spliced(
    "2024|1700|9999|0000|01|2|13|31|99|-|/|.| |Jan|maj|lis|Q1|年|月|日|２|٣|²| 25:61| 00:00"
    "|+99:99|Z|2024-01-31|31.01.2024|1/2/24|T10:30:00.123456789|202401|45000"
)
NUMBERS = spliced("0|1|12|234|-|−|+|.|,| |'|%|(|)|$|€|e|e5|e308|e-999|_|５|٣|²|inf|nan|C|-99|#N/A")
HEADS = """|date|Date|ticker|close|open|high|low|volume|return|probability|p|node|parent|A|B|Total
|%|Index|change %|log return|year|id"""
NAMES = st.sampled_from([name.strip() for name in HEADS.split("|")])
CELLS = st.one_of(DATES, NUMBERS, NAMES, st.text(max_size=4), st.floats().map(str))
TABLES = (
    "date,A,B\n2024-01-02,100,50\n2024-01-03,101,49\n2024-01-04,99,51\n2024-01-05,98,52",
    "date,ticker,close\n20240102,A,10\n20240102,B,5\n20240103,A,11\n20240103,B,6",
    "s,A,B,probability\nup,0.1,0.02,0.5\nflat,0,0.01,0.25\ndown,-0.1,0.0,0.25",
    "node,parent,probability,A\nr,,,\nu,r,0.5,0.1\nd,r,0.5,-0.1\nuu,u,1,0.2",
    "date,A,date,B\n2024-01-02,10,2024-01-02,5\n2024-01-03,11,2024-01-03,6",
)


@st.composite
def spoilt_tables(draw):
    rows = [line.split(",") for line in draw(st.sampled_from(TABLES)).split("\n")]
    for _ in range(draw(st.integers(1, 4))):
        row = draw(st.sampled_from(rows))
        k, change = draw(st.integers(0, 3)), draw(st.sampled_from(["cell", "row", "column"]))
        if change == "cell":
            row[k : k + 1] = [draw(CELLS)]
        elif change == "row":
            rows.insert(k, draw(st.just(row[:]) | st.lists(CELLS, max_size=4)))
        else:
            name, cell = draw(NAMES), draw(CELLS)
            for other in rows:
                other.insert(k, name if other is rows[0] else cell)
    return "\n".join(map(draw(st.sampled_from(",;\t| ")).join, rows))


@fuzz
@given(st.lists(DATES, min_size=1, max_size=4), st.sampled_from([None, "dmy", "mdy", "ymd"]))
def test_dates(cells, order):
    with suppress(pr.InputError):
        column = pd.Series(cells, dtype=object)
        for dates in (counted_dates(column), parse_dates(column, order, [])):
            assert dates is None or (len(dates) == len(cells) and not dates.hasnans)


@fuzz
@given(st.lists(NUMBERS, min_size=1, max_size=3), st.sampled_from([None, ".", ","]))
def test_numerals(cells, decimal):
    with suppress(pr.InputError):
        values = parse_numbers(pd.DataFrame(cells, dtype=object), Reading(decimal=decimal), [])
        assert values.shape == (len(cells), 1)
        assert not np.isinf(values).any()


@fuzz
@given(st.dictionaries(st.integers(1, 9), st.lists(CELLS, max_size=4).filter(any), max_size=6))
def test_layout(rows):
    with suppress(pr.InputError):
        grid = grid_of(dict(sorted(rows.items())), [])
        assert all(len(head) == grid.body.shape[1] for head in grid.heads.values())


@fuzz
@given(spoilt_tables().map(str.encode) | st.binary(max_size=40))
@example(b"d;r;0.5\nnode;parent;probability\nr;;\nu;r;1")
@example(b"date,A\n2024-01-02,1e308\n2024-01-03,-1e308\n2024-01-04,1e308")
@example(b"date,log return\n2024-01-02,6e16\n2024-01-03,6e16")
def test_whole_files(content):
    with suppress(pr.InputError):
        assert np.isfinite(pr.read_returns(io.BytesIO(content)).to_numpy()).all()
    with suppress(pr.InputError):
        assert len(pr.read_tree(io.BytesIO(content)).names)
