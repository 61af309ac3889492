"""One stage of a process whose future depends on the past only through a Markov state."""

from dataclasses import dataclass, replace
from functools import cached_property
from threading import Lock

import numpy as np

from polyrisk.dynamic.multistage.program import Layer
from polyrisk.inputs import Bools, Floats, Ints
from polyrisk.lp.highs.model import LinearProgram
from polyrisk.lp.measures.base import Measure

_MEASURING = Lock()  # a user's measure need not be safe to call from two threads


@dataclass(frozen=True, eq=False)
class Stage:
    """`layer` has an entry for each outcome. They share its bounds, which are 0 or infinite.
    Those that lead to one Markov state share a matrix and a reward, which `within` picks out.
    A row may be open for some outcomes only. The first `width` variables are the *state* that is
    handed on.

    `p` has the outcomes' probabilities for each Markov state of the stage before, which applies
    `measure` to them. `markov_states` is the one that each outcome leads to.
    """

    layer: Layer
    width: int
    markov_states: Ints
    p: Floats
    measure: Measure

    @cached_property
    def homogeneous(self) -> bool:
        """Whether twice the state always means twice the payments."""
        sides = np.append(self.layer.row_lower, self.layer.row_upper)
        return not sides[np.isfinite(sides)].any() and not self.layer.payment.any()

    @cached_property
    def sided(self) -> tuple[Bools, Bools]:
        """The rows that have a lower side for some outcome, and those that have an upper one."""
        lower, upper = self.layer.row_lower, self.layer.row_upper
        return np.isfinite(lower).sum(axis=0) > 0, np.isfinite(upper).sum(axis=0) > 0

    def within(self, markov_state: int) -> "Stage":
        """The stage as the outcomes that lead to this Markov state see it."""
        layer, k = self.layer, int(np.argmax(self.markov_states == markov_state))
        matrix = layer.matrix if layer.matrix.ndim == 2 else layer.matrix[k]
        reward = np.broadcast_to(layer.reward[k], layer.reward.shape)
        return replace(self, layer=replace(layer, matrix=matrix, reward=reward))

    def link(self, outcomes: Ints, width: int) -> Floats:
        layer = self.layer
        return np.broadcast_to(layer.link, (len(layer.payment), *layer.link.shape[-2:]))[
            outcomes, :, :width
        ]

    def given(
        self, outcomes: Ints, states: Floats, units: Floats | float
    ) -> tuple[Floats, Floats, Floats]:
        """The rows' two sides and the sure payment, with every constant multiplied by the unit.
        The state and the unit are shared, or each outcome has its own."""
        layer, width, unit = self.layer, states.shape[-1], np.asarray(units)
        shift = np.einsum("...rj,...j->...r", self.link(outcomes, width), states)
        lower, upper = (
            np.where(np.isinf(side), side, unit[..., None] * np.where(np.isinf(side), 0, side))
            for side in (layer.row_lower[outcomes], layer.row_upper[outcomes])
        )
        paid = np.vecdot(layer.carried[outcomes, :width], states) + unit * layer.payment[outcomes]
        return lower - shift, upper - shift, paid

    def program(self) -> LinearProgram:
        """The least loss of this stage alone, with the sides of its first outcome."""
        one = self.layer
        sides = one.row_lower[0], one.row_upper[0]
        return LinearProgram(-one.reward[0], one.lower[0], one.upper[0], one.matrix, *sides)

    def risks(self, markov_state: int, values: Floats) -> tuple[Floats, Floats]:
        """For each line of the outcomes' risks, their risk and their worst-case probabilities.
        It is not finite if that of some possible outcome is not."""
        p, known = self.p[markov_state], np.isfinite(values)
        rewards, unknown = -np.where(known, values, 0), ~known & (p > 0)
        with _MEASURING:
            risks, q = self.measure.value(rewards, p), self.measure.density(rewards, p)
        if not (failed := unknown.any(axis=-1)).any():
            return risks, q
        worst = np.fmax.reduce(np.where(unknown, values, np.nan), axis=-1)
        return np.where(failed, worst, risks), np.where(failed[..., None], p, q)


def keys(states: Floats) -> Floats:
    """A number for each state, shared by those that only rounding tells apart."""
    return np.asarray(states @ np.sqrt(np.arange(states.shape[1]) + np.pi)).round(12)


def distinct(states: Floats) -> Floats:
    """The first of each, in their order."""
    return states[np.sort(np.unique(keys(states), return_index=True)[1])]
