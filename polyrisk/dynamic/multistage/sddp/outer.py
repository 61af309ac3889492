"""The outer approximation, a bound from below: the future risk is held above cuts."""

from collections.abc import Callable

import numpy as np

from polyrisk.dynamic.multistage.sddp.cuts import Cuts, Tangents
from polyrisk.dynamic.multistage.sddp.family import Family
from polyrisk.dynamic.multistage.sddp.stage import Stage, distinct
from polyrisk.errors import UnboundedError
from polyrisk.inputs import Bools, Floats, Ints


class OuterApproximation:
    """The decision of one stage in one Markov state. The last variable is the future risk, and
    `future` gives cuts on it at any states, unless the stage is the last.

    It solves the dual LP, whose columns are the stage's finite sides, the bounds and the `cuts` in
    use. So any feasible levels prove a bound. The `pool` has every cut that was ever made.
    """

    def __init__(self, stage: Stage, future: Callable[[Floats], Cuts] | None) -> None:
        own, (floors, caps) = stage.program(), stage.sided
        self.stage, self.imbalance, self._future, self._cost = stage, 0.0, future, own.cost
        eye, rows = np.eye(own.cost.size), np.eye(len(own.matrix))
        self._signs = np.vstack([rows[floors], -rows[caps]])
        fixed = np.vstack([self._signs @ own.matrix, eye[own.lower == 0], -eye[own.upper == 0]])
        self._fixed = len(fixed)
        # Until the first cut, the future risk is taken to be 0.
        self._myopic, zero = future is not None, np.append(0 * own.cost, 1)
        columns = np.vstack([np.pad(fixed, ((0, 0), (0, 1))), zero])
        self._lps = Family(columns, np.zeros(len(columns)))
        none = np.empty((0, stage.width))
        self.cuts, self.pool = Cuts(none, np.empty(0), none, np.empty(0), none), list[Cuts]()

    def add_cuts(self, cuts: Cuts, slack: float = 0) -> bool:
        """Add those that are higher at their states than any known, and say if any was."""
        known = np.zeros(cuts.values.size)
        for weight in set(cuts.weights):
            alike = cuts.weights == weight
            known[alike] = self.cuts.highest(cuts.states[alike], weight)[1]
        new = cuts.at(np.isfinite(cuts.values) & (cuts.values > known + slack + 1e-10))
        if not new.values.size:
            return False
        if self._myopic and new.weights.any():
            self._myopic = False
            self._lps.keep(np.arange(self._lps.costs.size) != self._fixed)
        others = np.zeros((new.values.size, self._cost.size - self.stage.width))
        self._lps.add(np.column_stack([-new.slopes, others, new.weights]), -new.intercepts)
        self.cuts = self.cuts.joined(new) if self.pool else new
        self.pool.append(new)
        return True

    def prune(self) -> None:
        """Set aside the cuts that are the highest at no cut's state."""
        kept: Bools = self.cuts.weights == 0
        if kept.size > 50 and not self._myopic:
            kept[self.cuts.highest(self.cuts.states)[0]] = True
            self._lps.keep(np.append(np.ones(self._fixed, dtype=bool), kept))
            self.cuts = self.cuts.at(kept)

    def refine(self, outcomes: Ints, states: Floats, slack: float, rounds: int) -> Tangents:
        """The tangents, once the cuts are within `slack` of the future's at the states handed on,
        or have been raised in so many rounds."""
        found = self.tangents(outcomes, states)
        for _ in range(rounds):
            reached = distinct(found.states[found.values != np.inf])
            if not (self._future and len(reached)):
                break
            if not self.add_cuts(self._future(reached), slack):
                break
            found = self.tangents(outcomes, states)
        return found

    def tangents(self, outcomes: Ints, states: Floats) -> Tangents:
        """Each outcome follows a state of its own."""
        values, slopes, points, paid = self._solve(self._lps, self._cost, outcomes, states)
        slopes -= self.stage.layer.carried[outcomes, : states.shape[1]]
        values = np.where(values == np.inf, np.inf, np.nan if self._myopic else values - paid)
        return Tangents(values, slopes, points)

    def breaches(self, outcomes: Ints, states: Floats) -> Tangents:
        """Bounds below the least that the rows and the feasibility cuts must all give way by."""
        columns, order = self._lps.columns.copy(), np.arange(self._lps.costs.size)
        hard = columns[:, -1] == 0
        columns[:, -1] = (order < len(self._signs)) | (order >= self._fixed)
        elastic = Family(columns[hard], self._lps.costs[hard])
        elastic.add(np.append(0 * self._cost, 1), np.zeros(1))
        return Tangents(*self._solve(elastic, 0 * self._cost, outcomes, states)[:3])

    def _solve(
        self, lps: Family, cost: Floats, outcomes: Ints, states: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        lower, upper, paid = self.stage.given(outcomes, states, 1)
        floors, caps = self.stage.sided
        sides = np.broadcast_to(np.append(cost, 1), (outcomes.size, cost.size + 1))
        found = lps.solve(sides, np.hstack([-lower[:, floors], upper[:, caps]]))
        if (found.values == np.inf).any():
            raise UnboundedError("the decision can gain without end")
        self.imbalance = float(found.residuals.max(initial=self.imbalance))
        size, lines = len(self._signs) + 1, np.arange(outcomes.size)[:, None]
        places = lines * size + found.basic.clip(max=size - 1)
        levels = np.bincount(places.ravel(), found.levels.ravel(), outcomes.size * size)
        prices = levels.reshape(-1, size)[:, :-1] @ self._signs
        slopes = -np.einsum("kr,krj->kj", prices, self.stage.link(outcomes, states.shape[1]))
        layer, width = self.stage.layer, self.stage.width
        points = (-found.prices[:, :width]).clip(layer.lower[0, :width], layer.upper[0, :width])
        return -found.values, slopes, points, paid
