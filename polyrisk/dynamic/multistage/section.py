"""Some subtrees of the multistage LP, side by side in one model that stays warm."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from polyrisk.dynamic.multistage.equivalent import Equivalent
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.checks.certificate import dual_terms
from polyrisk.lp.highs.model import LinearProgram, Sparse


@dataclass(eq=False)
class Ledger:
    """What the sections have found. At each host, `bounds` is proved to be below the least risk
    from the state reached, and `bounds + slopes @ (u - state)` below that from any other, u."""

    point: Floats
    duals: Floats
    bounds: Floats
    slopes: Floats
    imbalance: float = 0.0  # the worst fault in the multipliers of any bound

    @classmethod
    def blank(cls, whole: Equivalent) -> "Ledger":
        lp, shape = whole.lp, whole.inherited.shape
        point = np.clip(0.0, lp.lower, lp.upper)
        return cls(point, np.zeros(lp.row_lower.size), np.full(shape[0], np.nan), np.zeros(shape))


class Section:
    """Minimise the risks of the `tops`, given their parents' variables.

    `members[node]` is the position among the tops of the subtree that the node is in, or -1.
    A host just below the members is on the `fringe`: its risk is a variable held above cuts.
    """

    def __init__(self, whole: Equivalent, tops: Ints, members: Ints) -> None:
        self.whole, self.tops = whole, tops
        lp, members = whole.lp, np.append(members, -1)
        below = members[whole.program.tree.parents[whole.hosts]]
        outside = (below >= 0) & (members[whole.hosts] < 0)
        self.fringe, self._fringe_tops = whole.hosts[outside], below[outside]
        self._rows = np.flatnonzero(members[whole.row_owners] >= 0)
        self._own = np.flatnonzero(members[whole.column_owners] >= 0)
        columns = np.append(self._own, whole.risk_columns[self.fringe])
        self._row_tops = members[whole.row_owners[self._rows]]
        self._column_tops = np.append(members[whole.column_owners[self._own]], self._fringe_tops)
        self._place = np.full(lp.cost.size, -1)
        self._place[columns] = np.arange(columns.size)
        matrix, self._link = self._split(lp.matrix[self._rows].tocoo(), columns.size)
        self._linked = np.flatnonzero(np.diff(self._link.indptr))
        self._cut_columns = np.column_stack(
            [
                self._place[whole.risk_columns[self.fringe]],
                self._place[whole.inherited[self.fringe]],
            ]
        )
        cost = np.zeros(columns.size)
        cost[self._place[whole.risk_columns[tops]]] = 1
        del self._place
        sides = lp.row_lower[self._rows], lp.row_upper[self._rows]
        self._lp = LinearProgram(cost, lp.lower[columns], lp.upper[columns], matrix, *sides)
        self._model = self._lp.model(simplex_dual_edge_weight_strategy=1)  # Devex starts for free
        self._state: Floats | None = None
        self._heights = np.full(self.fringe.size, -np.inf)  # the fringe's risks, as believed
        self._hold_fringe(0)  # without cuts there is no optimum, so the first solve is myopic

    def _split(self, entries: Sparse, width: int) -> tuple[Sparse, Sparse]:
        """The entries of own columns, and those of each top's state."""
        row, place, d = entries.row, self._place[entries.col], self.whole.inherited.shape[1]
        own, height = place >= 0, self._rows.size
        states = d * self._row_tops[row[~own]] + entries.col[~own] % max(d, 1)
        return (
            scipy.sparse.csr_array((entries.data[own], (row[own], place[own])), (height, width)),
            scipy.sparse.csr_array(
                (entries.data[~own], (row[~own], states)), (height, d * self.tops.size)
            ),
        )

    def _hold_fringe(self, reach: float) -> None:
        ends, self._myopic = np.full(self.fringe.size, float(reach)), not reach and self.fringe.size
        self._model.set_bounds(self._cut_columns[:, 0], -ends, ends)

    def solve(self, ledger: Ledger) -> None:
        """Decide from the parents' variables in the ledger, and enter the result there."""
        state, lp, linked = ledger.point[self.whole.inherited[self.tops]], self._lp, self._linked
        if self._state is not None and np.abs(state - self._state).max(initial=0) < 1e-13:
            return
        self._state, shift = state, (self._link @ state.ravel())[linked]
        self._model.set_row_bounds(
            linked, lp.row_lower[linked] - shift, lp.row_upper[linked] - shift
        )
        _, point, duals = self._model.solve()
        ledger.point[self._own] = point[: self._own.size]
        if self._myopic:
            return
        self._heights = point[self._own.size :]
        terms, size = dual_terms(lp, point, duals), self.tops.size
        ledger.duals[self._rows] = duals = terms.multipliers[: self._rows.size]
        ledger.slopes[self.tops] = slopes = -(self._link.T @ duals).reshape(state.shape)
        ledger.bounds[self.tops] = (
            np.bincount(self._row_tops, terms.rows, size)
            + np.bincount(self._column_tops, terms.columns, size)
            + np.vecdot(slopes, state)
        )
        ledger.imbalance = max(ledger.imbalance, terms.imbalance)

    def cut(self, ledger: Ledger, tolerance: float) -> float:
        """Add a cut wherever the fringe is worse than believed. Returns the most by which it is."""
        excess = ledger.bounds[self.fringe] - self._heights
        chosen = np.flatnonzero(excess > tolerance)
        if not chosen.size:
            return 0.0
        if self._myopic:
            self._hold_fringe(np.inf)
        nodes, lp = self.fringe[chosen], self._lp
        slopes, state = ledger.slopes[nodes], ledger.point[self.whole.inherited[nodes]]
        values, columns = np.column_stack([np.ones(nodes.size), -slopes]), self._cut_columns[chosen]
        floors, starts = ledger.bounds[nodes] - np.vecdot(slopes, state), np.arange(nodes.size + 1)
        parts = values.ravel(), columns.ravel(), starts * values.shape[1]
        cuts = scipy.sparse.csr_array(parts, (nodes.size, lp.cost.size))
        cuts.eliminate_zeros()
        self._model.add_rows(floors, floors + np.inf, cuts)
        self._lp = replace(
            lp,
            matrix=scipy.sparse.vstack([lp.matrix, cuts], format="csr"),
            row_lower=np.append(lp.row_lower, floors),
            row_upper=np.append(lp.row_upper, floors + np.inf),
        )
        self._row_tops, self._state = np.append(self._row_tops, self._fringe_tops[chosen]), None
        return float(excess.max())
