"""Subproblems of the deterministic equivalent, side by side in one model that stays warm."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from polyrisk.dynamic.multistage.deterministic_equivalent import DeterministicEquivalent
from polyrisk.dynamic.recursion.risk_cuts import SHORTFALL, CutModel, Cuts
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.checks.certificate import dual_terms
from polyrisk.lp.highs.model import LinearProgram, Sparse


class Solved(NamedTuple):
    """One solve of a subproblem: the `duals` of its `rows` and then of its `cuts`."""

    roots: Ints
    root_of: Ints
    rows: Ints
    cuts: tuple[Cuts, ...]
    duals: Floats


@dataclass(eq=False)
class TreeSolution:
    """What the subproblems have found. At each node of the LP, `bounds` is proved to be below the
    least risk from the state reached, and the cut `bounds + slopes @ (u - state)` below that from
    any other, u."""

    point: Floats
    duals: Floats
    bounds: Floats
    slopes: Floats
    worst: Floats  # what the risk cuts add to the worst-case probability of each node
    latest: Ints  # for each node, the place in the log of the solve that gave its bound
    log: list[Solved] | None = None  # kept only for a stored result's evidence
    imbalance: float = 0.0  # the worst fault in the multipliers of any bound

    @classmethod
    def empty(cls, equivalent: DeterministicEquivalent, log: bool = False) -> "TreeSolution":
        lp, shape = equivalent.lp, equivalent.inherited.shape
        point = np.clip(0.0, lp.lower, lp.upper)
        bounds, worst = np.full(shape[0], np.nan), np.zeros(shape[0])
        duals, latest = np.zeros(lp.row_lower.size), np.full(shape[0], -1)
        return cls(point, duals, bounds, np.zeros(shape), worst, latest, [] if log else None)


class Subproblem:
    """Minimise the risks of the `roots` of some subtrees, given their parents' variables.

    `members[node]` is the position among the roots of the subtree that the node is in, or -1.
    The LP's nodes just below the members are `successors`, whose risks are held above cuts.
    Risk cuts stand beside those, for the members whose measures have no polytope.
    """

    def __init__(self, equivalent: DeterministicEquivalent, roots: Ints, members: Ints) -> None:
        self.equivalent, self.roots = equivalent, roots
        lp, members = equivalent.lp, np.append(members, -1)
        below = members[equivalent.program.tree.parents[equivalent.lp_nodes]]
        outside = (below >= 0) & (members[equivalent.lp_nodes] < 0)
        self.successors, self._root_of = equivalent.lp_nodes[outside], members.copy()
        self._root_of[self.successors] = below[outside]
        self._rows = np.flatnonzero(members[equivalent.row_owners] >= 0)
        self._own = np.flatnonzero(members[equivalent.column_owners] >= 0)
        columns = np.append(self._own, equivalent.risk_columns[self.successors])
        self._row_roots = members[equivalent.row_owners[self._rows]]
        self._column_roots = np.append(members[equivalent.column_owners[self._own]], below[outside])
        self._place = np.full(lp.cost.size, -1)
        self._place[columns] = np.arange(columns.size)
        matrix, self._link = self._split(lp.matrix[self._rows].tocoo(), columns.size)
        self._linked = np.flatnonzero(np.diff(self._link.indptr))
        self._cut_columns = np.column_stack(
            [
                self._place[equivalent.risk_columns[self.successors]],
                self._place[equivalent.inherited[self.successors]],
            ]
        )
        cost = np.zeros(columns.size)
        cost[self._place[equivalent.risk_columns[roots]]] = 1
        hulls = equivalent.hulls.within(members >= 0, columns, self._place)
        self._branches = [step.children for step in hulls.steps]
        del self._place
        sides = lp.row_lower[self._rows], lp.row_upper[self._rows]
        self._lp = LinearProgram(cost, lp.lower[columns], lp.upper[columns], matrix, *sides)
        # Devex pricing starts for free.
        self._cuts = CutModel(self._lp, [hulls], simplex_dual_edge_weight_strategy=1)
        self._model, self._shortfall = self._cuts.model, np.inf
        self._state: Floats | None = None
        self._estimates = np.full(self.successors.size, -np.inf)  # of their risks, by the cuts
        self._bound_successors(0)  # without cuts there is no optimum, so the first solve is myopic

    def _split(self, entries: Sparse, width: int) -> tuple[Sparse, Sparse]:
        """The entries of own columns, and those of each root's state."""
        row, place, d = entries.row, self._place[entries.col], self.equivalent.inherited.shape[1]
        own, height = place >= 0, self._rows.size
        states = d * self._row_roots[row[~own]] + entries.col[~own] % max(d, 1)
        return (
            scipy.sparse.csr_array((entries.data[own], (row[own], place[own])), (height, width)),
            scipy.sparse.csr_array(
                (entries.data[~own], (row[~own], states)), (height, d * self.roots.size)
            ),
        )

    def _bound_successors(self, reach: float) -> None:
        ends, self._myopic = (
            np.full(self.successors.size, float(reach)),
            not reach and self.successors.size,
        )
        self._model.set_bounds(self._cut_columns[:, 0], -ends, ends)

    def solve(self, solution: TreeSolution, shortfall: float = SHORTFALL) -> None:
        """Decide from the parents' variables in the solution, and enter the result there.
        Risk cuts may understate a measure by `shortfall`."""
        state, lp, linked = (
            solution.point[self.equivalent.inherited[self.roots]],
            self._lp,
            self._linked,
        )
        same = self._state is not None and np.abs(state - self._state).max(initial=0) < 1e-13
        if same and (self._shortfall <= shortfall or not self._branches):
            return
        self._shortfall = shortfall
        self._state, shift = state, (self._link @ state.ravel())[linked]
        self._model.set_row_bounds(
            linked, lp.row_lower[linked] - shift, lp.row_upper[linked] - shift
        )
        _, point, duals = self._model.solve() if self._myopic else self._cuts.solve(shortfall)
        solution.point[self._own] = point[: self._own.size]
        if self._myopic:
            return
        self._estimates = point[self._own.size :]
        terms, size = dual_terms(self._cuts.lp, point, duals), self.roots.size
        added = [self._root_of[cuts.nodes] for cuts in self._cuts.cuts]
        if solution.log is not None:
            solution.latest[self.roots], held = len(solution.log), tuple(self._cuts.cuts)
            solution.log.append(
                Solved(self.roots, self._root_of, self._rows, held, terms.multipliers)
            )
        self._enter_worst(solution, terms.multipliers[self._rows.size :])
        solution.duals[self._rows] = duals = terms.multipliers[: self._rows.size]
        solution.slopes[self.roots] = slopes = -(self._link.T @ duals).reshape(state.shape)
        solution.bounds[self.roots] = (
            np.bincount(np.concatenate([self._row_roots, *added]), terms.rows, size)
            + np.bincount(self._column_roots, terms.columns, size)
            + np.vecdot(slopes, state)
        )
        solution.imbalance = max(solution.imbalance, terms.imbalance)

    def _enter_worst(self, solution: TreeSolution, prices: Floats) -> None:
        """Mix the worst cases of the cuts by their prices."""
        if self._branches and self._cuts.cuts:
            mixed = prices @ scipy.sparse.vstack([cuts.worst for cuts in self._cuts.cuts])
        else:
            mixed = np.zeros(solution.worst.size)
        for children in self._branches:
            solution.worst[children] = mixed[children]

    def add_cuts(self, solution: TreeSolution, tolerance: float) -> float:
        """Add a cut where a successor's risk exceeds its estimate. Returns the largest excess."""
        excess = solution.bounds[self.successors] - self._estimates
        chosen = np.flatnonzero(excess > tolerance)
        if not chosen.size:
            return 0.0
        if self._myopic:
            self._bound_successors(np.inf)
        nodes, lp = self.successors[chosen], self._lp
        slopes, state = solution.slopes[nodes], solution.point[self.equivalent.inherited[nodes]]
        values, columns = np.column_stack([np.ones(nodes.size), -slopes]), self._cut_columns[chosen]
        floors, starts = (
            solution.bounds[nodes] - np.vecdot(slopes, state),
            np.arange(nodes.size + 1),
        )
        parts = values.ravel(), columns.ravel(), starts * values.shape[1]
        cuts = scipy.sparse.csr_array(parts, (nodes.size, lp.cost.size))
        cuts.eliminate_zeros()
        no_worst = scipy.sparse.csr_array((nodes.size, solution.worst.size))
        self._cuts.add(Cuts(cuts, floors, nodes, no_worst, sources=solution.latest[nodes]))
        self._state = None
        return float(excess.max())
