"""The one place that speaks to HiGHS."""

from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeAlias

import highspy
import numpy as np

from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Bools, Floats, Ints
from polyrisk.lp.highs.interrupt import CtrlC

Sparse: TypeAlias = Any  # a scipy.sparse array; scipy is imported on first use

_Status, _REFUSED = highspy.HighsModelStatus, highspy.HighsStatus.kError
_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",  # it finds nothing in dense models, and has reported false infeasibility
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}
# The dual simplex can stall on a stale basis, or end without a verdict on a nearly feasible LP.
# Each of these then starts from cold: with scaling, by the primal simplex, by interior points.
_REMEDIES: tuple[dict[str, int | str], ...] = (
    {"simplex_scale_strategy": 2},
    {"simplex_strategy": 4},
    {"solver": "ipm"},
)
_BRIEF = 15_000  # entries of an LP that is over too soon to be worth watching for Ctrl-C
_INTERRUPT_POINTS = (
    highspy.cb.HighsCallbackType.kCallbackSimplexInterrupt,
    highspy.cb.HighsCallbackType.kCallbackIpmInterrupt,
    highspy.cb.HighsCallbackType.kCallbackMipInterrupt,
)


class Optimum(NamedTuple):
    """A solution. `duals` are the derivatives of `value` by the rows' bounds."""

    value: float
    point: Floats
    duals: Floats


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """Optimise `cost @ v` with `lower <= v <= upper` and `row_lower <= matrix @ v <= row_upper`."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: Sparse
    row_lower: Floats
    row_upper: Floats
    maximize: bool = False

    def model(self, **options: bool | int | float | str) -> "Model":
        model = Model(**options)
        model.add_rows(self.row_lower, self.row_upper)
        model.add_columns(self.cost, self.lower, self.upper, self.matrix.T)
        if self.maximize:
            model.maximize()
        return model

    def solve(self) -> Optimum:
        return self.model().solve()


class Model:
    """An LP that can grow or change between solves, and keeps its basis."""

    def __init__(self, **options: bool | int | float | str) -> None:
        self._ctrl_c: CtrlC | None = None
        self._highs = self._blank()
        self.configure(**_OPTIONS | options)

    def _blank(self) -> Any:
        return highspy.Highs()  # type: ignore[no-untyped-call]

    @property
    def shape(self) -> tuple[int, int]:
        return self._highs.getNumRow(), self._highs.getNumCol()

    def configure(self, **options: bool | int | float | str) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value))

    def maximize(self) -> None:
        _check(self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize))

    def add_columns(
        self, cost: Floats, lower: Floats, upper: Floats, entries: Sparse = None
    ) -> None:
        """`entries` has a line for each new column."""
        _check(self._highs.addCols(len(cost), cost, lower, upper, *_packed(entries, len(cost))))

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse = None) -> None:
        """`entries` has a line for each new row."""
        _check(self._highs.addRows(len(lower), lower, upper, *_packed(entries, len(lower))))

    def set_costs(self, cost: Floats) -> None:
        """Replace the costs of the first columns."""
        _check(self._highs.changeColsCost(cost.size, np.arange(cost.size), cost))

    def set_hessian(self, hessian: Floats) -> None:
        """Add `v @ hessian @ v / 2` to the objective, in place of any earlier such term."""
        order, kind = np.arange(len(hessian)), highspy.HessianFormat.kTriangular
        count, *triangle = _packed((order, hessian * (order[:, None] <= order)), order.size)
        _check(self._highs.passHessian(order.size, count, kind, *triangle))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeColsBounds(len(columns), columns, lower, upper))

    def set_row_bounds(self, rows: Any, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeRowsBounds(len(rows), rows, lower, upper))

    def solve(self, *, persist: bool = True) -> Optimum:
        """The optimum, or InfeasibleError, UnboundedError or SolverError. To `persist` is to try
        other algorithms if the first has no verdict."""
        status = self._run()
        for remedy in _REMEDIES if persist else ():
            if status in (_Status.kOptimal, _Status.kInfeasible, _Status.kUnbounded):
                break
            _check(self._highs.clearSolver())
            self.configure(**remedy)
            status = self._run()
        if status != _Status.kOptimal:
            if status == _Status.kInfeasible:
                raise InfeasibleError("the linear program has no feasible point")
            if status == _Status.kUnbounded:
                raise UnboundedError("the linear program is unbounded")
            raise SolverError(f"HiGHS stopped with: {self._highs.modelStatusToString(status)}")
        solution = self._highs.getSolution()
        value = self._highs.getObjectiveValue()
        return Optimum(value, np.array(solution.col_value), np.array(solution.row_dual))

    def basis(self) -> Ints:
        """The basic columns of the last optimum. `-1 - i` stands for the slack of row i."""
        found = self._highs.getBasis()  # getBasicVariables has returned a singular basis
        statuses = np.array([status.value for status in found.row_status[::-1] + found.col_status])
        return np.flatnonzero(statuses == highspy.HighsBasisStatus.kBasic.value) - self.shape[0]

    def search(self, whole: Ints, start: Floats | None) -> tuple[Floats | None, float]:
        """Minimise with whole numbers in these columns, from their values at `start`. Gives the
        best point found within the option `time_limit`, if any, and a bound below the optimum."""
        kinds = np.full(whole.size, highspy.HighsVarType.kInteger)
        _check(self._highs.changeColsIntegrality(whole.size, whole, kinds))
        if start is not None:
            _check(self._highs.setSolution(whole.size, whole.astype(np.int32), start))
        status = self._run(long=True)
        if status == _Status.kInfeasible:
            raise InfeasibleError("the mixed-integer program has no feasible point")
        if status not in (_Status.kOptimal, _Status.kTimeLimit):
            raise SolverError(f"HiGHS stopped with: {self._highs.modelStatusToString(status)}")
        info = self._highs.getInfo()
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        point = np.array(self._highs.getSolution().col_value) if found else None
        return point, info.mip_dual_bound if info.mip_node_count >= 0 else -np.inf

    def _run(self, long: bool = False) -> Any:
        if self._ctrl_c is None and (long or self._highs.getNumNz() > _BRIEF):
            self._ctrl_c = CtrlC()
            _check(self._highs.setCallback(self._ctrl_c.poll, None))
            for point in _INTERRUPT_POINTS:
                _check(self._highs.startCallback(point))
        with self._ctrl_c.deferred() if self._ctrl_c else nullcontext():
            self._highs.run()  # a failure shows in the model's status too
        return self._highs.getModelStatus()


class Recycled(Model):
    """A small model leaves its solver to the next, since making one takes as long as solving.
    The solver's clock runs on, so it takes no `time_limit`."""

    _spares: ClassVar[list[Any]] = []

    def _blank(self) -> Any:
        try:
            return self._spares.pop()
        except IndexError:
            return super()._blank()

    def __del__(self) -> None:
        if self._ctrl_c is None and len(self._spares) < 4 and hasattr(self, "_highs"):
            self._highs.clear()
            self._spares.append(self._highs)


def _packed(entries: Sparse, count: int) -> tuple[int, Any, Any, Floats]:
    """`count` lines as HiGHS takes them: the number of entries, starts, indices and values.

    They come as a dense array, a sparse one, None, or `(indices, values)` with as many in each
    line. One line of indices may serve for all. HiGHS drops the zeros among those values.
    """
    if entries is None:
        return 0, np.zeros(count, np.int32), np.zeros(0, np.int32), np.zeros(0)
    if isinstance(entries, tuple):
        values, indices = entries[1], np.empty(entries[1].shape, np.int32)
        indices[:] = entries[0]
        starts = np.arange(count, dtype=np.int32) * values.shape[1]
        return values.size, starts, indices.ravel(), values.ravel()
    if not isinstance(entries, np.ndarray):
        lines = entries.tocsr()
        return lines.nnz, lines.indptr[:-1], lines.indices, lines.data
    if entries.size < _BRIEF:
        return _packed((np.arange(entries.shape[1]), entries), count)
    kept: Bools = entries != 0
    lengths = kept.sum(axis=1)
    indices = np.broadcast_to(np.arange(entries.shape[1], dtype=np.int32), entries.shape)[kept]
    return indices.size, np.cumsum(lengths) - lengths, indices, entries[kept]


def _check(status: Any) -> None:
    if status == _REFUSED:
        raise SolverError("HiGHS refused the model; its numbers may differ too much in size")
