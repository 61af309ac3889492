"""A quadratic program with few rows, by an active set that changes many members at a time.

Each variable and each row's value is a *slot*, which is held at a bound or an anchor, or is free
between two. A round solves one linear system in the free variables. From a neighbour's optimum one
or two rounds are enough, and a wide table costs only the assets that are held.
"""

import math
from typing import NamedTuple

import numpy as np

from polyrisk.inputs import Bools, Floats, Ints
from polyrisk.lp.methods.cuts.hessian import Hessian
from polyrisk.lp.methods.cuts.rules import Distances

_ROUNDS = 80  # and more until they have cost as much as the interior point method would
_OVERHEAD = 1e6  # of a round, beside the cube of its free variables
_SLACK = 1e-13  # on the diagonal: rows that cannot be met get huge prices, which free what helps
_NOISE = 1e-11


class Quadratic(NamedTuple):
    """The variables are the weights, their distances, and any others. `lines` has the cost and
    then the rows. `lower` and `upper` bound the variables and then the rows."""

    hessian: Hessian
    centre: Floats
    lines: Floats
    lower: Floats
    upper: Floats
    distances: Distances


class ActiveSet:
    """A slot lies between its `low` and `high`, which are equal if it is held. The quadratic
    part of the objective is divided by `t`."""

    t = 1.0

    def __init__(self, problem: Quadratic, start: Floats, binding: Bools) -> None:
        """`binding` guesses the rows that hold, beside those that the start meets or breaks."""
        self.problem, self._n, self._size = problem, problem.hessian.ridge.size, start.size
        self._followers = slice(self._n, self._n + problem.distances.anchors.size)
        lower, upper, v = problem.lower, problem.upper, start.copy()
        v[self._followers] = problem.distances.at(v[: self._n])
        self._now = now = np.clip(np.append(v, problem.lines[1:] @ v), lower, upper)
        rows = slice(start.size, None)
        now[rows] = np.where(binding | (now[rows] < lower[rows] + 1e-9), lower[rows], now[rows])
        now[rows] = np.where(now[rows] > upper[rows] - 1e-9, upper[rows], now[rows])
        self._low, self._high = self._ends()
        held = (now == lower) | (now == upper)
        held[: self._n] |= (now[: self._n] == problem.distances.anchors).any(axis=0)
        held[self._followers] = True
        self._low[held] = self._high[held] = now[held]

    def optimum(self) -> tuple[Floats, Floats] | None:
        """The point and the rows' multipliers, unless the set fails to settle."""
        self._boldness, self._seen = 1.0, set[bytes]()
        rounds, work = 0, 0.0
        while rounds < _ROUNDS or work < 3 * self._n**3:
            free = np.count_nonzero(self._low < self._high)
            rounds, work = rounds + 1, work + free**3 + _OVERHEAD
            try:
                move, prices, missed = self._direction()
            except np.linalg.LinAlgError:
                return None
            if self._advance(move) or self._release(prices, missed):
                continue
            v = self._point()
            return (v, prices) if not missed and np.isfinite(v).all() else None
        return None

    def pull(self, v: Floats) -> Floats:
        """The gradient of the quadratic part in the weights, before it is divided."""
        return self.problem.hessian @ (v - self.problem.centre)

    def _solved(self, system: Floats, sides: Floats, v: Floats, weights: Ints) -> Floats:
        """The free variables' moves from v, and then t times the held rows' prices. `sides` has
        a row for the linear cost, and one for all else."""
        return np.asarray(np.linalg.solve(system, sides[0] + sides[1]))

    def _point(self) -> Floats:
        v = self._now[: self._size].copy()
        if self.problem.distances.anchors.size:
            v[self._followers] = self.problem.distances.at(v[: self._n])
        return v

    def _ends(self) -> tuple[Floats, Floats]:
        """The nearest bound or anchor below each slot, and above it."""
        low, high, x = self.problem.lower.copy(), self.problem.upper.copy(), self._now[: self._n]
        for anchor in self.problem.distances.anchors:
            np.maximum(low[: x.size], anchor, out=low[: x.size], where=anchor < x)
            np.minimum(high[: x.size], anchor, out=high[: x.size], where=anchor > x)
        return low, high

    def _folded(self, lines: Floats, above: Bools) -> Floats:
        """The lines with each distance's part moved onto its weight, on the given sides."""
        if not above.size:
            return lines
        own, folded = lines[..., self._followers], lines.copy()
        slopes = self.problem.distances.slopes(above)
        folded[..., : self._n] += (own.reshape(*own.shape[:-1], *slopes.shape) * slopes).sum(-2)
        return folded

    def _direction(self) -> tuple[Floats, Floats, bool]:
        """Each slot's move to the optimum with the held ones fixed; the rows' prices there; and
        whether the held rows are still missed."""
        problem, size, n, v = self.problem, self._size, self._n, self._point()
        loose = self._low < self._high
        free, rows = loose[:size].nonzero()[0], (~loose[size:]).nonzero()[0]
        weights, values = free[free < n], problem.lines[1:] @ v
        lines = self._folded(problem.lines, self._low[:n] >= problem.distances.anchors)[:, free]
        system, k = _SLACK * np.eye(free.size + rows.size), free.size
        system[: weights.size, : weights.size] = problem.hessian.block(weights)
        system[k:, :k] = lines[1 + rows]
        system[:k, k:] = -system[k:, :k].T
        sides = np.zeros((2, len(system)))
        sides[0, :k], sides[1, k:] = -lines[0], (self._now[size:] - values)[rows]
        sides[1, : weights.size] = -self.pull(v)[weights]
        found, move, prices = self._solved(system, sides, v, weights), 0 * self._now, 0 * values
        move[free], prices[rows] = found[:k], found[k:] / self.t
        move[size:] = (values + lines[1:] @ found[:k] - self._now[size:]) * loose[size:]
        return move, prices, bool(_SLACK * np.abs(found[k:]).max(initial=0) > 1e-9)

    def _advance(self, move: Floats) -> bool:
        """Move, and hold the slots that are first to reach an end. Say if any did."""
        target = self._now + move
        ends = np.minimum(np.maximum(target, self._low), self._high)
        passed = (np.abs(target - ends) > _NOISE / 10).nonzero()[0]
        if not passed.size:
            self._now = ends
            return False
        times = (ends - self._now)[passed] / move[passed]
        # Holding all that pass would leave too few variables to meet the rows.
        loose = self._low < self._high
        spare = int(loose.sum()) - (loose.size - self._size)
        first = self._leading(passed, times, passed.size)[: max(int(0.4 * spare), 1)]
        self._now = np.clip(self._now + times.min() * move, self._low, self._high)
        self._now[first] = self._low[first] = self._high[first] = ends[first]
        return True

    def _release(self, prices: Floats, missed: bool) -> bool:
        """Free the held slots that gain most by moving. Say if any do."""
        problem, now, x = self.problem, self._now, self._now[: self._n]
        gradient = np.concatenate([problem.lines[0] - prices @ problem.lines[1:], prices])
        gradient[: x.size] += self.pull(now[: self._size]) / self.t
        anchors = problem.distances.anchors
        rise = np.where(now < problem.upper, -self._folded(gradient, x >= anchors), 0)
        fall = np.where(now > problem.lower, self._folded(gradient, x > anchors), 0)
        gains, held = np.maximum(rise, fall), self._low == self._high
        gains[self._followers] = 0
        wrong = (held & (gains > _NOISE)).nonzero()[0]
        if not wrong.size:
            return False
        state = np.where(held, now, np.inf).tobytes()
        if state in self._seen or (missed and self._seen):
            self._boldness /= 3
        self._seen.add(state)
        chosen = self._leading(wrong, -gains[wrong], max(20, held.size - int(held.sum())))
        (low, high), rising = self._ends(), rise[chosen] > fall[chosen]
        self._high[chosen[rising]] = high[chosen[rising]]
        self._low[chosen[~rising]] = low[chosen[~rising]]
        return True

    def _leading(self, slots: Ints, keys: Floats, most: int) -> Ints:
        return slots[np.argsort(keys)[: math.ceil(self._boldness * most)]]
