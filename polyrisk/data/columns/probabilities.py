"""A column that holds the probabilities of the rows."""

import numpy as np
import pandas as pd

from polyrisk.data.files import words
from polyrisk.data.files.reading import Notes
from polyrisk.data.files.words import word
from polyrisk.inputs import SUM_TOLERANCE, probability_vector

_ROUNDING = 1e-3  # in the sum of probabilities that were written to a few places


def holds_probabilities(column: pd.Series) -> bool:
    if word(column.name) not in words.MAYBE_PROBABILITY:
        return bool(words.PROBABILITY.fullmatch(word(column.name)))
    whole = np.isclose(column.sum(), [1, 100], rtol=_ROUNDING).any()
    return bool((column >= 0).all() and (whole or word(column.name).endswith("weight")))


def probabilities_of(column: pd.Series, notes: Notes) -> pd.Series:
    total = float(column.sum())
    rounded = np.isclose(total, [1, 100], rtol=_ROUNDING).any()
    p = probability_vector(column / total if rounded else column, column.index, repr(column.name))
    scaled = f", divided by their sum of {total:.10g}" if abs(total - 1) > SUM_TOLERANCE else ""
    notes.append(f"Column {column.name!r} gives the probabilities of the scenarios{scaled}.")
    return pd.Series(p, column.index)
