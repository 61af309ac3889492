"""The variables that belong to one scenario or one asset, eliminated from the Newton system.

Each block hangs on a *port*: the outcomes, the weights, or another block's variables. Given a
weight for each inequality, `factor` adds what the block leaves on its port's diagonal. `reduce`
then moves right-hand sides onto the port, and `restore` finds the block's steps from the port's.
Right-hand sides and steps run along the last axis.
"""

from itertools import accumulate

import numpy as np
import scipy

from polyrisk.inputs import Floats


class Epigraph:
    """Variables s with one or two rows each, of the form `s + slope · port >= ...`."""

    def __init__(self, own: slice, port: slice, *rows: tuple[slice, Floats | float]) -> None:
        self.own, self.port, self._rows = own, port, rows

    def factor(self, weights: Floats, diagonal: Floats) -> None:
        (first, a), (second, b) = self._rows[0], self._rows[-1]
        one, other = weights[first], weights[second] * (len(self._rows) - 1)
        bound = diagonal[self.own]
        self._pivot = one + other + bound
        self._pull = (a * one + b * other) / self._pivot
        # Written without a difference, which would lose the small weight beside the large.
        left = (a - b) ** 2 * one * other + bound * (a * a * one + b * b * other)
        diagonal[self.port] += left / self._pivot

    def reduce(self, sides: Floats) -> None:
        sides[..., self.port] -= self._pull * sides[..., self.own]

    def restore(self, steps: Floats) -> None:
        steps[..., self.own] /= self._pivot
        steps[..., self.own] -= self._pull * steps[..., self.port]


class Chain:
    """Drawdowns d with the rows `d[t] - d[t - 1] + z[t] >= 0`, which make a tridiagonal block."""

    def __init__(self, own: slice, port: slice, rows: slice) -> None:
        self.own, self.port, self._rows = own, port, rows

    def factor(self, weights: Floats, diagonal: Floats) -> None:
        self._links, self._diagonal = weights[self._rows], diagonal[self.own]
        self._pivots = _pivots(self._diagonal, self._links)

    def roots(self, returns: Floats) -> Floats:
        """A matrix whose square is what the block leaves on the weights."""
        inverse, links = 1 / self._diagonal, 1 / self._links
        pivots = _pivots(links, np.append(0, inverse[:-1])) + np.append(
            0 * inverse[1:], inverse[-1]
        )
        band = np.array([pivots, -inverse / pivots])  # a unit diagonal spares LAPACK the divisions
        roots: Floats = scipy.linalg.lapack.dtbtrs(band, returns, uplo="L", diag="U")[0]
        roots *= pivots[:, None] ** -0.5
        return roots

    def compliance(self) -> Floats:
        """The inverse of what the block leaves on the outcomes, which is tridiagonal."""
        inverse = 1 / self._diagonal
        beside, own = (
            np.diag(inverse[:-1], 1),
            1 / self._links + inverse + np.append(0, inverse[:-1]),
        )
        return np.asarray(np.diag(own) - beside - beside.T)

    def complied(self, sides: Floats) -> Floats:
        """The sides times `compliance`, by differences."""
        return sides / self._links - np.diff(np.diff(sides, append=0) / self._diagonal, prepend=0)

    def _solved(self, sides: Floats) -> Floats:
        below = -self._links[1:] / self._pivots[:-1]
        if not below.size:
            return sides / self._pivots
        return np.asarray(scipy.linalg.lapack.dpttrs(self._pivots, below, sides.T)[0].T)

    def reduce(self, sides: Floats) -> None:
        own = self._solved(sides[..., self.own])
        sides[..., self.port] -= self._links * np.diff(own, prepend=0)

    def restore(self, steps: Floats) -> None:
        pulls = np.diff(self._links * steps[..., self.port], append=0)
        steps[..., self.own] = self._solved(steps[..., self.own] + pulls)


def _pivots(diagonal: Floats, links: Floats) -> Floats:
    """Those of `diag + Bᵀ diag(links) B`, for the differences B, summed from positive parts."""
    pairs = zip(diagonal[1:].tolist(), links[1:].tolist(), strict=True)
    first = float(diagonal[0] + links[0])
    rest = accumulate(pairs, lambda r, dl: dl[0] + dl[1] * r / (dl[1] + r), initial=first)
    return np.asarray(np.fromiter(rest, float, diagonal.size) + np.append(links[1:], 0))
