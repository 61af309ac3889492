from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from polyrisk.documents.formats import adding_up, column, figure, label_texts, plain


@given(
    st.lists(st.floats(-2, 2), min_size=1, max_size=60),
    st.sampled_from([1e-6, 1, 1e6]),
    st.booleans(),
)
def test_rounded_values_add_up_and_stay_within_the_last_digit(values, scale, percent):
    values = scale * np.array(values)
    texts = adding_up(values, percent=percent)
    *parts, total = [Decimal(text.strip("%").replace(",", "")) for text in texts]
    assert sum(parts) == total
    error = np.array(parts, dtype=float) - values * (100 if percent else 1)
    assert np.abs(error).max() <= 1.001 * 10.0 ** total.as_tuple().exponent


def test_zero_has_no_sign():
    assert adding_up([-1e-17, 1], percent=True) == ["0.00%", "100.00%", "100.00%"]
    assert column([-1e-17, 1]) == ["0.0000", "1.0000"]
    assert figure(-0.0) == "0.0000000000"


@pytest.mark.parametrize(
    ("text", "shown"),
    [("\x1b[2J", r"\x1b[2J"), ("a\nb", r"a\nb"), ("\u202eA", r"\u202eA"), ("é 日本", "é 日本")],
)
def test_control_characters_are_spelled_out(text, shown):
    assert plain(text) == shown


def test_dates_carry_no_needless_time():
    assert label_texts(pd.to_datetime(["2024-01-05"])) == ["2024-01-05"]
