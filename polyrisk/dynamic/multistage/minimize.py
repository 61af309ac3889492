"""The least nested risk of linear decisions, on a tree or on a lattice."""

from collections.abc import Sequence
from typing import overload

from polyrisk.data.lattices.lattice import Lattice
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.multistage.deterministic_equivalent import deterministic_equivalent
from polyrisk.dynamic.multistage.lattices.corners import corners
from polyrisk.dynamic.multistage.lattices.diagnosis import infeasibility
from polyrisk.dynamic.multistage.lattices.optimize import optimize
from polyrisk.dynamic.multistage.lattices.program import stage_measures
from polyrisk.dynamic.multistage.lattices.statement import lattice_program
from polyrisk.dynamic.multistage.lattices.strategy import LatticeStrategy
from polyrisk.dynamic.multistage.program import Decision, Multistage
from polyrisk.dynamic.multistage.solve import Strategy, optimal_strategy
from polyrisk.dynamic.recursion.steps import Schedule
from polyrisk.errors import InfeasibleError, InputError
from polyrisk.inputs import Progress, Vector, number


@overload
def solve_multistage(
    tree: ScenarioTree,
    risk: Schedule,
    decision: Decision,
    *,
    final: Decision | None = None,
    initial: float | Vector = 0,
    rate: float = 0,
    progress: Progress | None = None,
) -> Strategy: ...
@overload
def solve_multistage(
    tree: Lattice,
    risk: Schedule,
    decision: Decision | Sequence[Decision],
    *,
    final: Decision | None = None,
    initial: float | Vector = 0,
    rate: float = 0,
    tolerance: float = 1e-3,
    time_limit: float = 60,
    evidence: bool = False,
    progress: Progress | None = None,
) -> LatticeStrategy: ...
def solve_multistage(
    tree: ScenarioTree | Lattice,
    risk: Schedule,
    decision: Decision | Sequence[Decision],
    *,
    final: Decision | None = None,
    initial: float | Vector = 0,
    rate: float = 0,
    tolerance: float = 1e-3,
    time_limit: float = 60,
    evidence: bool = False,
    progress: Progress | None = None,
) -> Strategy | LatticeStrategy:
    """The decisions of least nested risk. Leaves take `final`, or else `decision` too.
    `initial` gives the variables that the root inherits.

    A tree is solved exactly. On a lattice, `decision` may be a list with one for each stage from
    0. The search then stops at a gap of `tolerance` times max(1, |risk|), or else when
    `time_limit` seconds run out. With `evidence`, the strategy keeps what `audit` needs to check
    both bounds.

    Buy at 1 now, and sell at 2 as much as is wanted, 1 or 3:

    >>> from polyrisk import Decision, ScenarioTree, WorstCase
    >>> tree = ScenarioTree([-1, 0, 0], [1, 0.5, 0.5])
    >>> buy = Decision(variables=["stock"], reward=-1)
    >>> sell = Decision(
    ...     variables=["sold"], upper=[[0], [1], [3]], reward=2,
    ...     matrix=[[1]], link=[[-1]], row_upper=0,
    ... )
    >>> best = solve_multistage(tree, WorstCase(), buy, final=sell)
    >>> best.risk, best.decisions["stock"].tolist()
    (-1.0, [1.0])
    """
    gap, seconds = number(tolerance, "tolerance", 1e-9, 1), number(time_limit, "time_limit", 0)
    if not isinstance(tree, Lattice):
        if not isinstance(tree, ScenarioTree):
            raise InputError(f"expected a ScenarioTree or a Lattice, not {type(tree).__name__}")
        if not isinstance(decision, Decision):
            raise InputError(
                f"expected a Decision, not {type(decision).__name__}. A tree takes one, whose "
                "arrays may vary by node; a list by stage is for a Lattice"
            )
        whole = Multistage.of(tree, risk, decision, final, initial, rate)
        return optimal_strategy(deterministic_equivalent(whole), progress)
    program = lattice_program(tree, decision, final, initial, rate)
    measures = stage_measures(risk, program.p)
    try:
        allowed, hints = (gap / program.unit, gap), corners(program)
        trained = optimize(program, measures, allowed, seconds, progress, hints, evidence)
    except InfeasibleError:
        raise infeasibility(program, seconds) from None
    return LatticeStrategy(repr(risk), _program=program, _trained=trained)
