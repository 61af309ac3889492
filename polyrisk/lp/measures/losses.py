"""Loss functions for shortfall risk, and the penalties that follow from their conjugates."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import scipy

from polyrisk.errors import InputError
from polyrisk.inputs import Floats, number
from polyrisk.lp.measures import loss_formulas as formulas
from polyrisk.lp.measures.terms import dot
from polyrisk.lp.precision import TOLERANCE

Elementwise: TypeAlias = Callable[[Any], Any]

_GOLDEN = (math.sqrt(5) - 1) / 2
_PROBES = np.linspace(-2, 2, 17)


@dataclass(frozen=True, repr=False)
class Loss:
    """A convex, increasing `function` ℓ of arrays, with its `derivative` and its `conjugate`
    `max_x xy - ℓ(x)`. The conjugate is asked only for y from the least to the greatest of the
    `slopes`. `expression` is ℓ for cvxpy.

    >>> Loss.quadratic()
    Loss.quadratic()
    """

    function: Elementwise
    derivative: Elementwise
    conjugate: Elementwise
    _: KW_ONLY
    slopes: tuple[float, float] = (0, math.inf)
    expression: Elementwise | None = None
    name: str = "Loss(...)"

    def __post_init__(self) -> None:
        x = _PROBES
        try:
            value, slope = self.function(x) + 0 * x, self.derivative(x) + 0 * x
            fenchel = x * slope - self.conjugate(slope)
        except (TypeError, ValueError) as error:
            raise InputError(f"a loss needs three functions of numpy arrays: {error}") from None
        (low, high), slack = self.slopes, TOLERANCE * (np.abs(value) + np.abs(slope))
        tangents = value + slope * (x[:, None] - x)
        faults = {
            "is not increasing": ~(slope >= 0) | ((x == 0) & (value <= value[0])),
            "is not convex, or has another derivative,": ~(
                tangents <= (value + slack)[:, None] + slack
            ).all(axis=0),
            f"has a derivative outside its slopes {self.slopes}": (slope < low) | (slope > high),
            "does not match its conjugate": ~(np.abs(fenchel - value) <= slack),
        }
        for fault, where in faults.items():
            if where.any():
                raise InputError(f"the loss {fault} at x = {x[where][0]:g}")
        object.__setattr__(self, "slopes", (float(low), float(high)))

    def __repr__(self) -> str:
        return self.name

    @staticmethod
    @cache
    def exponential() -> "Loss":
        """`exp(x) - 1`, which gives entropic risk."""
        return _built(formulas.Exponential(), (0, math.inf), "Loss.exponential()")

    @staticmethod
    @cache
    def quadratic() -> "Loss":
        """`x + x₊² / 2`."""
        return _built(formulas.Quadratic(), (1, math.inf), "Loss.quadratic()")

    @staticmethod
    @cache
    def kinked(*, slope: float) -> "Loss":
        """x for gains and `slope · x` for losses, which gives an expectile."""
        slope = number(slope, "slope", 1)
        return _built(formulas.Kinked(slope), (1, slope), f"Loss.kinked(slope={slope:g})")

    def excess(self, x: Floats, p: Floats) -> Floats:
        """`E ℓ(x) - ℓ(0)` along the last axis."""
        with np.errstate(over="ignore"):
            return dot(p, self.function(np.where(p > 0, x, 0)) - self.function(np.zeros(1)))

    def cost(self, y: Floats) -> Floats:
        """The conjugate of `ℓ - ℓ(0)`, at the nearest slope."""
        with np.errstate(over="ignore"):
            return np.asarray(self.conjugate(np.clip(y, *self.slopes)) + self.function(np.zeros(1)))

    def penalties(self, q: Floats, p: Floats) -> Floats:
        """The least `E cost(t q / p) / t` over t > 0, by golden sections of log t."""
        (low, high), possible = self.slopes, p > 0
        ratio = q / np.where(possible, p, 1)
        least, most = np.where(possible, ratio, np.inf).min(axis=-1), ratio.max(axis=-1)
        inside = (low * most <= high * (least + TOLERANCE * most) if high < math.inf else True) & (
            ((least > 0) | (low == 0)) & (possible | (q <= 0)).all(axis=-1)
        )

        def bound(log: Floats) -> Floats:
            t = np.exp(log)
            return np.asarray(dot(p, np.where(possible, self.cost(t[..., None] * ratio), 0)) / t)

        with np.errstate(all="ignore"):
            slope = float(self.derivative(np.zeros(1))[0])
            a = np.log(np.fmax(low / least, 1e-12 * slope / most))
            b = np.maximum(a, np.log(np.minimum(high / most, 1e30 * slope)))
            for _ in range(90):
                left, right = b - _GOLDEN * (b - a), a + _GOLDEN * (b - a)
                falling = bound(right) < bound(left)
                a, b = np.where(falling, left, a), np.where(falling, b, right)
            return np.where(inside, np.maximum(bound(a), 0), np.inf)

    def nearest(self, q: Floats, models: Floats) -> Floats:
        """The mixture of the models under which q has the least penalty. With weights w that
        sum to 1 / t, the penalty's bound is convex in w, and finite on a polyhedron."""
        possible = models.any(axis=0)
        q, rows, (low, high) = q[possible], models[:, possible], self.slopes
        start = np.full(len(rows), 1 / len(rows) / float(self.derivative(np.zeros(1))[0]))

        def bound(w: Floats) -> float:
            return float(w @ rows @ self.cost(q / (w @ rows)))

        size, even = bound(start) or 1.0, rows.mean(axis=0)
        sides = q / high / even, q / low / even if low else np.inf
        bounded = low > 0 or high < math.inf
        w = scipy.optimize.minimize(
            lambda w: bound(w) / size,
            start,
            method="SLSQP",
            jac="3-point",
            bounds=[(1e-14 * start[0], None)] * len(rows),
            constraints=[scipy.optimize.LinearConstraint((rows / even).T, *sides)] * bounded,
            options={"ftol": 1e-14, "maxiter": 500},
        ).x
        return np.asarray(w @ models / w.sum())


@dataclass(frozen=True)
class _Part:
    """One function of a built-in loss. Unlike a lambda it can be pickled, and compared after."""

    owner: object
    name: str

    def __call__(self, x: Any) -> Any:
        return getattr(self.owner, self.name)(x)


def _built(owner: object, slopes: tuple[float, float], name: str) -> Loss:
    function, derivative, conjugate, expression = (
        _Part(owner, part) for part in ("function", "derivative", "conjugate", "expression")
    )
    return Loss(function, derivative, conjugate, slopes=slopes, expression=expression, name=name)
