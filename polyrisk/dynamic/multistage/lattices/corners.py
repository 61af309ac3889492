"""States to try before training, so that a strategy can also decide far from its own paths."""

from itertools import product

import numpy as np

from polyrisk.dynamic.multistage.lattices.program import LatticeProgram
from polyrisk.inputs import Floats

MOST = 6  # variables handed on, beyond which a box has too many corners
FAR = 1e4  # times the size of the data; a bound beyond it stands for none


def corners(program: LatticeProgram) -> list[Floats]:
    """For each stage, the corners of the box that it hands on, and a step along each open side."""
    found = []
    for layer, handed in zip(program.layers[:-1], program.handed[1:], strict=False):
        lower = layer.lower[:, handed].min(axis=0) / program.size
        upper = layer.upper[:, handed].max(axis=0) / program.size
        below, above, axes = lower < -FAR, upper > FAR, np.eye(handed.size)
        nearest = np.clip(0, lower, upper)
        low, high = np.where(below, nearest, lower), np.where(above, nearest, upper)
        box = np.vstack([low, high, np.where(axes, high, low)])
        if handed.size <= MOST:
            box = np.array(list(product(*zip(low, high, strict=True))))
        found.append(np.unique(np.vstack([box, axes[above], -axes[below]]), axis=0))
    return found
