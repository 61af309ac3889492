"""The curvature of the risks in the weights, in no more memory than the table's."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from polyrisk.inputs import Floats, Ints
from polyrisk.lp.measures.terms import Curvature
from polyrisk.lp.methods.cuts.bundle import Bundle
from polyrisk.lp.outcomes import Outcomes

_CHUNK = 2_000_000  # entries of the table that are copied at a time


@dataclass(frozen=True, eq=False)
class Hessian:
    """`matrix` plus a diagonal `ridge`. If the table is `wide`, it is `matrixᵀ matrix` instead."""

    matrix: Floats
    ridge: Floats
    wide: bool

    def __add__(self, other: "Hessian") -> "Hessian":
        pair = self.matrix, other.matrix
        matrix = np.vstack(pair) if self.wide else np.add(*pair)
        return Hessian(matrix, self.ridge + other.ridge, self.wide)

    def __mul__(self, factor: float) -> "Hessian":
        if factor == 1:
            return self
        matrix = self.matrix * (math.sqrt(factor) if self.wide else factor)
        return Hessian(matrix, factor * self.ridge, self.wide)

    def __matmul__(self, v: Floats) -> Floats:
        """Times the weights of a point or a step."""
        x = v[: self.ridge.size]
        product = self.matrix @ x
        return np.asarray((product @ self.matrix if self.wide else product) + self.ridge * x)

    def along(self, v: Floats) -> float:
        return float(v[: self.ridge.size] @ (self @ v))

    def damped(self, damping: float) -> "Hessian":
        return replace(self, ridge=self.ridge + damping)

    def block(self, weights: Ints) -> Floats:
        columns = self.matrix.take(weights, axis=1)
        square = columns.T @ columns if self.wide else columns.take(weights, axis=0)
        square.flat[:: weights.size + 1] += self.ridge[weights]
        return np.asarray(square)

    def dense(self) -> Floats:
        return self.block(np.arange(self.ridge.size))


def hessian(bundle: Bundle, v: Floats, prices: Floats) -> Hessian:
    """Of the parts without rows, each at its price."""
    outcomes = bundle.program.outcomes
    z, found = outcomes(v), []
    for part, price in ((bundle.parts[k], prices[k]) for k in bundle.curved):
        for term in part.terms:
            with np.errstate(all="ignore"):
                one = _in_weights(term.curvature(part.seen(z), outcomes.p), price, outcomes)
            found += [one] if np.isfinite(one.ridge).all() else []
    return sum(found[1:], found[0]) if found else _in_weights(Curvature(0 * z), 0, outcomes)


def covariance(bundle: Bundle, v: Floats) -> Hessian:
    """The returns' covariance over the standard deviation at v: a risk's typical curvature."""
    outcomes = bundle.program.outcomes
    square = _in_weights(Curvature(outcomes.p, centred=True), 1, outcomes)
    return square * (1 / (math.sqrt(max(square.along(v), 0)) + 0.01))


def _in_weights(curvature: Curvature, price: float, outcomes: Outcomes) -> Hessian:
    n, chunks = outcomes.means.size, _roots(curvature, price / outcomes.scale**2, outcomes)
    if n > outcomes.p.size:
        roots = np.vstack([np.zeros((0, n)), *chunks])
        return Hessian(roots, 1e-10 * np.einsum("ij,ij->j", roots, roots), wide=True)
    square = sum((roots.T @ roots for roots in chunks), np.zeros((n, n)))
    return Hessian(square, 1e-10 * square.diagonal(), wide=False)


def _roots(curvature: Curvature, factor: float, outcomes: Outcomes) -> Iterator[Floats]:
    """Blocks of rows whose squares add up to the curvature: the returns less their flat part."""
    weights, flat, centred, groups = curvature
    returns, centre = outcomes.returns, centred * outcomes.means
    if not np.isfinite(weights).all() or not weights.any():
        return
    used = np.flatnonzero(weights > 1e-12 * weights.max())
    if groups is not None:
        pools = np.unique(groups[used], return_inverse=True)[1]
        shares = weights[used] / np.bincount(pools, weights[used])[pools]
        means = scipy.sparse.csr_array((shares, (pools, np.arange(used.size)))) @ returns[used]
    else:
        basis = np.reshape(flat, (-1, weights.size))
        weighted = basis * weights
        moments = weighted @ returns - np.outer(weighted.sum(axis=1), centre)
        fit = np.linalg.lstsq(weighted @ basis.T, moments, 1e-12)[0] if flat else moments
    step = max(_CHUNK // centre.size, 1)
    for chunk in (slice(first, first + step) for first in range(0, used.size, step)):
        rows = used[chunk]
        roots = np.asarray(returns[rows], dtype=float)
        roots -= basis[:, rows].T @ fit + centre if groups is None else means[pools[chunk]]
        roots *= np.sqrt(factor * weights[rows])[:, None]
        yield roots
