"""One step of the interior point method, with the rules' cones beside the form's inequalities.

The rules' extra variables are eliminated, which leaves a Hessian on the weights. The scenarios
then cost what they do without the rules.
"""

from typing import NamedTuple

import numpy as np
import scipy

from polyrisk.inputs import Floats
from polyrisk.lp.methods.conic.cones import Move, Orthant
from polyrisk.lp.methods.conic.rules import ConicRules
from polyrisk.lp.methods.interior.form import Form
from polyrisk.lp.methods.interior.system import System


class Iterate(NamedTuple):
    """The form's unknowns, the rules' extra variables, and the lines' duals. The first of the
    cones is the form's inequalities, and the others are the rules' blocks."""

    point: Floats
    extras: Floats
    prices: Floats
    cones: list[Orthant]


class Step(NamedTuple):
    point: Floats
    extras: Floats
    prices: Floats
    moves: list[Move]


class Newton:
    """The residuals at an iterate, and Mehrotra's step from it."""

    def __init__(self, form: Form, rules: ConicRules, hessian: Floats | None, now: Iterate) -> None:
        self._form, self._rules, self._hessian, self._now = form, rules, hessian, now
        u, extras, prices, cones = now
        sides = [-form.floors, *(block.sides for block in rules.blocks)]
        rows = zip(sides, self._rows(u, extras), cones, strict=True)
        self._off_rows = [side + value - cone.s for side, value, cone in rows]
        self._off_lines, self._gap = form.lines @ u, sum(cone.gap for cone in cones)
        pushes, self._off_extras = self._transposed([cone.z for cone in cones])
        if hessian is not None:
            pushes[form.weights] -= hessian @ u[form.weights]
        self._off_cost = form.folded(pushes + prices @ form.lines - form.cost)
        self._off_cost[form.fixed] = 0
        residuals = *self._off_rows, self._off_lines, self._off_cost, self._off_extras
        self.error = float(np.max([self._gap, *(np.abs(r).max(initial=0) for r in residuals)]))

    def _rows(self, u: Floats, extras: Floats) -> list[Floats]:
        """The linear part of each cone's s."""
        w = np.append(u[self._form.weights], extras)
        return [self._form.inequalities @ u, *(-block.times(w) for block in self._rules.blocks)]

    def _transposed(self, duals: list[Floats]) -> tuple[Floats, Floats]:
        n, total = self._rules.weights, np.zeros(self._rules.weights + self._rules.extras)
        for block, z in zip(self._rules.blocks, duals[1:], strict=True):
            block.add_transposed(-z, total)
        pushes = self._form.transpose @ duals[0]
        pushes[:n] += total[:n]
        return pushes, total[n:]

    def _factor(self) -> None:
        n, (own, *cones) = self._rules.weights, self._now.cones
        square = np.zeros((n + self._rules.extras,) * 2)
        for block, cone in zip(self._rules.blocks, cones, strict=True):
            square[block.places] += block.square(cone)
        np.fill_diagonal(square, square.diagonal() * (1 + 1e-14) + 1e-11)
        self._root = np.linalg.cholesky(square[n:, n:])
        self._coupling = self._divided(square[n:, :n])
        left = square[:n, :n] - self._coupling.T @ self._coupling
        hessian = left if self._hessian is None else left + self._hessian
        self._system = System(self._form, own.diagonal, hessian)

    def _divided(self, sides: Floats, trans: int = 0) -> Floats:
        if not sides.size:
            return sides
        return np.asarray(scipy.linalg.lapack.dtrtrs(self._root.T, sides, trans=1 - trans)[0])

    def _direction(self, aims: list[Floats]) -> Step:
        cones = list(zip(self._now.cones, aims, self._off_rows, strict=True))
        side, extra = self._transposed([cone.dz(cone.move(aim, off)) for cone, aim, off in cones])
        side, extra = side + self._off_cost, self._divided(extra + self._off_extras)
        side[self._form.weights] -= extra @ self._coupling
        du, dprices = self._system.solve(side, -self._off_lines)
        dextras = self._divided(extra - self._coupling @ du[self._form.weights], trans=1)
        rows = zip(cones, self._rows(du, dextras), strict=True)
        return Step(du, dextras, dprices, [c.move(aim, off + ds) for (c, aim, off), ds in rows])

    def _taken(self, step: Step, share: float) -> Iterate:
        """The iterate after the step, or after this share of the way to the nearest boundary."""
        u, extras, prices, cones = self._now
        pairs = list(zip(cones, step.moves, strict=True))
        falls = np.max([cone.falls(move) for cone, move in pairs], axis=0)
        primal, dual = share / np.maximum(falls, share)
        if self._hessian is not None:
            primal = dual = min(primal, dual)
        cones = [cone.moved(move, primal, dual) for cone, move in pairs]
        moved = u + primal * step.point, extras + primal * step.extras
        return Iterate(*moved, prices + dual * step.prices, cones)

    def next(self) -> Iterate:
        self._factor()
        cones = self._now.cones
        guess = self._direction([cone.aim(0, None) for cone in cones])
        centring = (sum(cone.gap for cone in self._taken(guess, 0.999).cones) / self._gap) ** 3
        lag = min(self._gap / 2, self.error / 300)  # a gap that outruns the residuals jams them
        level = max(centring * self._gap, lag) / sum(cone.weight for cone in cones)
        aims = [cone.aim(level, move) for cone, move in zip(cones, guess.moves, strict=True)]
        return self._taken(self._direction(aims), 0.98)
