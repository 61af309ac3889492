"""A curved frontier, held between chords above it and supporting lines below it.

Each support is proved only to within its gap, so the search stops at that noise, and the error
is measured afterwards between the chords and the lines that were really found.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from polyrisk.inputs import Progress
from polyrisk.portfolio.frontier.corners import LONG, Curve, Support, T, bends, depth, height

NOISE = 1e-8  # no solve can be relied on to show a smaller bend
THIN = 1e-7  # means this close count as one; a curve can end upright, where no slope reaches


def approximate(
    solve: Callable[[float], Support[T]],
    least: Support[T],
    top: Support[T],
    tolerance: float,
    progress: Progress | None = None,
) -> Curve[T]:
    """As `trace`, for a curve without corners. The error holds up to the last point."""
    done, waiting, supports = [top], [least], [least, top]
    while waiting:
        left, right = waiting[-1], done[-1]
        width, rise = right.mean - left.mean, right.risk - left.risk
        noise = NOISE + 2 * (left.gap + right.gap)
        span = min(done[0].risk - least.risk, left.risk - least.risk + LONG)
        # The first point may tie with a better one, which only a close look shows.
        allowed = noise if left is least else max(noise, tolerance * span - noise)
        if width > THIN and rise > noise and height(left, right) > allowed:
            supports.append(found := solve(rise / width))
            if right.slope == math.inf and found.mean >= right.mean - THIN:
                done[-1] = found
                continue
            if left.mean < found.mean < right.mean and depth(left, found, right) > noise / 2:
                waiting.append(found)
                continue
        if right is done[0] and width <= THIN and rise > 0:
            done.pop()
        done.append(waiting.pop())
        if progress and top.mean > least.mean:
            share = (top.mean - left.mean) / (top.mean - least.mean)
            progress(min(max(share, 0), 1), f"{len(done):,} points")
    first = next(k for k, s in enumerate(done) if s.risk <= least.risk + least.gap + NOISE / 10)
    points = bends(done[first::-1])
    return Curve(points, tuple(supports), chord_error(points, supports))


def chord_error(points: Sequence[Support[T]], supports: Sequence[Support[T]]) -> float:
    """The most by which the chords lie above the highest line. That is at a point, or where one
    line takes over from another."""
    highest: list[Support[T]] = []
    for line in sorted(supports, key=lambda s: (s.slope, -s.line(0))):
        if line.slope == math.inf or (highest and line.slope == highest[-1].slope):
            continue
        while len(highest) > 1 and _crossing(highest[-2], line) <= _crossing(*highest[-2:]):
            highest.pop()
        highest.append(line)
    means, risks = np.array([(point.mean, point.risk) for point in points]).T
    crossings = np.array(list(map(_crossing, highest, highest[1:])))
    at = np.append(means, crossings.clip(means[0], means[-1]))
    below = [highest[k].line(m) for k, m in zip(np.searchsorted(crossings, at), at, strict=True)]
    return float((np.interp(at, means, risks) - below).max(initial=0))


def _crossing(flatter: Support[T], steeper: Support[T]) -> float:
    return (flatter.line(0) - steeper.line(0)) / (steeper.slope - flatter.slope)
