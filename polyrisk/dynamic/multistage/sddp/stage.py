"""One stage of a process whose future depends on the past only through a Markov state."""

from dataclasses import dataclass, replace

import numpy as np

from polyrisk.dynamic.multistage.program import Layer
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.highs.model import LinearProgram
from polyrisk.lp.measures.base import Measure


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

    @property
    def homogeneous(self) -> bool:
        """Whether twice the state always means twice the payments."""
        sides = np.append(self.layer.row_lower, self.layer.row_upper)
        return not sides[np.isfinite(sides)].any() and not self.layer.payment.any()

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

    def given(self, outcomes: Ints, state: Floats, unit: float) -> tuple[Floats, Floats, Floats]:
        """The rows' two sides and the sure payment, with every constant multiplied by `unit`."""
        layer, shift = self.layer, np.vecdot(self.link(outcomes, state.size), state)
        lower, upper = (
            np.where(np.isinf(side), side, unit * np.nan_to_num(side)) - shift
            for side in (layer.row_lower[outcomes], layer.row_upper[outcomes])
        )
        paid = layer.carried[outcomes, : state.size] @ state + unit * layer.payment[outcomes]
        return lower, upper, paid

    def program(self) -> LinearProgram:
        """The least loss of this stage alone, with the sides of its first outcome."""
        one = self.layer
        sides = one.row_lower[0], one.row_upper[0]
        return LinearProgram(-one.reward[0], one.lower[0], one.upper[0], one.matrix, *sides)

    def risk(self, markov_state: int, values: Floats) -> tuple[float, Floats]:
        """The risk of the outcomes' risks, and their worst-case probabilities.
        It is not finite if that of some possible outcome is not."""
        p = self.p[markov_state]
        known = np.isfinite(values)
        if (unknown := values[~known & (p > 0)]).size:
            return float(np.fmax.reduce(unknown)), p
        rewards = -np.where(known, values, 0)
        return float(self.measure.value(rewards, p)), self.measure.density(rewards, p)
