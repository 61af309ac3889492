"""The built-in loss functions, each with its derivative, its conjugate and its cvxpy form."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from polyrisk.inputs import Floats


@dataclass(frozen=True)
class Exponential:
    function = np.expm1
    derivative = np.exp

    def conjugate(self, y: Floats) -> Floats:
        return entropy_terms(y, np.ones(1))

    def expression(self, x: Any) -> Any:
        return _cvxpy().exp(x) - 1


@dataclass(frozen=True)
class Quadratic:
    def function(self, x: Floats) -> Floats:
        return np.asarray(x + np.maximum(x, 0) ** 2 / 2)

    def derivative(self, x: Floats) -> Floats:
        return 1 + np.maximum(x, 0)

    def conjugate(self, y: Floats) -> Floats:
        return (y - 1) ** 2 / 2

    def expression(self, x: Any) -> Any:
        return x + _cvxpy().square(_cvxpy().pos(x)) / 2


@dataclass(frozen=True)
class Kinked:
    slope: float

    def function(self, x: Floats) -> Floats:
        return np.maximum(x, self.slope * x)

    def derivative(self, x: Floats) -> Floats:
        return np.where(x < 0, 1.0, self.slope)

    def conjugate(self, y: Floats) -> Floats:
        return np.zeros_like(y)

    def expression(self, x: Any) -> Any:
        return _cvxpy().maximum(x, self.slope * x)


def entropy_terms(q: Floats, p: Floats) -> Floats:
    """`q log(q / p) - q + p`. They add up to the relative entropy, and none cancels another."""
    with np.errstate(all="ignore"):
        log = np.where(np.abs(q - p) < p / 2, np.log1p((q - p) / p), np.log(q) - np.log(p))
        return np.where(q > 0, np.maximum(q * log - (q - p), 0), p)


def _cvxpy() -> Any:
    import cvxpy

    return cvxpy
