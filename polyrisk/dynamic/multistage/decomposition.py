"""Two ways to decisions that are optimal in every subtree, and not only on the worst paths."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from polyrisk.data.trees.tree import grouped
from polyrisk.dynamic.multistage.equivalent import Equivalent
from polyrisk.dynamic.multistage.section import Ledger, Section
from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Ints, Progress

BATCH = 1500  # rows in a model: enough to repay a call to HiGHS, and few enough for cheap pivots
GAP = 1e-9  # above HiGHS's tolerance, so that each cut moves the point
PASSES = 200


def by_nodes(whole: Equivalent, progress: Progress) -> Ledger:
    """Nested Benders decomposition. Each node decides for itself, with cuts for the risks of its
    children. It needs every node to have an optimum in every state that it is handed."""
    ledger, levels = Ledger.blank(whole), [list(_batches(whole, tops)) for tops in _levels(whole)]
    sections, done = [section for level in levels for section in level], 0.0
    for k in range(1, PASSES + 1):
        for j, section in enumerate(sections):
            section.solve(ledger)
            progress(0.5 * j / len(sections) if k == 1 else done, f"pass {k}")
        gap = 0.0
        for section in reversed(sections):
            gap = max(gap, section.cut(ledger, GAP))
            section.solve(ledger)
        if not gap:
            return ledger
        done = max(done, 0.5 + 0.5 * max(0, math.log(gap) / math.log(GAP)))
    raise SolverError(f"{PASSES} passes of cuts did not reach the optimum")


def by_subtrees(whole: Equivalent, progress: Progress) -> Ledger:
    """The plain LP, and then that of every subtree from the state reached, from the top down."""
    ledger, tree = Ledger.blank(whole), whole.program.tree
    for stage, tops in enumerate(_levels(whole)):
        progress(1 - 0.2**stage, f"the subtrees of stage {stage}")
        try:
            Section(whole, tops, tree.along_paths(_marks(whole, tops), np.maximum)).solve(ledger)
        except InfeasibleError:
            if stage:
                raise SolverError("a subtree had no decisions, though the tree has") from None
            raise _infeasibility(whole) from None
        except UnboundedError:
            raise UnboundedError(
                "there is no optimum: the risk falls without end. Bound the decisions"
            ) from None
    return ledger


def _levels(whole: Equivalent) -> list[Ints]:
    return grouped(whole.hosts, whole.program.tree.stages[whole.hosts])


def _marks(whole: Equivalent, tops: Ints) -> Ints:
    marks = np.full(len(whole.program.tree), -1)
    marks[tops] = np.arange(tops.size)
    return marks


def _batches(whole: Equivalent, nodes: Ints) -> Iterator[Section]:
    nodes = nodes[np.argsort(whole.program.tree.parents[nodes], kind="stable")]
    for tops in grouped(nodes, np.cumsum(np.bincount(whole.row_owners)[nodes]) // BATCH):
        yield Section(whole, tops, _marks(whole, tops))


def _infeasibility(whole: Equivalent) -> InfeasibleError:
    """Name the first node, stage by stage, whose rules cannot join those before it."""
    lp, tree, rows = whole.lp, whole.program.tree, slice(whole.decision_rows)
    order = np.argsort(tree.stages, kind="stable")
    turns = np.append(np.argsort(order), -1)

    def feasible(count: int) -> bool:
        kept, free = turns[whole.row_owners[rows]] < count, turns[whole.column_owners] >= count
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
