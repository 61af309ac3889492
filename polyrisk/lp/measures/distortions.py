"""Distortions: concave functions g with g(0) = 0 and g(1) = 1, which inflate small tails."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from polyrisk.errors import InputError
from polyrisk.inputs import Floats, number


class Distortion(ABC):
    @abstractmethod
    def __call__(self, u: Floats) -> Floats:
        """The weight of the worst u of probability."""

    @property
    @abstractmethod
    def slopes(self) -> tuple[float, float]:
        """Bounds on q / p: the slopes at 1 and at 0."""

    @property
    def steepest(self) -> float:
        """The slope at 0."""
        return self.slopes[1]


@dataclass(frozen=True)
class Wang(Distortion):
    shift: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "shift", number(self.shift, "shift", 0))

    def __call__(self, u: Floats) -> Floats:
        return np.asarray(scipy.special.ndtr(scipy.special.ndtri(u) + self.shift))

    @property
    def slopes(self) -> tuple[float, float]:
        return (0, math.inf) if self.shift else (1, 1)

    def __repr__(self) -> str:
        return f"wang({self.shift!r})"


@dataclass(frozen=True)
class Exponential(Distortion):
    aversion: float

    def __post_init__(self) -> None:
        if (aversion := number(self.aversion, "aversion")) <= 0:
            raise InputError(f"aversion must be above 0, not {aversion:g}; Expectation() has none")
        object.__setattr__(self, "aversion", aversion)

    def __call__(self, u: Floats) -> Floats:
        return np.asarray(np.expm1(-self.aversion * u) / np.expm1(-self.aversion))

    @property
    def slopes(self) -> tuple[float, float]:
        steepest = -self.aversion / math.expm1(-self.aversion)
        return steepest * math.exp(-self.aversion), steepest

    def __repr__(self) -> str:
        return f"exponential({self.aversion!r})"


@dataclass(frozen=True)
class Power(Distortion):
    exponent: float

    def __post_init__(self) -> None:
        if not (exponent := number(self.exponent, "exponent", 0, 1)):
            raise InputError("exponent must be above 0; its limit at 0 is WorstCase()")
        object.__setattr__(self, "exponent", exponent)

    def __call__(self, u: Floats) -> Floats:
        return np.asarray(u**self.exponent)

    @property
    def slopes(self) -> tuple[float, float]:
        return self.exponent, math.inf if self.exponent < 1 else 1

    def __repr__(self) -> str:
        return f"power({self.exponent!r})"


@dataclass(frozen=True)
class WorseOfTwo(Distortion):
    """The distortion whose risk is the expected loss in the worse of two independent draws."""

    def __call__(self, u: Floats) -> Floats:
        return u * (2 - u)

    @property
    def slopes(self) -> tuple[float, float]:
        return 0, 2


@dataclass(frozen=True)
class PiecewiseLinear(Distortion):
    """That of AVaRs at these `tails`, mixed by `shares` that add up to 1."""

    tails: tuple[float, ...]
    shares: tuple[float, ...]

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        order = np.argsort(self.tails)
        tails, shares = np.array(self.tails)[order], np.array(self.shares)[order]
        rates = shares / np.where(tails > 0, tails, 1)
        later = np.append(np.cumsum(rates[:0:-1])[::-1], 0)
        knots, heights = tails, np.cumsum(shares) + tails * later
        if tails[0] > 0:
            return np.append(0, knots), np.append(0, heights)
        return knots, heights  # the worst case is a jump at 0

    def __call__(self, u: Floats) -> Floats:
        return np.where(u > 0, np.interp(u, *self._knots), 0)

    @property
    def slopes(self) -> tuple[float, float]:
        pairs = list(zip(self.tails, self.shares, strict=True))
        least = math.fsum(share for tail, share in pairs if tail == 1)
        return least, sum(share / tail if tail else math.inf for tail, share in pairs)


@dataclass(frozen=True)
class Custom(Distortion):
    """A user's function of an array or of one number, checked on a grid."""

    function: Callable[[Any], Any]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(
                f"a distortion is a function such as numpy.sqrt, not {self.function!r}"
            )
        ends = np.geomspace(1e-9, 1e-3, 25)[:-1]
        u = np.sort(np.concatenate([np.linspace(0, 1, 1001), ends, 1 - ends]))
        g = self(u)
        if not np.isfinite(g).all():
            k = np.isfinite(g).argmin()
            raise InputError(f"a distortion must be finite, but g({u[k]:g}) is {g[k]}")
        if max(abs(g[0]), abs(g[-1] - 1)) > 1e-12:
            raise InputError(
                f"a distortion needs g(0) = 0 and g(1) = 1, not {g[0]:.12g} and {g[-1]:.12g}"
            )
        sag = g[:-2] + (g[2:] - g[:-2]) * (u[1:-1] - u[:-2]) / (u[2:] - u[:-2]) - g[1:-1]
        if sag.max() > 1e-12:
            raise InputError(
                f"a distortion must be concave, but this one bends upwards at "
                f"{u[1 + sag.argmax()]:g}, so its measure would not be convex. g(u) is the weight "
                "of the worst u of probability"
            )
        if g.max() > 1 + 1e-12:
            raise InputError(
                f"a distortion must not fall, but g({u[g.argmax()]:g}) is {g.max():g}, above g(1)"
            )

    def __call__(self, u: Floats) -> Floats:
        with np.errstate(all="ignore"):
            try:
                return np.asarray(self.function(u.flatten()), dtype=float).reshape(u.shape)
            except (TypeError, ValueError):  # it takes one number at a time
                return np.asarray(np.vectorize(self.function, otypes=[float])(u))

    @property
    def slopes(self) -> tuple[float, float]:
        return 0, math.inf

    @property
    def steepest(self) -> float:
        """Extrapolated from chords at two scales. If they disagree, it is taken as infinite."""
        u = np.array([1e-6, 1e-7])
        far, near = 2 * self(u) / u - self(2 * u) / (2 * u)
        return float(far) if abs(far - near) <= 1e-6 * far else math.inf

    def __repr__(self) -> str:
        return str(getattr(self.function, "__name__", None) or repr(self.function))
