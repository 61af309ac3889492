"""The outer approximation, a bound from below: the future risk is held above cuts."""

from collections.abc import Callable

import numpy as np

from polyrisk.dynamic.multistage.sddp.cuts import Cuts, Tangents
from polyrisk.dynamic.multistage.sddp.family import Family
from polyrisk.dynamic.multistage.sddp.ledger import Ledger
from polyrisk.dynamic.multistage.sddp.pivots import product
from polyrisk.dynamic.multistage.sddp.stage import Stage, distinct
from polyrisk.errors import UnboundedError
from polyrisk.inputs import Bools, Floats, Ints


class OuterApproximation:
    """The decision of one stage in one Markov state. The last variable is the future risk, and
    `future` gives cuts on it at any states, unless the stage is the last.

    It solves the dual LP, whose columns are the stage's finite sides, the bounds and the `cuts` in
    use. So any feasible levels prove a bound.
    """

    def __init__(
        self, stage: Stage, future: Callable[[Floats], Cuts] | None, ledger: Ledger
    ) -> None:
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
        self.cuts = Cuts(none, np.empty(0), none, np.empty(0), none, np.empty(0, dtype=np.intp))
        self.batches, self.reach, self.boxed, self._ledger = 0, 10.0, False, ledger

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
        self.cuts = self.cuts.joined(new) if self.batches else new
        self.batches += 1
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
        known = self.cuts.numbers[:0] if self._myopic else self.cuts.numbers
        try:
            found, paid = self._solve(self._lps, 1, outcomes, states, known)
        except UnboundedError:
            return self._in_a_box(outcomes, states)
        slopes = found.slopes - self.stage.layer.carried[outcomes, : states.shape[1]]
        values = np.nan if self._myopic else found.values - paid
        return found._replace(
            values=np.where(found.values == np.inf, np.inf, values), slopes=slopes
        )

    def _in_a_box(self, outcomes: Ints, states: Floats) -> Tangents:
        """The cuts may not yet show that a large state is no gain. One within `reach` proves no
        bound, but shows where to make the next cut."""
        self.boxed, walls = True, np.eye(self.stage.width, self._cost.size + 1)
        for reach in np.array([1, 1e3]) * (self.reach + np.abs(states).max(initial=0)):
            boxed = Family(self._lps.columns, self._lps.costs)
            boxed.add(np.vstack([walls, -walls]), np.full(2 * len(walls), reach))
            found, _ = self._solve(boxed, 1, outcomes, states, self.cuts.numbers[:0])
            if (feasible := found.values < np.inf).all():
                break
        return found._replace(values=np.where(feasible, np.nan, np.inf))

    def breaches(self, outcomes: Ints, states: Floats) -> Tangents:
        """Bounds below the least that the rows and the feasibility cuts must all give way by."""
        columns, order = self._lps.columns.copy(), np.arange(self._lps.costs.size)
        hard = columns[:, -1] == 0
        columns[:, -1] = (order < len(self._signs)) | (order >= self._fixed)
        elastic = Family(columns[hard], self._lps.costs[hard])
        elastic.add(np.append(0 * self._cost, 1), np.zeros(1))
        return self._solve(elastic, 0, outcomes, states, self.cuts.numbers[self.cuts.weights == 0])[
            0
        ]

    def _solve(
        self, lps: Family, weight: float, outcomes: Ints, states: Floats, cuts: Ints
    ) -> tuple[Tangents, Floats]:
        """With the sure payments. `cuts` numbers the columns that follow the fixed ones."""
        cost = weight * self._cost
        lower, upper, paid = self.stage.given(outcomes, states, 1)
        floors, caps = self.stage.sided
        sides = np.broadcast_to(np.append(cost, 1), (outcomes.size, cost.size + 1))
        found = lps.solve(sides, np.hstack([-lower[:, floors], upper[:, caps]]))
        if (found.values == np.inf).any():
            raise UnboundedError("the decision can gain without end")
        self.imbalance = float(found.residuals.max(initial=self.imbalance))
        size, lines = len(self._signs) + 1, np.arange(outcomes.size)[:, None]
        places = lines * size + found.basic.clip(max=size - 1)
        levels: Floats = np.zeros(outcomes.size * size)
        np.add.at(levels, places.ravel(), found.levels.ravel())
        prices = product(levels.reshape(-1, size)[:, :-1], self._signs)
        slopes = -np.einsum("kr,krj->kj", prices, self.stage.link(outcomes, states.shape[1]))
        layer, width = self.stage.layer, self.stage.width
        points = (-found.prices[:, :width]).clip(layer.lower[0, :width], layer.upper[0, :width])
        used = np.concatenate([[-1], cuts, [-1]]).take(found.basic + 1 - self._fixed, mode="clip")
        numbers = self._ledger.enter(outcomes, weight + 0 * paid, prices, used, found.levels)
        return Tangents(-found.values, slopes, points, numbers), paid
