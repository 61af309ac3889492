"""The Newton system, reduced to one dense Cholesky factor of the table's shorter side.

With a weight for each inequality it reads `(H + Cᵀ D C) du - linesᵀ dλ = g` and `lines du = r`.
The blocks are eliminated onto the weights, which leaves `Rᵀ W R` and a diagonal. The scalars and
the lines are few, and form a border.
"""

from contextlib import suppress

import numpy as np
import scipy

from polyrisk.inputs import Floats
from polyrisk.lp.methods.interior.blocks import Chain
from polyrisk.lp.methods.interior.form import Form

_RIGID = 1e40  # on the diagonal of a variable that cannot move
_DAMPING = 1e-11  # and of one that nothing holds
_MARGINS = 1e-15, 1e-13, 1e-11, 1e-8


class System:
    def __init__(self, form: Form, weights: Floats, hessian: Floats | None = None) -> None:
        self.form, scalars = form, form.scalars
        diagonal = np.where(form.fixed, _RIGID, _DAMPING)
        diagonal += np.bincount(form.bounded, weights[form.bounds], form.size)
        diagonal[form.outcomes] = 0
        if hessian is not None and hessian.ndim == 1:  # a diagonal one
            diagonal[form.weights], hessian = diagonal[form.weights] + hessian, None
        for block in form.blocks:
            block.factor(weights, diagonal)
        self._diagonal = diagonal
        self._factor(hessian)
        count = scalars.stop - scalars.start
        units = np.eye(form.size, count, -scalars.start)
        columns = (form.transpose @ (weights[:, None] * (form.inequalities @ units))).T
        columns[:, scalars] += np.diag(np.where(form.fixed[scalars], _RIGID, _DAMPING))
        self._border = np.vstack([columns, form.lines])
        corner = np.zeros((len(self._border), len(self._border)))
        corner[:, :count] = self._border[:, scalars]
        corner[:count, count:] = form.lines[:, scalars].T
        self._responses = self._within(self._border)
        corner -= self._border @ self._responses.T
        corner[count:, count:] -= 1e-15 * np.eye(len(form.lines))  # lines may repeat each other
        self._corner = scipy.linalg.lapack.dgetrf(corner)[:2] if corner.size else None

    def _factor(self, hessian: Floats | None) -> None:
        form, returns = self.form, self.form.returns
        own, seen = self._diagonal[form.weights], self._diagonal[form.outcomes]
        chains = [block for block in form.blocks if isinstance(block, Chain)]
        # The inverse of a sum of blocks is dense, so the wide side serves one chain on its own.
        single = not chains or (len(chains) == 1 and not seen.any())
        self.wide = 0 < 1.2 * seen.size < own.size and hessian is None and single
        if not self.wide:
            roots = (chain.roots(returns) for chain in chains)
            rest = sum((one.T @ one for one in roots), 0 if hessian is None else hessian)
            gram, weights, diagonal = form.tall, seen, own
        elif chains:
            gram, weights, diagonal, rest = form.wide, 1 / own, seen, chains[0].compliance()
            self._complied, self._compliances = chains[0].complied, rest.diagonal()
        else:
            gram, weights, diagonal, rest = form.wide, 1 / own, 1 / seen, 0
            self._complied, self._compliances = lambda sides: sides / seen, diagonal
        if gram.rough:
            square, rounding = gram(weights)
            with suppress(np.linalg.LinAlgError):
                self._cholesky = _cholesky(square + rest, diagonal, _MARGINS[:1])
                if (self._cholesky.diagonal() ** 2 > 1e3 * rounding).all():
                    return
            gram.rough = False  # some columns are nearly sums of others
        self._cholesky = _cholesky(gram(weights)[0] + rest, diagonal, _MARGINS)

    def _divided(self, sides: Floats) -> Floats:
        if sides.ndim == 2 and (len(sides) > 8 or sides.shape[1] < 100):
            return np.asarray(scipy.linalg.lapack.dpotrs(self._cholesky, sides.T)[0].T)
        if sides.ndim == 2:  # one by one stays in one thread, beside numpy's own
            return np.array([self._divided(side) for side in sides]).reshape(sides.shape)
        solve = scipy.linalg.blas.dtrsv
        return np.asarray(solve(self._cholesky, solve(self._cholesky, sides, trans=1)))

    def _within(self, sides: Floats) -> Floats:
        """The steps if the border stood still."""
        form, steps = self.form, sides.copy()
        if not steps.size:
            return steps
        x, z, returns = form.weights, form.outcomes, form.returns
        for block in form.blocks:
            block.reduce(steps)
        if self.wide:
            own = self._diagonal[x]
            duals = self._divided((steps[..., x] / own) @ returns.T - self._complied(steps[..., z]))
            steps[..., x] = (steps[..., x] - duals @ returns) / own
            # A heavy weight would magnify the rounding in R dx, so there the dual gives dz.
            heavy = self._cholesky.diagonal() ** 2 > 2 * self._compliances
            steps[..., z] = np.where(
                heavy, self._complied(steps[..., z] + duals), steps[..., x] @ returns.T
            )
        else:
            steps[..., x] = self._divided(steps[..., x] + steps[..., z] @ returns)
            steps[..., z] = steps[..., x] @ returns.T
        steps[..., form.scalars] = 0
        for block in reversed(form.blocks):
            block.restore(steps)
        steps[..., form.values] /= self._diagonal[form.values]
        return steps

    def solve(self, gradient: Floats, residuals: Floats) -> tuple[Floats, Floats]:
        """du and dλ."""
        scalars, step = self.form.scalars, self._within(gradient)
        if self._corner is None:
            return step, residuals
        sides = np.append(gradient[scalars], residuals) - self._border @ step
        border = scipy.linalg.lapack.dgetrs(*self._corner, sides)[0]
        step -= border @ self._responses
        count = scalars.stop - scalars.start
        step[scalars] = border[:count]
        return step, -border[count:]


def _cholesky(square: Floats, diagonal: Floats, margins: tuple[float, ...]) -> Floats:
    """The upper factor, in Fortran's order. Rounding can spoil a matrix that is barely positive."""
    total = square.diagonal() + diagonal
    for margin in margins:
        np.fill_diagonal(square, total * (1 + margin))
        try:
            return np.asarray(np.linalg.cholesky(square).T, dtype=float)
        except np.linalg.LinAlgError:
            continue
    raise np.linalg.LinAlgError("the normal equations are not positive")
