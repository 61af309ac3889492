"""The outer approximation, a bound from below: the future risk is held above cuts."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from polyrisk.dynamic.multistage.sddp.stage import Stage
from polyrisk.errors import InfeasibleError
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.checks.certificate import dual_terms
from polyrisk.lp.highs.model import LinearProgram, Optimum

Tangent: TypeAlias = Callable[[Floats], tuple[float, Floats]]


class Tangents(NamedTuple):
    """For each outcome, a bound below its risk, that bound's slopes in the state, and the state
    that it hands on. The bound is inf if nothing is feasible, and NaN before the first cut."""

    values: Floats
    slopes: Floats
    states: Floats


class OutcomeCuts:
    """The tangents found so far for each outcome of a stage. Weighted by the worst case, they give
    a cut at any state without a solve, so the measure's own kinks cost no passes."""

    def __init__(self, stage: Stage, width: int) -> None:
        self.stage, size = stage, stage.markov_states.size
        self._intercepts, self._slopes = np.empty((0, size)), np.empty((0, size, width))

    def add(self, state: Floats, found: Tangents) -> None:
        intercepts = np.where(
            np.isfinite(found.values), found.values - found.slopes @ state, -np.inf
        )
        self._intercepts = np.vstack([self._intercepts, intercepts])
        self._slopes = np.vstack([self._slopes, found.slopes[None]])

    def tangent(self, markov_state: int, state: Floats) -> tuple[float, Floats]:
        """A bound below the future risk, or -inf, and its slopes."""
        if not self._intercepts.size:
            return -np.inf, state
        values = self._intercepts + self._slopes @ state
        best = values.argmax(axis=0), np.arange(values.shape[1])
        risk, q = self.stage.risk(markov_state, values[best])
        return risk, q @ self._slopes[best]


class OuterApproximation:
    """The decision of one stage in one Markov state. The last variable is the future risk, and
    `future` gives its tangents, unless the stage is the last."""

    def __init__(self, stage: Stage, future: Tangent | None) -> None:
        own, self._future = stage.program(), future
        self.stage, self.imbalance, self._myopic = stage, 0.0, future is not None
        self._lp = replace(
            own,
            cost=np.append(own.cost, 1),
            lower=np.append(own.lower, 0),
            upper=np.append(own.upper, 0),
            matrix=np.pad(own.matrix, ((0, 0), (0, 1))),
        )
        self._rows, self._model = np.arange(len(own.matrix)), self._lp.model()

    def add_cut(self, state: Floats, value: float, slopes: Floats, weight: float = 1) -> bool:
        """Require `weight · future risk >= value + slopes @ (state' - state)`, if that is new.
        Weight 0 makes a feasibility cut."""
        lp, cuts = self._lp, slice(self._rows.size, None)
        alike = lp.matrix[cuts, -1] == weight
        known = (lp.row_lower[cuts] - lp.matrix[cuts, : state.size] @ state)[alike]
        if value <= known.max(initial=-np.inf) + 1e-10:
            return False
        row, floor = np.zeros((1, lp.cost.size)), np.array([value - slopes @ state])
        row[0, : state.size], row[0, -1] = -slopes, weight
        self._model.add_rows(floor, floor + np.inf, row)
        self._lp = replace(
            lp,
            matrix=np.vstack([lp.matrix, row]),
            row_lower=np.append(lp.row_lower, floor),
            row_upper=np.append(lp.row_upper, np.inf),
        )
        if weight and self._myopic:
            self._myopic, free = False, np.array([np.inf])
            lower, upper = np.append(lp.lower[:-1], -free), np.append(lp.upper[:-1], free)
            self._lp = replace(self._lp, lower=lower, upper=upper)
            self._model.set_bounds(np.array([lp.cost.size - 1]), -free, free)
        return True

    def tangents(self, outcomes: Ints, state: Floats, slack: float) -> Tangents:
        """The future risk may be understated by `slack` more than the tangents known."""
        lower, upper, paid = self.stage.given(outcomes, state, 1)
        optima: dict[int, Optimum] = {}
        for k in range(outcomes.size):
            self._model.set_row_bounds(self._rows, lower[k], upper[k])
            with suppress(InfeasibleError):
                # Without costs all outcomes decide alike, so an exact first makes all exact.
                optima[k] = self._solve(slack if optima else 0)
        lp, feasible = self._at(lower, upper), np.isin(np.arange(outcomes.size), list(optima))
        points, duals = np.zeros((outcomes.size, lp.cost.size)), np.zeros(lp.row_lower.shape)
        for k, optimum in optima.items():
            points[k], duals[k, : optimum.duals.size] = optimum.point, optimum.duals
        lp = replace(lp, cost=lp.cost * feasible[:, None])
        values, slopes = self._bound(lp, points, duals, outcomes, state.size)
        slopes -= self.stage.layer.carried[outcomes, : state.size]
        values = np.where(feasible, np.nan if self._myopic else values - paid, np.inf)
        return Tangents(values, slopes, points[:, : self.stage.width])

    def breach(self, outcome: int, state: Floats) -> tuple[float, Floats]:
        """A bound below the least breach of the outcome's rows, and its slopes in the state."""
        outcomes = np.array([outcome])
        lp = self._at(*self.stage.given(outcomes, state, 1)[:2])
        eye, slack = np.eye(len(lp.matrix)), np.zeros(2 * len(lp.matrix))
        elastic = LinearProgram(
            np.append(0 * lp.cost, 1 + slack),
            np.append(lp.lower, slack),
            np.append(lp.upper, slack + np.inf),
            np.hstack([lp.matrix, eye, -eye]),
            lp.row_lower[0],
            lp.row_upper[0],
        )
        _, point, duals = elastic.solve()
        values, slopes = self._bound(elastic, point[None], duals[None], outcomes, state.size)
        return float(values[0]), slopes[0]

    def _solve(self, slack: float) -> Optimum:
        while True:
            optimum = self._model.solve()
            state = optimum.point[: self.stage.width]
            risk, slopes = self._future(state) if self._future else (-np.inf, state)
            estimate = -np.inf if self._myopic else optimum.point[-1] + slack + 2e-10
            if risk <= estimate or not self.add_cut(state, risk, slopes):
                return optimum

    def _at(self, *sides: Floats) -> LinearProgram:
        """The program with a line of sides for each outcome."""
        lp, lines = self._lp, np.zeros((len(sides[0]), 1))
        lower, upper = lp.row_lower + lines, lp.row_upper + lines
        lower[:, self._rows], upper[:, self._rows] = sides
        return replace(lp, row_lower=lower, row_upper=upper)

    def _bound(
        self, lp: LinearProgram, points: Floats, duals: Floats, outcomes: Ints, width: int
    ) -> tuple[Floats, Floats]:
        terms = dual_terms(lp, points, duals)
        self.imbalance = max(self.imbalance, terms.imbalance)
        prices, link = terms.multipliers[:, self._rows], self.stage.link(outcomes, width)
        values = terms.rows.sum(axis=1) + terms.columns.sum(axis=1)
        return values, -np.einsum("kr,krj->kj", prices, link)
