"""The dual of the LP for the best step from a point, grown by rows and columns on demand.

Each variable is a row, whose dual is that variable's step. Each rule and each kink is a
column. A kink's column is boxed, so the dual simplex passes many of them in one iteration,
and the first basis already stands at the point. A variable without a row stays where it is.
"""

from typing import NamedTuple

import numpy as np

from polyrisk.inputs import Floats, Ints
from polyrisk.lp.highs.model import Recycled


class Columns(NamedTuple):
    """Each adds `max y · (gradient @ step - slack)` over `lower <= y <= upper` to the objective."""

    gradients: Floats
    slack: Floats
    lower: Floats
    upper: Floats


class StepLP:
    """Minimise `cost @ step` plus the columns' terms, with `lower <= step <= upper`."""

    def __init__(
        self, cost: Floats, lower: Floats, upper: Floats, active: Ints, parts: list[Columns]
    ) -> None:
        self.cost, self._lower, self._upper = cost, lower, upper
        self._model = Recycled(simplex_scale_strategy=0)
        self.active, self._rows = active, np.arange(active.size)  # of the active variables
        self._movable = lower < upper
        self._movable[active] = False
        self._model.add_rows(*self._row_bounds(active))
        first = Columns(*map(np.concatenate, zip(*parts, strict=True)))
        self._gradients = first.gradients
        self._columns = self._passed(first)  # all but those of the bounds
        self._add_bounds(active, self._rows)
        if not self.size:  # HiGHS gives no verdict on a model without columns
            self._model.add_columns(*np.zeros((3, 1)))

    @property
    def size(self) -> int:
        return self._columns.size

    def add_columns(self, new: Columns) -> None:
        self._columns = np.concatenate((self._columns, self._passed(new)))
        self._gradients = np.concatenate((self._gradients, new.gradients))

    def _passed(self, new: Columns) -> Ints:
        """Hand the columns to the model. Returns their places in it."""
        entries, first = new.gradients.take(self.active, axis=1), self._model.shape[1]
        self._model.add_columns(new.slack, new.lower, new.upper, (self._rows, entries))
        return np.arange(first, first + new.slack.size)

    def tie(self, columns: Ints, caps: Floats, price: int) -> None:
        """Hold each column to its cap times the column `price`."""
        pairs, values = np.empty((caps.size, 2), dtype=np.int32), np.ones((caps.size, 2))
        pairs[:, 0], pairs[:, 1] = self._columns[columns], self._columns[price]
        values[:, 1] = -caps
        self._model.add_rows(caps - np.inf, np.zeros(caps.size), (pairs, values))

    def cap(self, columns: Ints, upper: float) -> None:
        zeros = np.zeros(columns.size)
        self._model.set_bounds(self._columns[columns], zeros, zeros + upper)

    def activate(self, variables: Ints) -> None:
        """Let these variables move."""
        new = self._model.shape[0] + np.arange(variables.size)
        entries = self._columns, self._gradients[:, variables].T
        self._model.add_rows(*self._row_bounds(variables), entries)
        self.active, self._rows = np.append(self.active, variables), np.append(self._rows, new)
        self._movable[variables] = False
        self._add_bounds(variables, new)

    def _add_bounds(self, variables: Ints, rows: Ints) -> None:
        """A bound that the point is on is the row's own slack. The others need a column."""
        room = np.array((-self._lower[variables], self._upper[variables]))
        side, which = ((room > 0) & (room < np.inf)).nonzero()
        zeros, units = np.zeros(side.size), (rows[which, None], 2.0 * side[:, None] - 1)
        self._model.add_columns(room[side, which], zeros, zeros + np.inf, units)

    def set_cost(self, cost: Floats) -> None:
        if (cost != self.cost).any():
            self.cost = cost
            self._model.set_row_bounds(self._rows, *self._row_bounds(self.active))

    def _row_bounds(self, variables: Ints) -> tuple[Floats, Floats]:
        side = -self.cost[variables]
        return (
            np.where(self._upper[variables], side, -np.inf),
            np.where(self._lower[variables], side, np.inf),
        )

    def solve(self) -> tuple[Floats, Floats]:
        """The step and the columns' values. Errors speak of the dual, so they are swapped."""
        _, point, duals = self._model.solve()
        step = np.zeros(self.cost.size)
        step[self.active] = duals[self._rows]
        return step, point[self._columns]

    def idle(self) -> Ints:
        """The variables that have no row, and room to move."""
        return self._movable.nonzero()[0]

    def attractive(self, columns: Floats) -> Ints:
        """The idle variables that would lower the objective, the best first."""
        idle = self.idle()
        if not idle.size:
            return idle
        reduced = (self.cost + columns @ self._gradients)[idle]
        gain = np.maximum(-reduced * (self._upper[idle] > 0), reduced * (self._lower[idle] < 0))
        return idle[np.argsort(-gain)[: np.count_nonzero(gain > 1e-11)]]
