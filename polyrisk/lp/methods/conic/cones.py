"""The cones of an interior point method, each with its slacks and duals at one iterate.

A cone holds a vector s, and its dual cone a vector z. Newton's equations for complementarity
read `dz = pull - D ds`, where D is a diagonal plus the squares of a few vectors for each cone.
Arrays have a row for each cone of a kind and size.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from polyrisk.inputs import Floats

_STIFF = 1e9  # the weight of an equation, which has no slack to weigh it by


class Move(NamedTuple):
    slacks: Floats
    duals: Floats


@dataclass(frozen=True, eq=False)
class Orthant:
    """Inequalities. The other cones are told by how they differ from this one.

    Along the central path each `slack · dual` is one level times its share in the barrier.
    """

    slacks: Floats
    duals: Floats
    shares: Floats

    @classmethod
    def near(cls, s: Floats, margin: Floats | float, shares: Floats) -> Self:
        """A start at least `margin` inside the cone, at level 1."""
        slacks = np.maximum(s, margin)
        return cls(slacks, shares / slacks, shares)

    @property
    def s(self) -> Floats:
        return self.slacks

    @property
    def z(self) -> Floats:
        return self.duals

    @property
    def weight(self) -> float:
        return float(self.shares.sum())

    @property
    def gap(self) -> float:
        return float(np.vdot(self.slacks, self.duals))

    @cached_property
    def diagonal(self) -> Floats:
        return self.duals / self.slacks

    @property
    def vectors(self) -> tuple[Floats, ...]:
        return ()

    def aim(self, level: float, guess: Move | None) -> Floats:
        """The duals' step to this level if the slacks stood still, less the second-order
        error of a `guess` at the whole step."""
        missed = 0 if guess is None else guess.slacks * guess.duals
        return (level * self.shares - missed) / self.slacks - self.duals

    def move(self, aim: Floats, ds: Floats) -> Move:
        return Move(ds, aim - self.diagonal * ds)

    def dz(self, move: Move) -> Floats:
        return move.duals

    def falls(self, move: Move) -> tuple[float, float]:
        """One over the longest primal and dual steps that stay in the cone."""
        primal, dual = move.slacks / self.slacks, move.duals / self.duals
        return -float(primal.min(initial=0)), -float(dual.min(initial=0))

    def moved(self, move: Move, primal: float, dual: float) -> Self:
        slacks, duals = self.slacks + primal * move.slacks, self.duals + dual * move.duals
        return replace(self, slacks=slacks, duals=duals)


class Zero(Orthant):
    """Equations, by the method of multipliers."""

    @classmethod
    def near(cls, s: Floats, margin: Floats | float, shares: Floats) -> Self:
        return cls(0 * s, 0 * s, 0 * shares)

    @cached_property
    def diagonal(self) -> Floats:
        return np.full(self.slacks.shape, _STIFF)

    def aim(self, level: float, guess: Move | None) -> Floats:
        return 0 * self.duals

    def move(self, aim: Floats, ds: Floats) -> Move:
        return Move(0 * ds, -_STIFF * ds)

    def falls(self, move: Move) -> tuple[float, float]:
        return 0, 0


class SecondOrder(Orthant):
    """`s[0] >= ‖s[1:]‖`, with Nesterov and Todd's scaling W, for which `W z = W⁻¹ s`."""

    @classmethod
    def near(cls, s: Floats, margin: Floats | float, shares: Floats) -> Self:
        slacks, length = s.copy(), np.linalg.norm(s[:, 1:], axis=1, keepdims=True)
        slacks[:, :1] = np.maximum(s[:, :1], 1.5 * length + margin)
        return cls(slacks, shares * _mirrored(slacks) / _size(slacks) ** 2, shares)

    @cached_property
    def _scaling(self) -> tuple[Floats, Floats]:
        """W⁻¹ is a factor times the hyperbolic rotation that takes the cone's axis to a point."""
        primal, dual = _size(self.slacks), _size(self.duals)
        s, z = self.slacks / primal, self.duals / dual
        return np.sqrt(dual / primal), (_mirrored(s) + z) / np.sqrt(2 + 2 * _dot(s, z))

    @cached_property
    def diagonal(self) -> Floats:
        return -_mirrored(self._scaling[0] ** 2 * np.ones(self.slacks.shape))

    @cached_property
    def vectors(self) -> tuple[Floats, ...]:
        factor, point = self._scaling
        return (2**0.5 * factor * point,)

    def aim(self, level: float, guess: Move | None) -> Floats:
        if guess is None:
            inverse = _mirrored(self.slacks) / _size(self.slacks) ** 2
            return level * self.shares * inverse - self.duals
        factor, point = self._scaling
        middle, ds = (factor * _rotated(point, s) for s in (self.slacks, guess.slacks))
        dz = _rotated(_mirrored(point), guess.duals) / factor
        # The Jordan product of the two steps, divided in the same sense by the middle.
        missed = ds[:, :1] * dz + dz[:, :1] * ds
        missed[:, :1] = _dot(ds, dz)
        first = _dot(_mirrored(middle), missed) / (_size(self.slacks) * _size(self.duals))
        quotient = (missed - first * middle) / middle[:, :1]
        quotient[:, :1] = first
        return self.aim(level, None) - factor * _rotated(point, quotient)

    def move(self, aim: Floats, ds: Floats) -> Move:
        (vector,) = self.vectors
        return Move(ds, aim - self.diagonal * ds - vector * _dot(vector, ds))

    def falls(self, move: Move) -> tuple[float, float]:
        def fall(point: Floats, step: Floats) -> float:
            size = _size(point)
            seen = _rotated(_mirrored(point / size), step / size)
            return float((np.linalg.norm(seen[:, 1:], axis=1) - seen[:, 0]).max(initial=0))

        return fall(self.slacks, move.slacks), fall(self.duals, move.duals)


class Exponential(Orthant):
    """`s[1] log(s[2] / s[1]) >= s[0]`. Its slacks are that inequality's, s[1] and s[2], so it is
    an orthant bent by a smooth map, whose curvature joins D."""

    @classmethod
    def near(cls, s: Floats, margin: Floats | float, shares: Floats) -> Self:
        slacks = np.maximum(s, margin)
        slacks[:, :1] = np.maximum(_entropy(slacks)[:, None] - s[:, :1], margin)
        return cls(slacks, shares / slacks, np.repeat(shares, 3, axis=1))

    @property
    def s(self) -> Floats:
        return np.column_stack([_entropy(self.slacks) - self.slacks[:, 0], self.slacks[:, 1:]])

    @property
    def z(self) -> Floats:
        return self._unbent(self.duals)

    @cached_property
    def _gradient(self) -> Floats:
        ratio = self.slacks[:, 1] / self.slacks[:, 2]
        return np.column_stack([-np.ones(ratio.size), -np.log(ratio) - 1, ratio])

    def _unbent(self, duals: Floats) -> Floats:
        return np.asarray(duals[:, :1] * self._gradient + duals * [0, 1, 1])

    @cached_property
    def diagonal(self) -> Floats:
        return np.asarray(self.duals / self.slacks * [0, 1, 1])

    @cached_property
    def vectors(self) -> tuple[Floats, ...]:
        bend = [0, 1, 0] - self._gradient * [0, 0, 1]
        weights = np.sqrt(self.duals[:, :1] / self.slacks)
        return weights[:, :1] * self._gradient, weights[:, 1:2] * bend

    def move(self, aim: Floats, ds: Floats) -> Move:
        slacks = np.column_stack([_dot(self._gradient, ds), ds[:, 1:]])
        return Move(slacks, aim - self.duals / self.slacks * slacks)

    def dz(self, move: Move) -> Floats:
        bend = self.vectors[1]
        return self._unbent(move.duals) - bend * _dot(bend, move.slacks)

    def moved(self, move: Move, primal: float, dual: float) -> Self:
        """The bend takes s and z off their straight lines. The first slack and the last two duals
        take up what they can of that."""
        found = super().moved(move, primal, dual)
        straight = self.s[:, :1] + primal * (
            _dot(self._gradient[:, 1:], move.slacks[:, 1:]) - move.slacks[:, :1]
        )
        slacks = _nudged(found.slacks, (found.s[:, :1] - straight) * [1, 0, 0])
        duals = _nudged(found.duals, (self.z + dual * self.dz(move) - found.z) * [0, 1, 1])
        return replace(found, slacks=slacks, duals=duals)


def _nudged(values: Floats, change: Floats) -> Floats:
    return np.asarray(np.clip(values + change, values / 4, values * 4))


def _entropy(s: Floats) -> Floats:
    return np.asarray(s[:, 1] * np.log(s[:, 2] / s[:, 1]))


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.vecdot(a, b))[:, None]


def _mirrored(s: Floats) -> Floats:
    return np.concatenate([s[:, :1], -s[:, 1:]], axis=1)


def _size(s: Floats) -> Floats:
    length = np.sqrt(_dot(s[:, 1:], s[:, 1:]))
    return np.asarray(np.sqrt((s[:, :1] - length) * (s[:, :1] + length)))


def _rotated(point: Floats, s: Floats) -> Floats:
    """s under the hyperbolic rotation that takes (1, 0, ...) to a point of size 1."""
    first = _dot(point, s)
    rest = s[:, 1:] + point[:, 1:] * (s[:, :1] + first) / (1 + point[:, :1])
    return np.concatenate([first, rest], axis=1)
