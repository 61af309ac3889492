"""The inner approximation, a bound from above: the state handed on must be a mixture of
*vertices*, which are states whose risks are known.

The future risk is convex in the state, and homogeneous if the constants are scaled with it.
So a sum of vertices risks at most the sum of their risks. A vertex of unit 1 is a state with
all the payments to come, and one of unit 0 is a state without them. The units must add up to 1.
"""

from typing import NamedTuple

import numpy as np

from polyrisk.dynamic.multistage.sddp.stage import Stage
from polyrisk.errors import InfeasibleError
from polyrisk.inputs import Floats, Ints


class Choices(NamedTuple):
    """For each outcome, a bound above its risk, or inf, and the decision that attains it."""

    values: Floats
    points: Floats


class InnerApproximation:
    """The decision of one stage in one Markov state. A vertex is a row: state, unit, risk."""

    def __init__(self, stage: Stage, vertices: Floats | None = None) -> None:
        own, ties = stage.program(), np.zeros(stage.width + 1)
        self.stage, self.vertices, self.breach = stage, np.empty((0, stage.width + 2)), 0.0
        self._own, self._model = own, own.model()
        self._model.add_rows(ties[1:], ties[1:], -np.eye(stage.width, own.cost.size))
        self._model.add_rows(ties[:1], ties[:1])
        self._rows = np.append(np.arange(len(own.matrix)), len(own.matrix) + stage.width)
        if vertices is not None:
            self._add(vertices)

    def add_vertex(self, state: Floats, unit: float, risk: float) -> bool:
        """Add a vertex, if it is known and new."""
        new = np.append(state, [unit, risk])
        same = np.abs(self.vertices[:, :-1] - new[:-1]).max(axis=1) < 1e-12
        if not new[:-1].any() or not risk < self.vertices[same, -1].min(initial=np.inf) - 1e-11:
            return False
        self._add(new[None])
        return True

    def _add(self, vertices: Floats) -> None:
        entries = np.pad(vertices[:, :-1], ((0, 0), (len(self._own.matrix), 0)))
        zeros = np.zeros(len(vertices))
        self._model.add_columns(vertices[:, -1].copy(), zeros, zeros + np.inf, entries)
        self.vertices = np.vstack([self.vertices, vertices])

    def choices(self, outcomes: Ints, state: Floats, unit: float = 1) -> Choices:
        own, (lower, upper, paid) = self._own, self.stage.given(outcomes, state, unit)
        points = np.full((outcomes.size, own.cost.size + len(self.vertices)), np.nan)
        if not len(self.vertices):
            return Choices(np.full(outcomes.size, np.inf), points)
        for k in range(outcomes.size):
            self._model.set_row_bounds(
                self._rows, np.append(lower[k], unit), np.append(upper[k], unit)
            )
            try:
                points[k] = self._model.solve().point
            except InfeasibleError:
                continue
        # The solver only proposes: the value and the rules are checked here.
        x = np.clip(points[:, : own.cost.size], own.lower, own.upper)
        mixed, rows = np.maximum(points[:, own.cost.size :], 0) @ self.vertices, x @ own.matrix.T
        unlike = mixed[:, :-1] - np.column_stack([x[:, : self.stage.width], np.full(len(x), unit)])
        faults = np.hstack([lower - rows, rows - upper, np.abs(unlike)])
        self.breach = float(np.fmax.reduce(faults, axis=None, initial=self.breach))
        values = x @ own.cost + mixed[:, -1] - paid
        return Choices(np.where(np.isnan(values), np.inf, values), x)
