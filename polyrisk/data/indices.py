"""Columns that are set aside from the assets, such as an index, and may serve as a benchmark."""

from typing import Self

import numpy as np
import pandas as pd

from polyrisk.inputs import Floats

INDICES = "indices"  # the key in `DataFrame.attrs`


class Indices(dict[str, dict[str, float]]):
    """Returns by column and row. The rows go by their text, so that pandas can store them."""

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        rows = list(map(str, table.index))
        return cls({str(n): dict(zip(rows, x.tolist(), strict=True)) for n, x in table.items()})

    def __deepcopy__(self, memo: object) -> Self:
        return self  # pandas would copy it in every operation on the table


def carried_indices(table: pd.DataFrame, labels: pd.Index) -> dict[str, Floats]:
    """Those that came with the table, on these rows, with NaN where they have no return."""
    found = {}
    for name, by_row in table.attrs.get(INDICES, {}).items():
        places = pd.Index(list(by_row)).get_indexer(pd.Index(list(map(str, labels))))
        # A day's return is not the week's, although it bears the same date.
        resampled = len(places) > 2 and np.median(np.diff(np.sort(places))) > 2
        values = np.append(np.array(list(by_row.values()), dtype=float), np.nan)
        found[name] = values[np.where(resampled, -1, places)]
    return found


def set_aside(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """The table, with this column among its indices rather than its assets."""
    rest = table.drop(columns=column)
    rest.attrs[INDICES] = Indices(table.attrs.get(INDICES, {}) | Indices.of(table[[column]]))
    return rest
