"""The curvature of the risks in the weights, in no more memory than the table's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from polyrisk.inputs import Floats, Ints
from polyrisk.lp.measures.convex_term import Curvature
from polyrisk.lp.outcomes import Outcomes
from polyrisk.lp.program import ProgramRisk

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

    def diagonal(self) -> Floats:
        own = np.vecdot(self.matrix.T, self.matrix.T) if self.wide else self.matrix.diagonal()
        return np.asarray(own + self.ridge)

    def dense(self) -> Floats:
        return self.block(np.arange(self.ridge.size))


class Curver:
    """It finds Hessians on one table. A norm's weights on the scenarios change in few places from
    one point to the next, so each term's last sum of squares is kept, and mended."""

    def __init__(self, outcomes: Outcomes) -> None:
        self._outcomes, self._wide = outcomes, outcomes.means.size > outcomes.p.size
        self._kept: dict[tuple[int, bool], tuple[Floats, Floats]] = {}

    def hessian(self, risks: Sequence[ProgramRisk], prices: Floats, v: Floats) -> Hessian:
        """Of the risks, each at its price."""
        z, p, found = self._outcomes(v), self._outcomes.p, list[Hessian]()
        for risk, price in zip(risks, prices, strict=True):
            if np.ptp(seen := risk.seen(z)) < 1e-9:  # the tip of a cone, as at the benchmark
                found.append(self.covariance(0 * v) * price)
                continue
            for term in risk.terms:
                with np.errstate(all="ignore"):
                    one = self._in_weights(term.curvature(seen, p), price, id(term))
                found += [one] if np.isfinite(one.ridge).all() else []
        return sum(found[1:], found[0]) if found else self._none()

    def covariance(self, v: Floats) -> Hessian:
        """The covariance over the standard deviation at v: a risk's typical curvature."""
        square = self.second_moments()
        return square * (1 / (math.sqrt(max(square.along(v), 0)) + 0.01))

    def second_moments(self) -> Hessian:
        """Of the returns, about their means."""
        return self._in_weights(Curvature(self._outcomes.p, centred=True), 1, 0)

    def _none(self) -> Hessian:
        n = self._outcomes.means.size
        return Hessian(np.zeros((0 if self._wide else n, n)), np.zeros(n), self._wide)

    def _in_weights(self, curvature: Curvature, price: float, key: int) -> Hessian:
        (weights, flat, centred, groups), outcomes = curvature, self._outcomes
        if not 0 < (top := weights.max()) < np.inf:
            return self._none()
        weights = np.where(weights > 1e-12 * top, weights / top, 0)
        factor, centre = price * top / outcomes.scale**2, centred * outcomes.means
        if self._wide or groups is not None:
            roots = _roots(curvature._replace(weights=weights), outcomes.returns, centre)
            roots *= math.sqrt(factor)
            ridge = 1e-10 * np.einsum("ij,ij->j", roots, roots)
            return Hessian(roots if self._wide else roots.T @ roots, ridge, self._wide)
        square = self._squares(weights, centre, (key, centred))
        moments, fit = _fitted(
            np.reshape(flat, (-1, weights.size)), weights, outcomes.returns, centre
        )
        return Hessian(
            factor * (square - moments.T @ fit), 1e-10 * factor * square.diagonal(), False
        )

    def _squares(self, weights: Floats, centre: Floats, key: tuple[int, bool]) -> Floats:
        last, square = self._kept.get(key, (0 * weights, np.zeros((centre.size, centre.size))))
        change = np.where(np.abs(weights - last) > 1e-14, weights - last, 0)
        if 2 * np.count_nonzero(change) > np.count_nonzero(weights):
            change, square = weights, 0 * square
        step = max(_CHUNK // centre.size, 1)
        for sign in (1, -1):
            used = np.flatnonzero(sign * change > 0)
            for rows in (used[first : first + step] for first in range(0, used.size, step)):
                roots = self._outcomes.returns[rows] - centre
                roots *= np.sqrt(sign * change[rows])[:, None]
                square = square + sign * (roots.T @ roots)
        self._kept[key] = weights, square
        return square


def _fitted(
    basis: Floats, weights: Floats, returns: Floats, centre: Floats
) -> tuple[Floats, Floats]:
    """The returns' moments with the flat directions, and their least-squares fit by those."""
    weighted = basis * weights
    moments = weighted @ returns - weighted.sum(axis=1)[:, None] * centre
    fit = np.linalg.lstsq(weighted @ basis.T, moments, 1e-12)[0] if len(basis) else moments
    return moments, fit


def _roots(curvature: Curvature, returns: Floats, centre: Floats) -> Floats:
    """Rows whose squares add up to the curvature: the returns less their flat part."""
    (weights, flat, _, groups), used = curvature, np.flatnonzero(curvature.weights)
    roots = np.ascontiguousarray(returns[used] - centre)
    if groups is None:
        basis = np.reshape(flat, (-1, weights.size))
        roots -= basis[:, used].T @ _fitted(basis, weights, returns, centre)[1]
    else:
        pools = np.unique(groups[used], return_inverse=True)[1]
        shares = weights[used] / np.bincount(pools, weights[used])[pools]
        roots -= (scipy.sparse.csr_array((shares, (pools, np.arange(used.size)))) @ roots)[pools]
    roots *= np.sqrt(weights[used])[:, None]
    return roots
