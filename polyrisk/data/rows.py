"""The caller's order of the rows, beside the order of time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from polyrisk.data.containers import is_table
from polyrisk.inputs import Ints, labels_of


@dataclass(frozen=True, eq=False)
class Rows:
    """`names` labels the caller's rows in results, and `index` is the index that they came with.
    `order` has the caller's position of each row that is kept, or is None if nothing moved."""

    names: pd.Index
    index: pd.Index
    order: Ints | None = None
    notes: tuple[str, ...] = ()  # of the rows that were moved or dropped

    @property
    def sorted_names(self) -> pd.Index:
        return self.names if self.order is None else self.names[self.order]

    def are_those_of(self, values: Any) -> bool:
        """Whether the values go by position, or have the table's own labels in its own order."""
        if (own := labels_of(values)) is None:
            return not is_table(values)
        return own.equals(self.names) or own.equals(self.index)

    def follow(self, values: Any) -> Any:
        """Values for the caller's rows, in the order of time. A wrong length is left to be told."""
        plain = list(values.values()) if isinstance(values, Mapping) else values
        if self.order is None or np.ndim(plain) != 1:
            return np.asarray(plain) if isinstance(plain, pd.Series) else plain
        if len(plain) == len(self.names):
            return np.asanyarray(plain)[self.order]
        if len(plain) == len(self.order):  # given without the row that was dropped
            return np.asanyarray(plain)[self.order.argsort().argsort()]
        return plain

    def restore(self, values: NDArray[Any]) -> NDArray[Any]:
        """From the order of time back to the caller's."""
        return values if self.order is None else values[self.order.argsort()]
