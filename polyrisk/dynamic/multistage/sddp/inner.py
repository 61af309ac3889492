"""The inner approximation, a bound from above: the state handed on must be a mixture of
*vertices*, which are states whose risks are known.

The future risk is convex in the state, and homogeneous if the constants are scaled with it.
So a sum of vertices risks at most the sum of their risks. A vertex of unit 1 is a state with
all the payments to come, and one of unit 0 is a state without them. The units must add up to 1.
"""

from typing import NamedTuple

import numpy as np

from polyrisk.dynamic.multistage.sddp.family import Family
from polyrisk.dynamic.multistage.sddp.stage import Stage, keys
from polyrisk.errors import UnboundedError
from polyrisk.inputs import Floats, Ints

CROWD = 50  # vertices too few to be worth pruning


class Choices(NamedTuple):
    """For each outcome, a bound above its risk, or inf, and the decision that attains it."""

    values: Floats
    points: Floats


class InnerApproximation:
    """The decision of one stage in one Markov state. A vertex is a row: state, unit, risk.

    The state handed on is no variable of the LP, whose columns are the other variables, the
    slacks and the vertices. Its rows are the stage's finite sides, and the sum of the units.
    """

    def __init__(self, stage: Stage, vertices: Floats | None = None) -> None:
        own, layer, width = stage.program(), stage.layer, stage.width
        self.stage, self.vertices, self.breach = stage, np.empty((0, width + 2)), 0.0
        equal = (layer.row_lower == layer.row_upper).all(axis=0)
        floors, caps = stage.sided
        self._own, self._sides = own, (floors, caps & ~equal)
        self._matrix = np.vstack([own.matrix[floors], own.matrix[caps & ~equal], 0 * own.cost])
        signs = np.append(equal[floors] - 1, np.ones(np.count_nonzero(caps & ~equal)))
        slacks = np.pad(np.diag(signs)[signs != 0], ((0, 0), (0, 1)))
        others = np.eye(own.cost.size)[width:]
        moves = np.vstack([others[own.upper[width:] > 0], -others[own.lower[width:] < 0]])
        self._points = np.pad(moves, ((0, len(slacks)), (0, 0)))  # the decision of each column
        self._lps = Family(
            np.vstack([moves @ self._matrix.T, slacks]), self._points @ own.cost, optional=True
        )
        self._crowded = CROWD
        if vertices is not None:
            self._add(vertices)

    def add_vertices(self, vertices: Floats) -> bool:
        """Add those that are new or lower than before, and say if any was."""
        if len(self.vertices) > self._crowded:
            self._prune()
        vertices = vertices[np.isfinite(vertices[:, -1]) & vertices[:, :-1].any(axis=1)]
        known = dict(zip(keys(self.vertices[:, :-1]), self.vertices[:, -1], strict=True))
        before = np.array([known.get(key, np.inf) for key in keys(vertices[:, :-1])])
        if len(new := vertices[vertices[:, -1] < before - 1e-11]):
            self._add(new)
        return bool(len(new))

    def _prune(self) -> None:
        """Drop the vertices that lie above a mixture of others, which changes no bound."""
        states, risks = self.vertices[:, :-1], self.vertices[:, -1]
        mixed = Family(states, risks, optional=True).solve(states, states[:, :0])
        kept = (risks < mixed.values + 1e-9) | np.isinf(mixed.values) | (mixed.residuals > 1e-12)
        columns = np.append(np.ones(len(self._points) - kept.size, dtype=bool), kept)
        self.vertices, self._points = self.vertices[kept], self._points[columns]
        self._lps.keep(columns)
        self._crowded = CROWD + 2 * len(self.vertices)

    def _add(self, vertices: Floats) -> None:
        points = np.zeros((len(vertices), self._own.cost.size))
        points[:, : self.stage.width] = vertices[:, :-2]
        columns = points @ self._matrix.T
        columns[:, -1] = vertices[:, -2]
        self._lps.add(columns, points @ self._own.cost + vertices[:, -1])
        self.vertices = np.vstack([self.vertices, vertices])
        self._points = np.vstack([self._points, points])

    def choices(self, outcomes: Ints, state: Floats, unit: Floats | float = 1) -> Choices:
        """The state and the unit are shared, or each outcome has its own. Many at once are
        far quicker than one at a time."""
        return self.mixtures(outcomes, state, unit)[0]

    def mixtures(
        self, outcomes: Ints, state: Floats, unit: Floats | float
    ) -> tuple[Choices, Ints, Floats]:
        """The choices, the vertices that each one mixes (below 0 for none), and their shares."""
        own, (lower, upper, paid) = self._own, self.stage.given(outcomes, state, unit)
        if not len(self.vertices):
            points, none = np.full((paid.size, own.cost.size), np.nan), outcomes[:, None][:, :0]
            return Choices(paid + np.inf, points), none, none.astype(float)
        floors, caps = self._sides
        sides = np.column_stack([lower[:, floors], upper[:, caps], unit + 0 * paid])
        found = self._lps.solve(sides, sides[:, :0])
        if (found.values == -np.inf).any():
            raise UnboundedError("the decision can gain without end")
        x = np.einsum("bi,bij->bj", found.levels, self._points[found.basic])
        self.breach = float(np.max([self.breach, *self._faults(x, found.residuals)]))
        x = np.where(np.isinf(found.values)[:, None], np.nan, x.clip(own.lower, own.upper))
        vertices = found.basic - (len(self._points) - len(self.vertices))
        return Choices(found.values - paid, x), vertices, found.levels

    def _faults(self, x: Floats, residuals: Floats) -> list[float]:
        faults = residuals, self._own.lower - x, x - self._own.upper
        return [fault.max(initial=0) for fault in faults]
