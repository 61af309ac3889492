"""A target's rules as rows over the features of a book."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from polyrisk.inputs import Floats, Ints
from polyrisk.portfolio.orders.book import ABSENT, HELD, Book
from polyrisk.portfolio.orders.target import BOUGHT, SIZE, WEIGHT, Linear, Reading, Target

KEPT = 1e-9  # the most by which a kept rule may be passed, as a share of the account


class Row(NamedTuple):
    """`lower <= coefficients @ features[at] / (base - drain · costs) <= upper`. The search
    divides it by `scale`."""

    name: str
    at: Ints
    coefficients: Floats
    lower: float
    upper: float
    base: float
    drain: float
    scale: float

    def value(self, features: Floats, costs: float) -> float:
        total = self.coefficients @ features.ravel()[self.at]
        return float(total / (self.base - self.drain * costs))


class Rulebook:
    """Rules hold for the weights afterwards, which are shares of what the costs leave. A rule on
    trades alone, as turnover is, is a share of the value before."""

    def __init__(self, target: Target, book: Book) -> None:
        self.target, self.book, self._unit = target, book, book.unit
        self._base, self._drain = (1.0, 0.0) if target.in_money else (book.value, 1.0)
        self.rows = [*map(self.row, target.rows), *self._selection(), *self._bounds()]

    def row(self, rule: Linear) -> Row:
        at = np.flatnonzero(rule.coefficients)
        values = rule.coefficients.ravel()[at]
        drain = self._drain * rule.coefficients[:BOUGHT].any()
        scale = self._unit * (np.abs(values).max(initial=0) or 1)
        return Row(rule.name, at, values, rule.lower, rule.upper, self._base, drain, scale)

    def point(self, trades: Floats) -> Floats:
        """The exposures afterwards, in the units of the rules."""
        left = self._base - self._drain * self.book.fees(trades).sum()
        return np.asarray(self.book.features(trades)[:HELD] / left)

    def readings(self, trades: Floats) -> dict[str, Reading | None]:
        """Those of the rules that are not linear."""
        point = self.point(trades)
        return {rule.name: rule.read(point, self.target.table) for rule in self.target.curved}

    def table(self, trades: Floats) -> pd.DataFrame:
        """Each rule's value and sides, and its `excess`: 0 if it is kept, NaN if unchecked."""
        features, costs = self.book.features(trades), float(self.book.fees(trades).sum())
        found, worth = {}, self.book.value / self._unit
        for row in self.rows:
            value = row.value(features, costs)
            excess = max(row.lower - value, value - row.upper)
            broken = excess * row.base > KEPT * min(row.scale * worth, 1e8 * row.scale)
            found[row.name] = (value, row.lower, row.upper, excess if broken else 0.0)
        for name, read in self.readings(trades).items():
            found[name] = (np.nan,) * 4 if read is None else (*read[:3], _excess(read))
        names = pd.Index(list(found), name="rule", dtype=object)
        columns = ["value", "lower", "upper", "excess"]
        return pd.DataFrame(np.reshape(list(found.values()), (-1, 4)), names, columns)

    def _bounds(self) -> Iterator[Row]:
        target = self.target
        for j, asset in enumerate(target.assets):
            if np.isfinite([target.lower[j], target.upper[j]]).any():
                yield self._own(
                    f"bounds: {asset}", j, {WEIGHT: 1}, target.lower[j], target.upper[j]
                )

    def _selection(self) -> Iterable[Row]:
        n, most, least = len(self.target.assets), self.target.max_assets, self.target.min_position
        if most:
            yield Row("max assets", HELD * n + np.arange(n), np.ones(n), -np.inf, most, 1, 0, 1)
        for j, asset in enumerate(self.target.assets) if least else ():
            lines = {SIZE: 1, ABSENT: (least or 0) * self._base}  # an absent asset passes
            yield self._own(f"min position: {asset}", j, lines, least or 0, np.inf)

    def _own(self, name: str, j: int, lines: dict[int, float], lower: float, upper: float) -> Row:
        at, values = (
            np.array(list(lines)) * len(self.target.assets) + j,
            np.array([*lines.values()]),
        )
        return Row(name, at, values, lower, upper, self._base, self._drain, self._unit)


def _excess(read: Reading) -> float:
    """A cone has no one value, so its breach has no size."""
    excess = max(read.lower - read.value, read.value - read.upper)
    return 0.0 if not read.broken else excess if excess > 0 else np.inf
