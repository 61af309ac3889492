"""How far a stated frontier can be from the true one, given lines that are proved to be below it.

The corners obey the rules, so by convexity the true curve is on or below their chords.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polyrisk.audits.stored import Mismatch, Stored
from polyrisk.inputs import Floats
from polyrisk.portfolio.frontier.corners import Support
from polyrisk.portfolio.frontier.sandwich import chord_error


class Line(NamedTuple):
    """Everything within the rules has `risk >= level + slope · mean`. It touches a `corner`."""

    corner: int
    slope: float
    level: float

    def at(self, mean: float) -> float:
        return self.level + self.slope * mean


def read_place(stored: Stored, corners: int) -> tuple[int, float]:
    """The corner and the slope of a stored line."""
    corner, slope = stored["corner"].number(), stored["slope"].number()
    if corner not in range(corners) or slope < 0:
        raise Mismatch(f"{stored.path} needs one of the corners, and a slope of at least 0")
    return int(corner), slope


def proved_error(means: Floats, risks: Floats, lines: Sequence[Line], ray: bool = False) -> float:
    """It also covers every mean below the first corner's, and the start of a `ray`."""
    if (np.diff(means) <= 0).any() or (np.diff(risks) <= 0).any():
        raise Mismatch("the corners do not rise in both risk and expected return")
    if not (flat := [line.level for line in lines if line.slope == 0]):
        raise Mismatch("the evidence has no line of slope 0, which would bound the least risk")
    points = [Support(m, r, 0, 0, None) for m, r in zip(means, risks, strict=True)]
    below = [Support(0, line.level, line.slope, 0, None) for line in lines]
    beyond = risks[-1] - steepest(lines).at(means[-1]) if ray else 0
    return float(max(chord_error(points, below), risks[0] - max(flat), beyond))


def steepest(lines: Sequence[Line]) -> Line:
    return max(lines, key=lambda line: (line.slope, line.level))


def corner_gaps(means: Floats, risks: Floats, lines: Sequence[Line], top: float) -> Floats:
    """How far each corner is from its own bound. `top` is the gap of the greatest mean."""
    gaps = np.append(np.full(means.size - 1, np.inf), abs(top))
    for line in lines:
        k = line.corner
        gaps[k] = min(gaps[k], abs(risks[k] - line.at(means[k])))
    return gaps
