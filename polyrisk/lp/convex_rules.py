"""Convex rules, as functions of a cvxpy vector: vetted, freed of units, and read at an answer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from polyrisk.errors import InputError
from polyrisk.inputs import Floats

ConvexRule: TypeAlias = Callable[[Any], Any]
Reading: TypeAlias = tuple[float, float, float]  # a rule's value, and its lower and upper side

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


class ConvexRules:
    """Rules on the weights `size · x`, for the cvxpy variable `x` of so many entries."""

    def __init__(self, rules: Mapping[str, ConvexRule], count: int, size: float) -> None:
        import cvxpy as cp

        # Units are measured at a typical portfolio. It is uneven, since a distance from equal
        # weights is a common rule.
        typical = np.random.default_rng(0).uniform(0.5, 1.5, count) / count
        self.x = x = cp.Variable(count, name="weights", value=typical)
        self._clauses = {
            name: [_clause(given) for given in _called(name, rule, x if size == 1 else size * x)]
            for name, rule in rules.items()
        }
        self.constraints = [one.scaled for rule in self._clauses.values() for one in rule]

    @property
    def explicit(self) -> bool:
        """A rule with variables of its own can be checked only once a solver has set them."""
        return all(v is self.x for one in self.constraints for v in one.variables())

    def read(self, v: Floats) -> tuple[float, dict[str, Reading]]:
        """How far the point breaks the rules, and what each of them comes to there."""
        x, rules = v[: self.x.size], self._clauses
        with np.errstate(all="ignore"):  # outside its domain a rule is broken, which NaN says
            faults = [clause.fault(self.x, x) for rule in rules.values() for clause in rule]
            return float(np.max(faults)), {name: _reading(rule) for name, rule in rules.items()}

    def prices(self) -> dict[str, float]:
        """Each rule's multiplier, from the last solve."""
        return {name: _price(rule) for name, rule in self._clauses.items()}


def _fixed_side(clauses: list[Clause]) -> int | None:
    """Which side is the number, if the rule is one comparison with a number."""
    given = clauses[0].given
    single = len(clauses) == 1 and given.size == 1
    return next((k for k in (1, 0) if single and given.args[k].is_constant()), None)


def _reading(clauses: list[Clause]) -> Reading:
    """One comparison with a number reads as it was written; others as `greatest excess <= 0`."""
    import cvxpy as cp

    constraints = [clause.given for clause in clauses]
    if not all(map(_is_comparison, constraints)):
        return np.nan, -np.inf, np.inf
    equal = [isinstance(c, cp.constraints.Equality) for c in constraints]
    if (side := _fixed_side(clauses)) is not None:
        level, value = (_values(constraints[0].args[k]).item() for k in (side, 1 - side))
        lower, upper = (-np.inf, level) if side else (level, np.inf)
        return (value, level, level) if equal[0] else (value, lower, upper)
    excesses = [_values(c.expr) for c in constraints]
    excess = max(np.max(np.abs(e) if eq else e) for e, eq in zip(excesses, equal, strict=True))
    return float(excess), -np.inf, 0.0


def _price(clauses: list[Clause]) -> float:
    """A rule of many comparisons is priced as if all were relaxed together."""
    if not all(_is_comparison(clause.given) for clause in clauses):
        return np.nan
    duals = [np.asarray(clause.scaled.dual_value) / clause.unit for clause in clauses]
    if (side := _fixed_side(clauses)) is not None:
        return float((-1 if side else 1) * duals[0].item())
    return -float(sum(np.abs(dual).sum() for dual in duals))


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


def _length(expression: Any) -> float:
    return 0.0 if expression.value is None else float(np.linalg.norm(_values(expression)))


def _balanced(expression: Any) -> Any:
    """The same expression, with the unit taken out of each square. The conic form of a square t
    holds both 1 + t and 1 - t, so rounding would lose the 1 in money, and the t in returns."""
    import cvxpy as cp

    if expression.is_affine():
        return expression
    first, *others = (_balanced(argument) for argument in expression.args)
    square = isinstance(expression, cp.QuadForm | cp.quad_over_lin) or (
        isinstance(expression, type(cp.square(first))) and expression.p.value == 2
    )
    unit = _length(first) if square else 0
    if not 0 < unit < np.inf:
        return expression.copy([first, *others])
    return unit**2 * expression.copy([first / unit, *others])


def _values(expression: Any) -> Floats:
    value = expression.value
    return np.asarray(value.toarray() if hasattr(value, "toarray") else value)


def _is_comparison(constraint: Any) -> bool:
    import cvxpy as cp

    return isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality)
