"""One step of the interior point method, with the rules' cones beside the form's inequalities."""

from typing import NamedTuple

import numpy as np

from polyrisk.inputs import Floats
from polyrisk.lp.methods.conic.cones import Move, Orthant
from polyrisk.lp.methods.conic.elimination import Bordered, Dense
from polyrisk.lp.methods.conic.rules import ConicRules
from polyrisk.lp.methods.interior.form import Form

_REFINEMENTS = 4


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

    def _direction(self, system: Dense | Bordered, aims: list[Floats]) -> Step:
        u, extras, prices, cones = self._now
        moves = [c.move(aim, off) for c, aim, off in zip(cones, aims, self._off_rows, strict=True)]
        step, least = Step(0 * u, 0 * extras, 0 * prices, moves), np.inf
        # Near the end the system loses digits, which solving again for what is left restores.
        for rounds in range(_REFINEMENTS if self._gap < 1e-3 else 1):
            left = self._left(step)
            size = max(np.abs(part).max(initial=0) for part in left)
            if rounds and not self.error / 1e3 < size < least / 2:
                break
            du, dextras, dprices = system.solve(*left)
            rows = zip(cones, step.moves, self._rows(du, dextras), strict=True)
            moves = [Move(*np.add(move, cone.move(0 * ds, ds))) for cone, move, ds in rows]
            step = Step(step.point + du, step.extras + dextras, step.prices + dprices, moves)
            least = size if rounds else least
        return step

    def _left(self, step: Step) -> tuple[Floats, Floats, Floats]:
        """The residuals of the cost, the extras and the lines after the whole step."""
        form, pairs = self._form, zip(self._now.cones, step.moves, strict=True)
        pushes, extra = self._transposed([cone.dz(move) for cone, move in pairs])
        if self._hessian is not None:
            pushes[form.weights] -= self._hessian @ step.point[form.weights]
        side = form.folded(pushes + step.prices @ form.lines) + self._off_cost
        side[form.fixed] = 0
        return side, extra + self._off_extras, -self._off_lines - form.lines @ step.point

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

    def next(self, kind: type[Dense | Bordered]) -> Iterate:
        cones = self._now.cones
        system = kind(self._form, self._rules, cones, self._hessian)
        guess = self._direction(system, [cone.aim(0, None) for cone in cones])
        centring = (sum(cone.gap for cone in self._taken(guess, 0.999).cones) / self._gap) ** 3
        lag = min(self._gap / 2, self.error / 300)  # a gap that outruns the residuals jams them
        level = max(centring * self._gap, lag) / sum(cone.weight for cone in cones)
        aims = [cone.aim(level, move) for cone, move in zip(cones, guess.moves, strict=True)]
        return self._taken(self._direction(system, aims), 0.98)
