"""Mehrotra's interior point method for `min ρ(x) - shares @ log x`, where ρ is polyhedral.

ρ(x) is the greatest `y @ losses @ x` over a polytope. At the optimum `x · (y @ losses)` equals
the shares, which is one more complementarity condition beside those of the polytope's bounds.
The normal equations are assets by assets.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy

from polyrisk.inputs import Floats
from polyrisk.lp.highs.model import Sparse

_ITERATIONS = 100
_PATIENCE = 3  # steps without progress, once rounding has begun to tell


class Losses(NamedTuple):
    """The polytope `0 <= y <= caps`, `matrix @ y = sides`, and each asset's loss for each y."""

    losses: Floats
    matrix: Sparse
    sides: Floats
    caps: Floats


def balance(
    risk: Losses, shares: Floats, start: Floats, hessian: Floats | None = None
) -> tuple[Floats, Floats]:
    """The optimal x and y. `start` is a positive x whose risk is near 1. A `hessian` adds its
    curvature around the start."""
    used, y = risk.caps > 0, np.zeros(risk.caps.size)
    if not used.all():
        risk = Losses(risk.losses[used], risk.matrix[:, used], risk.sides, risk.caps[used])
    path = _Path(risk, shares, start, hessian)
    least, x, stalled = np.inf, start, 0
    for _ in range(_ITERATIONS):
        if (error := path.error()) < least:
            least, x, y[used], stalled = error, path.x.copy(), path.y, 0
        elif least < 1e-8:
            stalled += 1
        if least < 1e-14 or stalled == _PATIENCE or not path.advance():
            break
    return x, y


class _Path:
    """`left` holds x, y and the room under the caps. `right` holds their partners: the marginal
    risks, and the multipliers of y's bounds. The products tend to the shares and to 0."""

    def __init__(self, risk: Losses, shares: Floats, start: Floats, hessian: Floats | None) -> None:
        self.centre, self.hessian = start, hessian
        self.losses, self.sides, self.shares = risk.losses, risk.sides, shares
        self.matrix: Any = risk.matrix.toarray() if risk.sides.size <= 30 else risk.matrix
        self.capped = np.flatnonzero(np.isfinite(risk.caps))
        self.n, self.m = shares.size, risk.caps.size
        y, loss = np.minimum(risk.caps / 2, 1 / self.m), risk.losses @ start
        self.left = np.concatenate([start, y, (risk.caps - y)[self.capped]])
        bounds = np.append(np.maximum(-loss, 0), np.maximum(loss[self.capped], 0)) + 1
        self.right = np.append(shares / start, bounds)
        self.goal = np.append(shares, 0 * bounds)
        self.thresholds, self._work = np.zeros(risk.sides.size), np.empty((2, self.m, self.n))

    @property
    def x(self) -> Floats:
        return self.left[: self.n]

    @property
    def y(self) -> Floats:
        return self.left[self.n : self.n + self.m]

    def _netted(self, values: Floats, sign: float) -> Floats:
        """For each y, the value at its floor plus `sign` times that at its cap."""
        total = values[self.n : self.n + self.m].copy()
        total[self.capped] += sign * values[self.n + self.m :]
        return total

    def _bent(self, dx: Floats) -> Floats | float:
        return 0.0 if self.hessian is None else self.hessian @ dx

    def error(self) -> float:
        """How far the point is from optimal. It keeps the residuals for the next step."""
        self.marginal = self.y @ self.losses + self._bent(self.x - self.centre)
        self.dual = self.losses @ self.x - self.thresholds @ self.matrix
        self.dual += self._netted(self.right, -1)
        self.primal = self.sides - self.matrix @ self.y
        gap = self.left[self.n :] @ self.right[self.n :] + np.abs(self.dual) @ self.y
        missed = np.abs(self.x * self.marginal - self.shares).sum()
        return float(gap + missed + np.abs(self.primal).max(initial=0))

    def advance(self) -> bool:
        """One predictor and corrector. False if rounding has left no step to take."""
        try:
            direction = self._newton()
        except (np.linalg.LinAlgError, RuntimeError):
            return False
        n, products = self.n, self.left * self.right
        left, right, _ = direction(self.goal - products)
        step, mean = self._reach(left, right), products[n:].mean()
        hoped = ((self.left + step * left) * (self.right + step * right))[n:].mean()
        centre = mean * max((hoped / mean) ** 3, 1e-6)
        left, right, thresholds = direction(self.goal + centre - products - step * left * right)
        step = min(1, 0.99 * self._reach(left, right, 2))
        self.left, self.right = self.left + step * left, self.right + step * right
        self.thresholds += step * thresholds
        return bool(np.isfinite(self.left).all())

    def _reach(self, left: Floats, right: Floats, most: float = 1) -> float:
        return 1 / max(1 / most, -(left / self.left).min(), -(right / self.right).min())

    def _newton(self) -> Callable[[Floats], tuple[Floats, Floats, Floats]]:
        """The step that changes the products by given amounts, and removes the residuals."""
        n, losses, matrix, ratios = self.n, self.losses, self.matrix, self.right / self.left
        d = 1 / (self._netted(ratios, 1) + 1e-13)
        near = self.left[n:] @ self.right[n:] < 1e-4
        # Taking out the thresholds first keeps the normal matrix a sum of squares.
        weighted = matrix * d
        rows = _factored(weighted @ matrix.T)
        through = rows(weighted @ losses)
        net, root = self._work  # fresh tables would cost more than the arithmetic
        dense = isinstance(matrix, np.ndarray)
        np.subtract(
            losses, np.dot(matrix.T, through, out=net) if dense else matrix.T @ through, net
        )
        np.multiply(net, np.sqrt(d)[:, None], out=root)
        normal = root.T @ root + (0 if self.hessian is None else self.hessian)
        normal[np.diag_indices(n)] = normal.diagonal() * (1 + 1e-15) + ratios[:n]
        factor, divided = np.linalg.cholesky(normal).T, scipy.linalg.blas.dtrsv

        def solve(pull: Floats, marginal: Floats, primal: Floats) -> tuple[Floats, Floats, Floats]:
            shift = rows(weighted @ pull - primal)
            dy = d * (pull - shift @ matrix)
            dx = divided(factor, divided(factor, marginal - dy @ losses, trans=1))
            return dx, dy + d * (net @ dx), shift + through @ dx

        def direction(change: Floats) -> tuple[Floats, Floats, Floats]:
            wanted = change / self.left
            marginal = self.right[:n] - self.marginal + wanted[:n]
            dx, dy, dt = solve(self.dual + self._netted(wanted, -1), marginal, self.primal)
            if near:  # where the equations lose digits, one round of refinement restores them
                missed = marginal - dy @ losses - ratios[:n] * dx - self._bent(dx)
                ex, ey, et = solve(0 * d, missed, self.primal - matrix @ dy)
                dx, dy, dt = dx + ex, dy + ey, dt + et
            left = np.concatenate([dx, dy, -dy[self.capped]])
            return left, wanted - ratios * left, dt

        return direction


def _factored(square: Any) -> Callable[[Floats], Floats]:
    """A solver for a positive semidefinite matrix, dense or sparse. Rows may be empty or repeat."""
    ridge = 1e-15 * square.diagonal() + (square.diagonal() == 0)
    if isinstance(square, np.ndarray):
        return np.linalg.inv(square + np.diag(ridge)).dot
    lu = scipy.sparse.linalg.splu((square + scipy.sparse.diags_array(ridge)).tocsc())
    return lu.solve  # type: ignore[no-any-return]
