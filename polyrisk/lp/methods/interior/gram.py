"""The product `Aᵀ diag(w) A`, where the interior point method spends most of its time."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polyrisk.inputs import Floats

_WORTHWHILE = 10_000_000  # multiplications
_HEAVY = 30  # times the weight of the rows that, with the heavier ones, surely span the space


class Gram:
    """Light rows are multiplied in single precision, which is twice as fast. They only steer the
    steps: every residual, and so the answer, is exact."""

    def __init__(self, matrix: Floats) -> None:
        self._matrix = matrix
        self.rough = matrix.size * matrix.shape[1] > _WORTHWHILE

    @cached_property
    def _single(self) -> tuple[NDArray[Any], NDArray[Any]]:
        single = np.ascontiguousarray(self._matrix, np.float32)
        return single, np.empty_like(single)

    def __call__(self, weights: Floats) -> tuple[Floats, Floats | float]:
        """The product, and the rounding that single precision may have left on its diagonal."""
        matrix, rest = self._matrix, max(weights.size - 3 * self._matrix.shape[1] // 2, 0)
        level = np.partition(weights, rest)[rest] if self.rough else 0
        if not level:
            return _square(matrix * np.sqrt(weights)[:, None]), 0.0
        heavy, (single, scaled) = weights > _HEAVY * level, self._single
        # Tinier numbers would be subnormal, and slow.
        shares = np.where(heavy | (weights < 1e-14 * level), 0, weights / level)
        np.multiply(single, np.sqrt(shares).astype(np.float32)[:, None], out=scaled)
        product = np.multiply(_square(scaled), level, dtype=float)
        rounding = 1e-7 * product.diagonal()
        if heavy.any():
            product += _square(matrix[heavy] * np.sqrt(weights[heavy])[:, None])
        return product, rounding


def _square(roots: Floats) -> Floats:
    return roots.T @ roots
