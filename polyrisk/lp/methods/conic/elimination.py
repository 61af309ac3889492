"""Newton's equations under convex rules, reduced to the interior point method's own `System`.

The rules add `Aᵀ D A` to its matrix, over the weights and the extra variables. Either class
eliminates the extras, and `solve` gives the steps of the form's unknowns, the extras and the lines'
duals.
"""

import numpy as np
import scipy

from polyrisk.inputs import Floats
from polyrisk.lp.methods.conic.cones import Orthant
from polyrisk.lp.methods.conic.rules import ConicRules
from polyrisk.lp.methods.interior.form import Form
from polyrisk.lp.methods.interior.system import System

_MARGIN, _DAMPING = 1e-14, 1e-11  # on the diagonal, against rounding and for what nothing holds


class Dense:
    """Any rules. They leave a full Hessian on the weights."""

    def __init__(
        self, form: Form, rules: ConicRules, cones: list[Orthant], hessian: Floats | None
    ) -> None:
        n = rules.weights
        square = np.zeros((n + rules.extras,) * 2)
        for block, cone in zip(rules.blocks, cones[1:], strict=True):
            square[block.places] += block.square(cone)
        np.fill_diagonal(square, square.diagonal() * (1 + _MARGIN) + _DAMPING)
        self._n, self._root = n, np.linalg.cholesky(square[n:, n:]).T
        self._coupling = np.linalg.solve(self._root.T, square[n:, :n])
        left = square[:n, :n] - self._coupling.T @ self._coupling
        self._system = System(form, cones[0].diagonal, left if hessian is None else left + hessian)

    def _divided(self, sides: Floats, trans: int = 0) -> Floats:
        """dtrsv stays in one thread. scipy's other threads would fight numpy's for the cores."""
        if not sides.size:
            return sides
        return np.asarray(scipy.linalg.blas.dtrsv(self._root, sides, trans=trans))

    def solve(self, side: Floats, extra: Floats, lines: Floats) -> tuple[Floats, Floats, Floats]:
        extra = self._divided(extra, trans=1)
        side[: self._n] -= extra @ self._coupling
        du, dprices = self._system.solve(side, lines)
        return du, self._divided(extra - self._coupling @ du[: self._n]), dprices


class Bordered:
    """Rules that are sums over the assets, as norms and entropy are. They leave a diagonal on the
    weights, and a border of the sums and the hubs, so a wide table still factors its short side."""

    def __init__(
        self, form: Form, rules: ConicRules, cones: list[Orthant], hessian: Floats | None
    ) -> None:
        assert rules.layout is not None
        n, (sums, hubs, leaves) = rules.weights, rules.layout
        roots, weights = rules.roots(cones[1:])
        rest = roots[~sums]
        square = (rest.T @ rest.multiply(weights[~sums, None])).tocsr()
        square += scipy.sparse.diags_array(_MARGIN * np.abs(square.diagonal()) + _DAMPING)
        summed = roots[sums].toarray() * np.sqrt(np.abs(weights[sums, None]))
        border = np.vstack([square[hubs].toarray(), summed])
        corner = np.diag(np.append(0 * hubs, np.where(weights[sums] < 0, 1.0, -1.0)))
        corner[:, : hubs.size], corner[: hubs.size] = border[:, hubs], border[:, hubs].T

        self._n, self._hubs, self._leaves, own = n, hubs - n, leaves - n, square[leaves]
        try:
            self._divided = scipy.sparse.linalg.splu(own[:, leaves].tocsc()).solve
        except RuntimeError as error:
            raise np.linalg.LinAlgError(error) from error
        self._coupling, self._spread = own[:, :n], self._divided(border[:, leaves].T)
        left = square.diagonal()[:n] - self._coupling.T @ self._divided(self._coupling.sum(axis=1))
        self._border = border[:, :n] - self._spread.T @ self._coupling
        corner -= border[:, leaves] @ self._spread

        left = left if hessian is None else hessian + np.diag(left)
        self._system, still = System(form, cones[0].diagonal, left), np.zeros(len(form.lines))
        pushes = np.pad(self._border, ((0, 0), (0, form.size - n)))
        responses = [np.concatenate(self._system.solve(push, still)) for push in pushes]
        self._responses = np.reshape(responses, (len(pushes), form.size + still.size))
        self._corner = corner - self._border @ self._responses[:, :n].T

    def solve(self, side: Floats, extra: Floats, lines: Floats) -> tuple[Floats, Floats, Floats]:
        n, own = self._n, extra[self._leaves]
        side[:n] -= self._divided(own) @ self._coupling
        step, sides = np.concatenate(self._system.solve(side, lines)), -own @ self._spread
        sides[: self._hubs.size] += extra[self._hubs]
        border = np.linalg.solve(self._corner, sides - self._border @ step[:n])
        du, dprices = np.split(step - border @ self._responses, [side.size])
        dextras = np.empty(extra.size)
        dextras[self._hubs] = border[: self._hubs.size]
        dextras[self._leaves] = self._divided(own - self._coupling @ du[:n]) - self._spread @ border
        return du, dextras, dprices
