"""Both approximations at every stage, and the backward sweeps that tighten them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from polyrisk.data.trees.tree import grouped
from polyrisk.dynamic.multistage.sddp.cuts import Cuts, OutcomeCuts, Tangents
from polyrisk.dynamic.multistage.sddp.inner import Choices, InnerApproximation
from polyrisk.dynamic.multistage.sddp.ledger import Ledger
from polyrisk.dynamic.multistage.sddp.outer import OuterApproximation
from polyrisk.dynamic.multistage.sddp.stage import Stage
from polyrisk.errors import UnboundedError
from polyrisk.inputs import Floats, Ints

ROUNDS = 100  # of cuts without solves, for a single decision
FAR = 1e5  # times the size of the data; a state that gains this far out is taken to be unbounded
_ENDLESS = "the decision at stage {} can gain without end; give its variables bounds"


class Lower:
    """The outer approximations, by stage and Markov state. `slack` is how far their cuts may lie
    below those that the known tangents would give."""

    def __init__(self, stages: Sequence[Stage], ledger: Ledger) -> None:
        self.stages, self.slack, self.last_infeasible, self._ledger = stages, 0.0, 0, ledger
        self._tangents = [
            OutcomeCuts(later, stage.width, ledger) for stage, later in pairwise(stages)
        ]
        self.outer = [
            [OuterApproximation(stage.within(s), partial(future.cuts, s), ledger) for s in range(n)]
            for stage, future, n in zip(stages, self._tangents, _counts(stages), strict=False)
        ]
        last = range(_counts(stages)[-1])
        self.outer.append([OuterApproximation(stages[-1].within(s), None, ledger) for s in last])

    def at(self, t: int, outcomes: Ints, states: Floats, rounds: int = 0) -> Tangents:
        groups = _by_markov_state(self.stages[t], outcomes)
        with _naming(t):
            parts = [
                self.outer[t][s].refine(outcomes[ks], states[ks], self.slack, rounds)
                for s, ks in groups
            ]
        return Tangents(*_in_order(parts, groups))

    def widen(self) -> None:
        """Let the stages that are still unbounded look further, or give up on the last of them."""
        for t, stage in reversed(list(enumerate(self.outer))):
            for outer in (outer for outer in stage if outer.boxed):
                if outer.reach > FAR:
                    raise UnboundedError(_ENDLESS.format(t))
                outer.boxed, outer.reach = False, 3 * outer.reach

    def worst_cases(self, t: int, states: Floats, markov_states: Ints) -> Floats:
        """The probabilities of this stage's outcomes in the highest cut at each state before it."""
        q = self.stages[t].p[markov_states]
        for s in np.unique(markov_states) if t else ():
            cuts, here = self.outer[t - 1][s].cuts, markov_states == s
            if cuts.weights.any():
                q[here] = cuts.q[cuts.highest(states[here])[0]]
        return q

    def slopes(self, t: int, markov_state: int, states: Floats) -> Floats:
        """Those of the future risk, as far as they are known."""
        cuts = self.outer[t][markov_state].cuts
        return cuts.slopes[cuts.highest(states)[0]] if cuts.weights.any() else states

    def tighten(self, t: int, states: Floats, others: Floats) -> None:
        """Add cuts at the states in every Markov state, and from their tangents at the `others`."""
        stage, (outcomes, repeated) = self.stages[t + 1], _pairs(self.stages[t + 1], states)
        if self.slack:  # a sample first finds where the cuts ahead are too low
            some = np.arange(0, outcomes.size, 1 + outcomes.size // (2 * len(states) + 8))
            self.at(t + 1, outcomes[some], repeated[some], rounds=4)
        else:  # where all outcomes decide alike, an exact first makes all exact
            self.at(t + 1, outcomes[:1], repeated[:1], ROUNDS)
        shape, flat = (len(states), stage.markov_states.size), self.at(t + 1, outcomes, repeated)
        self._tangents[t].add(states, Tangents._make(a.reshape(shape + a.shape[1:]) for a in flat))
        for s, outer in enumerate(self.outer[t]):
            outer.add_cuts(self._tangents[t].cuts(s, states))
            if len(others):
                outer.add_cuts(self._tangents[t].cuts(s, others), self.slack)
            outer.prune()
        if (failed := flat.values == np.inf).any():
            self._exclude(t, outcomes[failed], repeated[failed])

    def _exclude(self, t: int, outcomes: Ints, states: Floats) -> None:
        """Cut these states off wherever their outcomes are possible."""
        stage = self.stages[t + 1]
        for led, ks in _by_markov_state(stage, outcomes):
            depths, slopes, _, sources = self.outer[t + 1][led].breaches(outcomes[ks], states[ks])
            q = outcomes[ks, None] == np.arange(stage.markov_states.size)
            numbers = self._ledger.enter(np.where(q, sources[:, None], -1), q * np.nan)
            cuts = Cuts(states[ks], depths, slopes, np.zeros(ks.size), q.astype(float), numbers)
            for p, outer in zip(stage.p, self.outer[t], strict=True):
                possible = cuts.at(p[outcomes[ks]] > 0)
                deepest = np.unique(possible.highest(possible.states, 0)[0])
                if outer.add_cuts(possible.at(deepest)):
                    self.last_infeasible = max(self.last_infeasible, t + 1)


class Upper:
    """The inner approximations, by stage and Markov state."""

    def __init__(self, stages: Sequence[Stage]) -> None:
        self.stages, ends = stages, [None] * (len(stages) - 1) + [np.array([[1.0, 0.0]])]
        self.inner = [
            [InnerApproximation(stage.within(s), end) for s in range(n)]
            for stage, n, end in zip(stages, _counts(stages), ends, strict=True)
        ]

    def at(self, t: int, outcomes: Ints, states: Floats, units: Floats | float = 1) -> Choices:
        """The points are only the states handed on."""
        groups, units = _by_markov_state(self.stages[t], outcomes), units + np.zeros(outcomes.size)
        with _naming(t):
            parts = [
                self.inner[t][s].choices(outcomes[ks], states[ks], units[ks]) for s, ks in groups
            ]
        values, points = _in_order(parts, groups)
        return Choices(values, points[:, : self.stages[t].width])

    def tighten(self, t: int, states: Floats, every: int = 16) -> bool:
        """Make vertices of the states in every Markov state, and say if any was new. Nothing at
        all is tried too, and one state in `every` without the payments: together they reach far."""
        stage, unit = self.stages[t + 1], not all(s.homogeneous for s in self.stages[t + 1 :])
        free = states[: 1 + len(states) // every if unit else 0]
        units = np.repeat([unit, 1.0, 0.0], [len(states), 1, len(free)])
        points = np.column_stack([np.vstack([states, 0 * states[0], free]), units])
        outcomes, repeated = _pairs(stage, points)
        values = self.at(t + 1, outcomes, repeated[:, :-1], repeated[:, -1]).values
        improved = False
        for s, inner in enumerate(self.inner[t]):
            risks, _ = stage.risks(s, values.reshape(len(points), -1))
            improved |= inner.add_vertices(np.column_stack([points, risks]))
        return improved


def _counts(stages: Sequence[Stage]) -> list[int]:
    """The number of Markov states at each stage."""
    return [len(stage.p) for stage in stages[1:]] + [int(stages[-1].markov_states.max()) + 1]


def _pairs(stage: Stage, states: Floats) -> tuple[Ints, Floats]:
    """Every outcome after every state."""
    size = stage.markov_states.size
    return np.tile(np.arange(size), len(states)), np.repeat(states, size, axis=0)


def _by_markov_state(stage: Stage, outcomes: Ints) -> list[tuple[int, Ints]]:
    led = stage.markov_states[outcomes]
    return [(int(led[ks[0]]), ks) for ks in grouped(np.arange(led.size), led)]


def _in_order(parts: Sequence[tuple[Any, ...]], groups: list[tuple[int, Ints]]) -> list[Any]:
    order = np.argsort(np.concatenate([ks for _, ks in groups]))
    return [np.concatenate(arrays)[order] for arrays in zip(*parts, strict=True)]


@contextmanager
def _naming(t: int) -> Iterator[None]:
    try:
        yield
    except UnboundedError:
        raise UnboundedError(_ENDLESS.format(t)) from None
