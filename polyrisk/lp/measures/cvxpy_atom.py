"""A risk inside users' cvxpy models. Importing this module imports cvxpy.

cvxpy's own `partial_optimize` would do, but it fails beside quadratic terms, and it finds
each value by another solve, to that solver's absolute tolerance.
"""

from typing import Any, Protocol

import numpy as np
import scipy
from cvxpy.atoms.affine.affine_atom import AffAtom

from polyrisk.inputs import Floats


class Formula(Protocol):
    def value(self, z: Floats, p: Floats) -> Floats: ...

    def density(self, z: Floats, p: Floats) -> Floats: ...


class RiskAtom(AffAtom):  # type: ignore[misc]
    """A solver sees `bound`, whose least value over its own thresholds is the risk of `outcomes`.

    The value comes from the direct formula instead, so it is the true risk even where a slack
    limit gave the solver no reason to find the best thresholds.
    """

    def __init__(self, bound: Any, outcomes: Any, measure: Formula, p: Floats) -> None:
        self.measure, self.p = measure, p
        super().__init__(bound, outcomes)

    def get_data(self) -> list[Any]:
        return [self.measure, self.p]

    def name(self) -> str:
        return f"({self.measure!r})({self.args[1].name()})"

    def shape_from_args(self) -> tuple[()]:
        return ()

    def sign_from_args(self) -> tuple[bool, bool]:
        return False, False

    def is_atom_concave(self) -> bool:
        return bool(self.args[0].is_affine())

    def is_incr(self, idx: int) -> bool:
        return idx == 0

    def is_decr(self, idx: int) -> bool:
        return idx == 1

    def numeric(self, values: list[Any]) -> Floats:
        return self.measure.value(np.asarray(values[1], dtype=float), self.p)

    def _grad(self, values: list[Any]) -> list[Any]:
        q = self.measure.density(np.asarray(values[1], dtype=float), self.p)
        return [scipy.sparse.csc_array((1, 1)), scipy.sparse.csc_array(-q[:, None])]

    def graph_implementation(
        self, arg_objs: list[Any], shape: tuple[int, ...], data: object = None
    ) -> tuple[Any, list[Any]]:
        return arg_objs[0], []
