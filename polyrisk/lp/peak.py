"""The part of a risk that depends on the weights themselves: a multiple of the largest."""

from dataclasses import dataclass

import numpy as np

from polyrisk.inputs import Floats


@dataclass(frozen=True, eq=False)
class Peak:
    """`weight · max |x - centre|`, where x is the first variables.

    A witness is a u with `Σ |u| <= 1`, since the peak is then at least `weight · u @ (x - centre)`.
    """

    weight: float
    centre: Floats

    def value(self, v: Floats) -> float:
        return self.weight * float(np.abs(v[: self.centre.size] - self.centre).max())

    def witness(self, v: Floats) -> Floats:
        """Positions that tie for the largest share it equally."""
        x = v[: self.centre.size] - self.centre
        largest = np.abs(x) >= np.abs(x).max() * (1 - 1e-12)
        return np.asarray(np.sign(x) * largest / largest.sum())

    def violation(self, u: Floats) -> float:
        return float(np.abs(u).sum() - 1)

    def parts(self, u: Floats, v: Floats) -> Floats:
        """Each position's part of the bound that the witness gives."""
        return self.weight * u * (v[: u.size] - self.centre)
