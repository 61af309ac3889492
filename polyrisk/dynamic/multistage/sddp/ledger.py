"""What each tangent and each cut was made from, kept on request to prove the lower bound."""

from typing import Any

import numpy as np

from polyrisk.inputs import Ints


class Ledger:
    """Numbered entries. A tangent's is its outcome, its weight, its rows' prices, and the numbers
    and shares of its cuts. A cut's is the number and the value of its tangent for each outcome.
    The number -1 stands for none, and is all that a ledger gives unless it is `kept`."""

    def __init__(self, kept: bool) -> None:
        self.kept, self._starts = kept, [0]
        self._pages: list[tuple[Any, ...]] = []

    def enter(self, *columns: Any) -> Ints:
        """Each column has a line for each new entry."""
        first, count = self._starts[-1], len(columns[0])
        if not (self.kept and count):
            return np.full(count, -1)
        self._pages.append(columns)
        self._starts.append(first + count)
        return first + np.arange(count)

    def read(self, numbers: Ints) -> list[Any]:
        """The columns of like entries, whose numbers must rise."""
        pages = np.searchsorted(self._starts, numbers, side="right") - 1
        used, firsts = np.unique(pages, return_index=True)
        parts = [
            [column[own - self._starts[page]] for column in self._pages[page]]
            for page, own in zip(used, np.split(numbers, firsts[1:]), strict=True)
        ]
        return [np.concatenate(column) for column in zip(*parts, strict=True)]
