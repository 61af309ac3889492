"""The dual of the LP for the best step from a point, grown by rows and columns on demand.

Each variable is a row, whose dual is that variable's step. Each rule and each kink is a
column. A kink's column is boxed, so the dual simplex passes many of them in one iteration,
and the first basis already stands at the point. A variable without a row stays where it is.
"""

import numpy as np

from polyrisk.inputs import Floats, Ints
from polyrisk.lp.highs.model import Model


class StepLP:
    """Minimise `cost @ step` plus the columns' terms, with `lower <= step <= upper`."""

    def __init__(self, cost: Floats, lower: Floats, upper: Floats) -> None:
        self._model = Model(simplex_scale_strategy=0)
        none = np.zeros(1)  # HiGHS gives no verdict on a model without columns
        self._model.add_columns(none, none, none, np.zeros((1, 0)))
        self.cost, self._lower, self._upper = cost, lower, upper
        self.active = np.empty(0, dtype=np.intp)
        self._rows = np.empty(0, dtype=np.intp)  # of the active variables
        self._columns = np.empty(0, dtype=np.intp)  # all but those of the bounds
        self._gradients = np.empty((0, cost.size))

    @property
    def size(self) -> int:
        return self._columns.size

    def add_columns(self, gradients: Floats, slack: Floats, lower: Floats, upper: Floats) -> None:
        """Add `max y · (gradient @ step - slack)` over `lower <= y <= upper` to the objective."""
        rows, columns = self._model.shape
        entries = np.zeros((slack.size, rows))
        entries[:, self._rows] = gradients[:, self.active]
        self._model.add_columns(slack, lower, upper, entries)
        self._columns = np.append(self._columns, columns + np.arange(slack.size))
        self._gradients = np.vstack([self._gradients, gradients])

    def tie(self, columns: Ints, caps: Floats, price: int) -> None:
        """Hold each column to its cap times the column `price`."""
        pairs = np.column_stack([self._columns[columns], np.full(caps.size, self._columns[price])])
        values = np.column_stack([np.ones(caps.size), -caps])
        self._model.add_rows(np.full(caps.size, -np.inf), np.zeros(caps.size), (pairs, values))

    def cap(self, columns: Ints, upper: float) -> None:
        zeros = np.zeros(columns.size)
        self._model.set_bounds(self._columns[columns], zeros, zeros + upper)

    def activate(self, variables: Ints) -> None:
        """Let these variables move."""
        rows, columns = self._model.shape
        entries = np.zeros((variables.size, columns))
        entries[:, self._columns] = self._gradients[:, variables].T
        self._model.add_rows(*self._row_bounds(variables), entries)
        new = rows + np.arange(variables.size)
        self.active, self._rows = np.append(self.active, variables), np.append(self._rows, new)
        # A bound that the point is on is the row's own slack. The others need a column.
        room = np.concatenate([-self._lower[variables], self._upper[variables]])
        needed = (room > 0) & np.isfinite(room)
        signs, zeros = np.repeat([-1.0, 1.0], new.size)[needed], np.zeros(needed.sum())
        units = np.tile(new, 2)[needed, None], signs[:, None]
        self._model.add_columns(room[needed], zeros, zeros + np.inf, units)

    def set_cost(self, cost: Floats) -> None:
        self.cost = cost
        self._model.set_row_bounds(self._rows, *self._row_bounds(self.active))

    def _row_bounds(self, variables: Ints) -> tuple[Floats, Floats]:
        side = -self.cost[variables]
        return (
            np.where(self._upper[variables] == 0, -np.inf, side),
            np.where(self._lower[variables] == 0, np.inf, side),
        )

    def solve(self) -> tuple[Floats, Floats]:
        """The step and the columns' values. Errors speak of the dual, so they are swapped."""
        _, point, duals = self._model.solve()
        step = np.zeros(self.cost.size)
        step[self.active] = duals[self._rows]
        return step, point[self._columns]

    def idle(self) -> Ints:
        """The variables that have no row, and room to move."""
        movable = self._lower < self._upper
        movable[self.active] = False
        return np.flatnonzero(movable)

    def attractive(self, columns: Floats) -> Ints:
        """The idle variables that would lower the objective, the best first."""
        idle = self.idle()
        if not idle.size:
            return idle
        reduced = (self.cost + columns @ self._gradients)[idle]
        gain = np.maximum(-reduced * (self._upper[idle] > 0), reduced * (self._lower[idle] < 0))
        return idle[np.argsort(-gain)[: np.count_nonzero(gain > 1e-11)]]
