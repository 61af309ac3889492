"""The cvxpy constraints of a convex rule: vetted, freed of units, and read at an answer."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from polyrisk.errors import InputError
from polyrisk.inputs import Floats
from polyrisk.portfolio.rules.constraints import ConvexRule

NUDGE = 1e-3  # the move in the weights that shows how steep a rule is


@dataclass(frozen=True, eq=False)
class Clause:
    """A constraint as it was `given`, which is checked, and divided by `unit`, which is solved."""

    given: Any
    scaled: Any
    unit: float

    def fault(self, variable: Any, x: Floats) -> float:
        """How far `variable = x` breaks it, relative to its sides or else to its slope."""
        variable.value = x + NUDGE * np.random.default_rng(0).random(x.size)
        nudged = [_values(side) for side in self.given.args]
        variable.value = x
        sides = [_values(side) for side in self.given.args]
        sizes = [np.abs(a) for a in sides]
        sizes += [np.abs(b - a) / NUDGE for a, b in zip(sides, nudged, strict=True)]
        sizes = [np.where(np.isfinite(size), size, 0) for size in sizes]
        if _is_comparison(self.given):  # entry by entry, so a large one hides no small one
            scale = np.max(np.broadcast_arrays(*sizes), axis=0)
        else:
            scale = max(size.max() for size in sizes)
        return float(np.max(self.given.residual / np.where(scale > 0, scale, 1)))


def clauses_of(name: str, rule: ConvexRule, x: Any, size: float) -> list[Clause]:
    """The rule on the weights `size · x`, for a cvxpy variable x."""
    x.value = np.full(x.size, 1 / x.size)  # a typical portfolio, at which units are measured
    return [_clause(given) for given in _called(name, rule, x if size == 1 else size * x)]


def reading(clauses: list[Clause], *, priced: bool) -> tuple[float, float, float, float]:
    """The value, sides and multiplier of a rule. One comparison with a number reads as it was
    written. Any other rule reads `its greatest excess <= 0`, and is priced as if all eased."""
    import cvxpy as cp

    constraints = [clause.given for clause in clauses]
    if not all(map(_is_comparison, constraints)):
        return np.nan, -np.inf, np.inf, np.nan if priced else 0.0
    equal = [isinstance(c, cp.constraints.Equality) for c in constraints]
    duals = [np.asarray(c.scaled.dual_value if priced else 0.0) / c.unit for c in clauses]
    if len(constraints) == 1 and constraints[0].size == 1:
        left, right = constraints[0].args
        a, b, dual = _values(left).item(), _values(right).item(), duals[0].item()
        if right.is_constant():
            return a, b if equal[0] else -np.inf, b, -dual
        if left.is_constant():
            return b, a, a if equal[0] else np.inf, dual
    excesses = [_values(c.expr) for c in constraints]
    excess = max(np.max(np.abs(e) if eq else e) for e, eq in zip(excesses, equal, strict=True))
    return float(excess), -np.inf, 0.0, -float(sum(np.abs(dual).sum() for dual in duals))


def _called(name: str, rule: ConvexRule, weights: Any) -> list[Any]:
    """The constraints of a rule, if they are usable."""
    import cvxpy as cp

    try:
        given = rule(weights)
    except Exception as error:
        raise InputError(
            f"convex: {name!r} raised {type(error).__name__}: {error}. It is called with a cvxpy "
            f"vector of {weights.size} weights, in the order of the assets"
        ) from error
    constraints = list(given) if isinstance(given, list | tuple) and given else [given]
    for constraint in constraints:
        if not isinstance(constraint, cp.Constraint):
            fault = (
                "must return a cvxpy constraint, such as cp.norm(w) <= 0.5, or a list of them, "
                f"not {constraint!r}"
            )
        elif not constraint.is_dcp():
            fault = (
                "is not convex by cvxpy's rules (DCP). Write it as convex <= concave, or as "
                "affine == affine"
            )
        elif cp.Problem(cp.Minimize(0), [constraint]).is_mixed_integer():
            fault = "has integer variables, so it is not convex. See max_assets and min_position"
        elif any(parameter.value is None for parameter in constraint.parameters()):
            fault = "has a cvxpy Parameter with no value. Give it one"
        elif not all(np.isfinite(_values(c)).all() for c in constraint.constants()):
            fault = "contains a number that is NaN or infinite. Use finite ones"
        else:
            continue
        raise InputError(f"convex: {name!r} {fault}")
    return constraints


def _clause(given: Any) -> Clause:
    if not _is_comparison(given):
        return Clause(given, given, 1.0)
    with np.errstate(all="ignore"):
        unit = max(map(_magnitude, given.args)) or 1.0
        left, right = (_balanced(side) / unit for side in given.args)
    return Clause(given, type(given)(left, right), unit)


def _magnitude(expression: Any) -> float:
    """The greatest finite entry, in size. It is 0 while a variable has no value."""
    if expression.value is None:
        return 0.0
    sizes = np.abs(_values(expression))
    return float(sizes[np.isfinite(sizes)].max(initial=0))


def _balanced(expression: Any) -> Any:
    """The same expression, with the unit taken out of each large square. The conic form of a
    square t holds both 1 + t and 1 - t, so a square of money would lose the 1 to rounding."""
    import cvxpy as cp

    if expression.is_affine():
        return expression
    first, *others = (_balanced(argument) for argument in expression.args)
    square = isinstance(expression, cp.QuadForm | cp.quad_over_lin) or (
        isinstance(expression, type(cp.square(first))) and expression.p.value == 2
    )
    unit = _magnitude(first) if square else 0
    if unit < 10:
        return expression.copy([first, *others])
    return unit**2 * expression.copy([first / unit, *others])


def _values(expression: Any) -> Floats:
    value = expression.value
    return np.asarray(value.toarray() if hasattr(value, "toarray") else value)


def _is_comparison(constraint: Any) -> bool:
    import cvxpy as cp

    return isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality)
