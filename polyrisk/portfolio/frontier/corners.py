"""The corners of a convex, piecewise linear frontier, from a solver of its trade-offs.

Between two known points the curve lies below their chord and above their supporting lines.
A solve at the chord's slope either finds a point beyond the chord, or proves it to be an edge.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from polyrisk.inputs import Progress

T = TypeVar("T")
FLAT = 1e-12  # a bend this small, in numbers near 1, is rounding
LONG = 10  # a range of risk that, if it set the tolerance, would blur the useful, lower end


@dataclass(frozen=True, eq=False)
class Support(Generic[T]):
    """A point at which `risk - slope · mean` is proved to be within `gap` of its least.
    An infinite slope stands for the greatest mean."""

    mean: float
    risk: float
    slope: float
    gap: float
    solution: T

    def line(self, mean: float) -> float:
        """A lower bound on the risk at this mean."""
        if self.slope == math.inf:
            return -math.inf
        return self.risk - self.gap + self.slope * (mean - self.mean)


@dataclass(frozen=True, eq=False)
class Curve(Generic[T]):
    """The efficient `corners` by rising mean, whose chords are at most `error` above the true
    curve, and all the `supports` that prove it."""

    corners: tuple[Support[T], ...]
    supports: tuple[Support[T], ...]
    error: float

    def place_of(self, support: Support[T]) -> int:
        """The corner that is nearest to a support, and so on its line."""
        right = bisect_left(self.corners, support.mean, key=lambda corner: corner.mean)
        beside = range(max(right - 1, 0), min(right + 1, len(self.corners)))
        return min(beside, key=lambda k: abs(self.corners[k].mean - support.mean))


def trace(
    solve: Callable[[float], Support[T]],
    least: Support[T],
    top: Support[T],
    tolerance: float,
    progress: Progress | None = None,
) -> Curve[T]:
    """The curve from a point of `least` risk to a `top` one, within `tolerance` of its range of
    risk. If the top's slope is finite, the curve goes on along a ray of that slope.

    The search runs downhill and depth first, so that each solve is near the last.
    """
    done, waiting, supports, error = [top], [least], [least, top], 0.0
    end = top  # the efficient one of the points of greatest mean
    while waiting:
        left, right = waiting[-1], done[-1]
        width, rise = right.mean - left.mean, right.risk - left.risk
        excess = height(left, right) if min(width, rise) > FLAT else 0.0
        # Only an exact edge shows whether an end is efficient, or ties with a better point.
        span = min(end.risk - least.risk, left.risk - least.risk + LONG)
        allowed = 0 if left is least or right is end else tolerance * span
        if excess > max(allowed, FLAT):
            supports.append(found := solve(rise / width))
            excess = depth(left, found, right)
            if excess > FLAT * (1 + found.slope):
                waiting.append(found)
                continue
        if right is end and (width <= FLAT or rise >= top.slope * width - FLAT * (1 + rise)):
            end = left
        error = max(error, excess)
        done.append(waiting.pop())
        if progress and top.mean > least.mean:
            progress((top.mean - left.mean) / (top.mean - least.mean), f"{len(done):,} corners")
    corners = bends(done[done.index(end) :][::-1])
    return Curve(corners, tuple(supports), error + max(s.gap for s in supports))


def height(left: Support[T], right: Support[T]) -> float:
    """How far the chord is above the crossing of the two supporting lines."""
    width = right.mean - left.mean
    slope = (right.risk - left.risk) / width
    below, above = slope - left.slope, right.slope - slope
    return width / (1 / below + 1 / above) if min(below, above) > 0 else 0.0


def depth(left: Support[T], point: Support[T], right: Support[T]) -> float:
    """How far a point is below a chord."""
    share = (point.mean - left.mean) / (right.mean - left.mean)
    return left.risk + share * (right.risk - left.risk) - point.risk


def bends(points: list[Support[T]]) -> tuple[Support[T], ...]:
    """The points less those that are dominated, and those inside an edge."""
    kept: list[Support[T]] = []
    for point in points:
        while kept and point.risk <= kept[-1].risk + FLAT and point.mean >= kept[-1].mean - FLAT:
            kept.pop()
        if kept and point.mean <= kept[-1].mean + FLAT:
            continue
        while len(kept) > 1 and depth(kept[-2], kept[-1], point) <= FLAT / 10:
            kept.pop()
        kept.append(point)
    return tuple(kept)
