import re
from math import inf

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from polyrisk import InputError
from polyrisk.formulas.text import parse_rule

NAMES = ["A", "B", "T", "US", "US Equity", "BRK-B", "7203.T", "S&P 500", "A-T", "3M", "Gold (oz)"]
ASSETS = pd.Index(NAMES)
GROUPS = {"tech": ASSETS.isin(["A", "B"]) * 1.0, "energy": ASSETS.isin(["B", "T"]) * 1.0}


def parsed(text, assets=ASSETS, groups=GROUPS):
    a, lower, upper = parse_rule(text, assets, groups)
    return {name: c for name, c in zip(assets, a, strict=True) if c}, lower, upper


@pytest.mark.parametrize(
    ("text", "coefficients", "lower", "upper"),
    [
        ("tech + energy <= 0.4", {"A": 1, "B": 2, "T": 1}, -inf, 0.4),
        ("A >= 2*B", {"A": 1, "B": -2}, 0, inf),
        ("0.5 A - B/2 = 0", {"A": 0.5, "B": -0.5}, 0, 0),
        ("10% <= tech <= 40 %", {"A": 1, "B": 1}, 0.1, 0.4),
        ("1 ≥ A + 0.25 ≥ .5", {"A": 1}, 0.25, 0.75),
        ("0.4 >= A", {"A": 1}, -inf, 0.4),
        ("2(A − B) + 1 == -(T - 3)", {"A": 2, "B": -2, "T": 1}, 2, 2),
        ("A-B≤1e-2", {"A": 1, "B": -1}, -inf, 0.01),
        ("US Equity - US <= 1.", {"US Equity": 1, "US": -1}, -inf, 1),
        ("BRK-B-B + 2 7203.T >= 0", {"BRK-B": 1, "B": -1, "7203.T": 2}, 0, inf),
        ("S&P 500 + 3M + Gold (oz) <= 1", {"S&P 500": 1, "3M": 1, "Gold (oz)": 1}, -inf, 1),
        ("'A-T' + “B” <= A - T", {"A-T": 1, "B": 1, "A": -1, "T": 1}, -inf, 0),
    ],
)
def test_rules(text, coefficients, lower, upper):
    assert parsed(text) == (coefficients, lower, upper)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tehc <= 0.4", "no asset or group 'tehc'; did you mean 'tech'?"),
        ("us equity <= 0.4", "did you mean 'US Equity'?"),
        ("US Equty <= 0.4", "did you mean 'US Equity'?"),
        ("BRK-A <= 0.4", "did you mean 'BRK-B'?"),
        ("AB <= 1", "no asset or group 'AB'"),
        ("A-T <= 1", "may mean 'A-T' <= 1 or 'A' - 'T' <= 1"),
        ("A < 0.4", "write <="),
        ("A != 0.4", "'!=' is not an operator"),
        ("A ** 2 <= 1", "'**' is not an operator"),
        ("A * B <= 1", "not linear"),
        ("A / B <= 1", "not linear"),
        ("A / 0 <= 1", "divides by 0"),
        ("A <= 1e999", "too large"),
        ("A <= 0,4", "decimal point"),
        ("1 <= 2", "no asset"),
        ("A - A <= 2", "no asset"),
        ("A + B", "compares nothing"),
        ("A B <= 1", "expected an operator before 'B'"),
        ("(A <= 1", "expected ')'"),
        ("", "expected a name or a number at the end"),
        ("'A <= 1", "not closed"),
        ("A <= B <= T", "separate rules"),
        ("0.4 <= A <= 0.1", "at least 0.4 and at most 0.1"),
        ("__import__('os').getcwd() <= 1", "no asset or group '__import__'"),
        pytest.param("(" * 600 + "A" + ")" * 600 + "<= 1", "nested too deeply", id="deep"),
    ],
)
def test_faults(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parsed(text)


def test_whole_numbers_as_labels():
    assets = pd.RangeIndex(50)
    assert parsed("0 + 1 <= 0.4", assets, {}) == ({0: 1, 1: 1}, -inf, 0.4)
    assert parsed("12 >= 5%", assets, {}) == ({12: 1}, 0.05, inf)
    assert parsed("2 * '3' - 4 >= 0.0", assets, {}) == ({3: 2, 4: -1}, 0, inf)
    assert len(parsed(" + ".join(map(str, assets)) + " <= 0.5", assets, {})[0]) == 50
    for text in ("3 >= 0", "0 + 1 <= 1", "2 * 3 <= 0.5"):
        with pytest.raises(InputError, match="may mean"):
            parsed(text, assets, {})


@given(st.dictionaries(st.sampled_from(NAMES), st.floats(-1e6, 1e6).filter(bool), min_size=1))
def test_a_written_rule_reads_back(coefficients):
    text = " ".join(f"{c:+} * {name!r}" for name, c in coefficients.items())
    assert parsed(f"{text} <= 1") == (coefficients, -inf, 1)


@given(st.lists(st.sampled_from([*NAMES, *"+-*/()'%. 12e", "<=", ">=", "="]), max_size=9))
def test_any_text_is_a_rule_or_an_input_error(pieces):
    try:
        a, lower, upper = parse_rule("".join(pieces), ASSETS, GROUPS)
    except InputError:
        return
    assert np.isfinite(a).all()
    assert lower <= upper
