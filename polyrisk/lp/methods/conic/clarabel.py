"""A program with further convex constraints, by cvxpy and Clarabel.

The constraints see a copy u of the first variables. The multiplier of `u = v` turns them into
one linear inequality, which the usual proof then takes as part of the Lagrangian.
"""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy

from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.methods.textbook import textbook_lp, textbook_solution
from polyrisk.lp.precision import CONIC_NOISE
from polyrisk.lp.program import Halfspace, Program, Solution

_TIGHT = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}
# Clarabel can stall short of its tolerance. Shorter steps, or other scaling, often get further.
_ATTEMPTS: tuple[dict[str, float], ...] = (
    _TIGHT,
    _TIGHT | {"max_step_fraction": 0.8},
    _TIGHT | {"equilibrate_min_scaling": 1e-9, "equilibrate_max_scaling": 1e9},
    _TIGHT | {"equilibrate_enable": False},
    {},
)


class ConicProgram:
    """The textbook LP, and cvxpy `constraints` on the cvxpy variable `copy`."""

    def __init__(self, program: Program, copy: Any, constraints: Sequence[Any]) -> None:
        import cvxpy as cp

        lp, self._heights = textbook_lp(program if program.terms else program.subsample(1))
        self.program, self._lp, self._v = program, lp, cp.Variable(lp.cost.size)
        # The bounds are rows too, after the LP's own.
        matrix = scipy.sparse.vstack([lp.matrix, scipy.sparse.eye_array(lp.cost.size)], "csr")
        lower, upper = np.append(lp.row_lower, lp.lower), np.append(lp.row_upper, lp.upper)
        equal = lower == upper
        floored, capped = np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal
        self._rows = []
        for rows, sign, side in ((equal, -1, upper), (floored, 1, lower), (capped, -1, upper)):
            if rows.any():
                excess = sign * (side[rows] - matrix[rows] @ self._v)
                self._rows.append((rows, sign, excess == 0 if rows is equal else excess <= 0))
        self._link = self._v[: copy.size] == copy
        self._constraints = [*(row for *_, row in self._rows), self._link, *constraints]

    def attempts(self, hessian: Floats | None = None) -> Iterator[tuple[Solution, Halfspace]]:
        """Answers under one setting after another, for the caller to check. Each leaves its
        values and multipliers in the cvxpy objects. `hessian` is that of a further cost."""
        import cvxpy as cp

        cost = self._lp.cost @ self._v
        if hessian is not None:  # on the copy, its slope would enter the halfspace
            cost += cp.quad_form(self._v[: len(hessian)], hessian, True) / 2
        problem = cp.Problem(cp.Minimize(cost), self._constraints)
        for options in _ATTEMPTS:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the proof decides
                try:
                    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={})
                except cp.SolverError as error:
                    raise SolverError(f"Clarabel cannot take these rules: {error}") from error
                raw = chain.solve_via_data(problem, data, solver_opts=dict(options))
                try:
                    problem.unpack_results(raw, chain, inverse)
                except cp.SolverError:
                    continue
            if problem.status == cp.INFEASIBLE:
                raise InfeasibleError("no point satisfies the rules")
            if problem.status == cp.UNBOUNDED:
                raise UnboundedError("the objective improves without end")
            if problem.status in cp.settings.SOLUTION_PRESENT:
                yield self._answer(data, raw)

    def _answer(self, data: dict[str, Any], raw: Any) -> tuple[Solution, Halfspace]:
        program, duals = self.program, np.zeros(sum(self._heights) + self._v.size)
        for rows, sign, constraint in self._rows:
            duals[rows] += sign * constraint.dual_value
        found = self._v.value[: program.cost.size]
        point, duals = program.cleaned(found, CONIC_NOISE), duals[: -self._v.size]
        solution = textbook_solution(program, self._heights, point, duals, CONIC_NOISE)
        # In conic form the constraints read `b - A x ∈ K`. For z in the dual cone and in balance,
        # they imply `normal @ v <= normal @ found + z @ (b - A x)`.
        normal, z = np.zeros(point.size), np.array(raw.z)
        normal[: self._link.size] = self._link.dual_value
        side = float(normal @ found + abs(z @ (data["b"] - data["A"] @ np.array(raw.x))))
        slope = data["c"] + (data["P"] @ np.array(raw.x) if "P" in data else 0)
        imbalance = float(np.abs(data["A"].T @ z + slope).max())
        return solution, Halfspace(normal, side, imbalance, {})
