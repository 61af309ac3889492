import numpy as np
import pandas as pd
import pytest

from polyrisk import InputError
from polyrisk.inputs import count, listing, number, probability_vector, vector

ABC = pd.Index(list("abc"))


@pytest.mark.parametrize(
    "values", [[1, 2, 3], {"c": 3, "a": 1, "b": 2}, pd.Series([2, 3, 1], list("bca"), "Int64")]
)
def test_vectors_come_in_the_order_of_the_labels(values):
    assert vector(values, "v", ABC).tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, 2], "expected 3 values, found 2"),
        ([[1, 2, 3]], "shape"),
        ([1, None, 3], "at 'b' is nan"),
        ([1, 2, np.inf], "at 'c' is inf"),
        (np.ma.array([1, 2, 3], mask=[0, 1, 0]), "at 'b' is nan"),
        ([1, "x", 3], "real numbers"),
        ([1, 2j, 3], "real numbers"),
        ([1, 10**400, 3], "real numbers"),
        ({"a": 1, "b": 2, "d": 3}, "no value for 'c'; unknown label 'd'"),
        (pd.Series([1, 2, 3], list("aab")), "'a' appears more than once"),
    ],
)
def test_a_bad_vector_is_named(values, message):
    with pytest.raises(InputError, match=message):
        vector(values, "v", ABC)


@pytest.mark.parametrize("value", [True, "1", None, np.nan, np.inf, -1, 3])
def test_a_bad_number_is_named(value):
    with pytest.raises(InputError, match="size must be"):
        number(value, "size", 0, 2)


def test_counts_are_whole():
    assert count(1e3, "n") == 1000
    with pytest.raises(InputError, match="whole number"):
        count(2.5, "n")


def test_rounding_is_removed_from_probabilities():
    assert probability_vector([0.3333333] * 3, ABC) == pytest.approx([1 / 3] * 3, abs=1e-15)


def test_long_listings_are_cut():
    assert listing("abcd", most=2) == "'a', 'b' and 2 more"
