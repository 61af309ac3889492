"""A convex rule as orders see it: checked at a point, and cut off by its tangents there."""

import pickle
from dataclasses import dataclass
from typing import Any

import numpy as np

from polyrisk.inputs import Floats
from polyrisk.lp.convex_rules import ConvexRule, ConvexRules
from polyrisk.portfolio.orders.target import WEIGHT, Linear, Reading, Table


@dataclass(frozen=True, eq=False)
class Convex:
    """`rule` is None in the copy of a function that cannot be pickled, such as a lambda."""

    name: str
    rule: ConvexRule | None

    def read(self, point: Floats, table: Table | None) -> Reading | None:
        if self.rule is None:
            return None
        x = point[WEIGHT]
        rules = ConvexRules({self.name: self.rule}, x.size, 1)
        if not rules.explicit:
            return None
        fault, readings = rules.read(x)
        broken = not fault <= 1e-9
        cuts = [cut for one in rules.constraints if broken for cut in self._cuts(one, rules.x)]
        return Reading(*readings[self.name], broken, tuple(cuts))

    def _cuts(self, constraint: Any, x: Any) -> list[Linear]:
        """A tangent for each entry of a comparison that is broken at the value of x."""
        import cvxpy as cp

        equal = isinstance(constraint, cp.constraints.Equality)
        if not equal and not isinstance(constraint, cp.constraints.Inequality):
            return []
        try:
            slopes = constraint.expr.grad.get(x)
        except NotImplementedError:
            return []
        if slopes is None:
            return []
        slopes = np.reshape(
            slopes.toarray() if hasattr(slopes, "toarray") else slopes, (x.size, -1)
        )
        cuts = []
        for excess, slope in zip(np.ravel(constraint.expr.value, "F"), slopes.T, strict=True):
            if (equal or excess > 0) and np.isfinite(side := slope @ x.value - excess):
                coefficients = np.vstack([slope, np.zeros((3, x.size))])
                cuts.append(Linear(self.name, coefficients, side if equal else -np.inf, side))
        return cuts

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            pickle.dumps(self.rule)
        except (pickle.PicklingError, AttributeError, TypeError):
            return Convex, (self.name, None)
        return Convex, (self.name, self.rule)
