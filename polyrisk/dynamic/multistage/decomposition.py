"""Two ways to decisions that are optimal in every subtree, and not only on the worst paths."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from polyrisk.data.trees.tree import grouped
from polyrisk.dynamic.multistage.deterministic_equivalent import DeterministicEquivalent
from polyrisk.dynamic.multistage.subproblem import Subproblem, TreeSolution
from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Ints, Progress

BATCH = 1500  # rows in a model: enough to repay a call to HiGHS, and few enough for cheap pivots
GAP = 1e-9  # above HiGHS's tolerance, so that each cut moves the point
PASSES = 200
CUT_ROWS = 30  # that a node without a polytope counts for in a batch
ROUGH = 1e-4  # by which the first pass may understate such a node's risk


def nested_benders(
    equivalent: DeterministicEquivalent, progress: Progress, log: bool = False
) -> TreeSolution:
    """Nested Benders decomposition. Each node decides for itself, with cuts for the risks of its
    children. It needs every node to have an optimum in every state that it is handed."""
    solution, levels = (
        TreeSolution.empty(equivalent, log),
        [list(_batches(equivalent, roots)) for roots in _levels(equivalent)],
    )
    subproblems, done = [subproblem for level in levels for subproblem in level], 0.0
    # Risk cuts need be no finer than the cuts between the stages are so far.
    shortfall = ROUGH if equivalent.hulls.steps else GAP
    for k in range(1, PASSES + 1):
        for j, subproblem in enumerate(subproblems):
            subproblem.solve(solution, shortfall)
            progress(0.5 * j / len(subproblems) if k == 1 else done, f"pass {k}")
        gap = 0.0
        for subproblem in reversed(subproblems):
            gap = max(gap, subproblem.add_cuts(solution, GAP))
            subproblem.solve(solution, shortfall)
        if not gap and shortfall <= GAP:
            return solution
        shortfall = max(GAP, min(shortfall, gap / 10))
        done = max(done, 0.5 + 0.5 * max(0, math.log(gap or GAP) / math.log(GAP)))
    raise SolverError(f"{PASSES} passes of cuts did not reach the optimum")


def by_subtrees(
    equivalent: DeterministicEquivalent, progress: Progress, log: bool = False
) -> TreeSolution:
    """The deterministic equivalent, then that of each subtree from the state reached, top down."""
    solution, tree = TreeSolution.empty(equivalent, log), equivalent.program.tree
    for stage, roots in enumerate(_levels(equivalent)):
        progress(1 - 0.2**stage, f"the subtrees of stage {stage}")
        try:
            Subproblem(
                equivalent, roots, tree.along_paths(_marks(equivalent, roots), np.maximum)
            ).solve(solution)
        except InfeasibleError:
            if stage:
                raise SolverError("a subtree had no decisions, though the tree has") from None
            raise _infeasibility(equivalent) from None
        except UnboundedError:
            raise UnboundedError(
                "there is no optimum: the risk falls without end. Bound the decisions"
            ) from None
    return solution


def _levels(equivalent: DeterministicEquivalent) -> list[Ints]:
    return grouped(equivalent.lp_nodes, equivalent.program.tree.stages[equivalent.lp_nodes])


def _marks(equivalent: DeterministicEquivalent, roots: Ints) -> Ints:
    marks = np.full(len(equivalent.program.tree), -1)
    marks[roots] = np.arange(roots.size)
    return marks


def _batches(equivalent: DeterministicEquivalent, nodes: Ints) -> Iterator[Subproblem]:
    nodes = nodes[np.argsort(equivalent.program.tree.parents[nodes], kind="stable")]
    rows = np.bincount(equivalent.row_owners)
    for step in equivalent.hulls.steps:
        rows[step.nodes] += CUT_ROWS
    for roots in grouped(nodes, np.cumsum(rows[nodes]) // BATCH):
        yield Subproblem(equivalent, roots, _marks(equivalent, roots))


def _infeasibility(equivalent: DeterministicEquivalent) -> InfeasibleError:
    """Name the first node, stage by stage, whose rules cannot join those before it."""
    lp, tree, rows = equivalent.lp, equivalent.program.tree, slice(equivalent.decision_rows)
    order = np.argsort(tree.stages, kind="stable")
    turns = np.append(np.argsort(order), -1)

    def feasible(count: int) -> bool:
        kept, free = (
            turns[equivalent.row_owners[rows]] < count,
            turns[equivalent.column_owners] >= count,
        )
        try:
            replace(
                lp,
                cost=0 * lp.cost,
                upper=np.where(free, np.inf, lp.upper),
                matrix=lp.matrix[rows][kept],
                row_lower=lp.row_lower[rows][kept],
                row_upper=lp.row_upper[rows][kept],
            ).solve()
        except InfeasibleError:
            return False
        return True

    met, failed = 0, len(tree)
    while failed - met > 1:
        middle = (met + failed) // 2
        met, failed = (middle, failed) if feasible(middle) else (met, middle)
    name = str(tree.names[order[met]])
    return InfeasibleError(
        f"no decisions meet the rules at node {name!r} along with those at earlier nodes", (name,)
    )
