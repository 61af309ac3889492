"""Linear bounds below the future risk: those of each outcome, and the cuts made from them."""

from typing import NamedTuple

import numpy as np

from polyrisk.dynamic.multistage.sddp.ledger import Ledger
from polyrisk.dynamic.multistage.sddp.pivots import blocks, product
from polyrisk.dynamic.multistage.sddp.stage import Stage
from polyrisk.inputs import Bools, Floats, Ints

RECENT = 64  # trial states whose tangents are kept beside the latest, and are weaker


class Tangents(NamedTuple):
    """For each outcome, a bound below its risk, that bound's slopes in the state, and the state
    that it hands on. The bound is inf if nothing is feasible, and NaN before the first cut.
    The `numbers` are those of the ledger."""

    values: Floats
    slopes: Floats
    states: Floats
    numbers: Ints


class Cuts(NamedTuple):
    """Each says that `weight · future risk >= value + slopes @ (state' - state)`, and weighs the
    outcomes by its `q`. Weight 0 makes a feasibility cut."""

    states: Floats
    values: Floats
    slopes: Floats
    weights: Floats
    q: Floats
    numbers: Ints

    @property
    def intercepts(self) -> Floats:
        return np.asarray(self.values - np.vecdot(self.slopes, self.states))

    def at(self, lines: Ints | Bools) -> "Cuts":
        return Cuts._make(array[lines] for array in self)

    def joined(self, *others: "Cuts") -> "Cuts":
        return Cuts(*(np.concatenate(arrays) for arrays in zip(self, *others, strict=True)))

    def highest(self, states: Floats, weight: float = 1) -> tuple[Ints, Floats]:
        """At each state, the highest cut of this weight and its height, or else -inf."""
        best, heights = np.zeros(len(states), dtype=np.intp), np.full(len(states), -np.inf)
        if (alike := np.flatnonzero(self.weights == weight)).size:
            intercepts, slopes = self.intercepts[alike], self.slopes[alike].T
            for part in blocks(len(states), alike.size):
                table = product(states[part], slopes) + intercepts
                best[part], heights[part] = alike[table.argmax(axis=1)], table.max(axis=1)
        return best, heights


class OutcomeCuts:
    """The latest tangents for each outcome of a stage. Weighted by the worst case, they give a cut
    at any state without a solve, so the measure's own kinks cost no passes."""

    def __init__(self, stage: Stage, width: int, ledger: Ledger) -> None:
        # By outcome, the slopes and then the intercept of each tangent.
        self.stage, self._table = stage, np.empty((stage.markov_states.size, width + 1, 0))
        self._ledger, self._numbers = ledger, np.empty((0, len(self._table)), dtype=np.intp)

    def add(self, states: Floats, found: Tangents) -> None:
        """`found` is by state and outcome."""
        intercepts = found.values - np.vecdot(found.slopes, states[:, None])
        intercepts = np.where(np.isfinite(intercepts), intercepts, -1e200)
        new = np.dstack([found.slopes, intercepts]).transpose(1, 2, 0)
        self._table = np.ascontiguousarray(np.dstack([self._table[:, :, -RECENT:], new]))
        self._numbers = np.vstack([self._numbers[-RECENT:], found.numbers])

    def cuts(self, markov_state: int, states: Floats) -> Cuts:
        """The highest cut at each state. Its value is -inf if some outcome has no tangent."""
        (size, _, known), ends = self._table.shape, np.column_stack([states, np.ones(len(states))])
        tangents = np.zeros((len(states), size, ends.shape[1]))
        tangents[:, :, -1], sources = -1e200, np.full((len(states), size), -1)
        for part in blocks(len(states) if known else 0, size * known // 4):
            best = (ends[part] @ self._table).argmax(axis=2).T
            tangents[part] = self._table[np.arange(size), :, best]
            sources[part] = self._numbers[best, np.arange(size)]
        values = np.vecdot(tangents, ends[:, None])
        risks, q = self.stage.risks(markov_state, np.where(values < -1e199, -np.inf, values))
        slopes = np.einsum("nk,nkj->nj", q, tangents[:, :, :-1])
        numbers = self._ledger.enter(sources, np.where(values < -1e199, 0, values))
        return Cuts(states, risks, slopes, np.ones(len(states)), q, numbers)
