"""The duals that prove a strategy in every subtree, gathered from the log of a solve.

A cut stands for the duals of the solve that made it. So the price of each cut is handed down to
that solve, and from it to earlier ones, until only the tree's own rows have multipliers.
"""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from polyrisk.dynamic.checks.bounds import Duals, Witnesses
from polyrisk.dynamic.multistage.decomposition import by_subtrees, nested_benders
from polyrisk.dynamic.multistage.deterministic_equivalent import DeterministicEquivalent
from polyrisk.dynamic.multistage.solve import certified_strategy
from polyrisk.dynamic.multistage.subproblem import TreeSolution
from polyrisk.dynamic.recursion.risk_cuts import Cuts, priced
from polyrisk.dynamic.recursion.risk_rows import first_outcomes, has_polytope
from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Floats, silent


def stage_duals(equivalent: DeterministicEquivalent) -> list[Duals]:
    """For each stage, those of the subtrees that start there. The program is solved again."""
    solution, tree = _logged(equivalent), equivalent.program.tree
    layout = Witnesses.of(equivalent.program)
    return [_gathered(equivalent, layout, solution, stage) for stage in range(tree.depth)]


def _logged(equivalent: DeterministicEquivalent) -> TreeSolution:
    with suppress(InfeasibleError, UnboundedError, SolverError):
        certified_strategy(equivalent, found := nested_benders(equivalent, silent, log=True))
        return found
    return by_subtrees(equivalent, silent, log=True)


def _gathered(
    equivalent: DeterministicEquivalent, layout: Witnesses, solution: TreeSolution, stage: int
) -> Duals:
    tree, log = equivalent.program.tree, solution.log or []
    rows, hulls = np.zeros(equivalent.lp.row_lower.size), []
    weights: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for node in np.flatnonzero((tree.stages == stage) & ~tree.is_leaf).tolist():
        weights[solution.latest[node]][node] = 1
    for k in filter(weights.__contains__, reversed(range(len(log)))):
        solved, by_root = log[k], np.zeros(log[k].roots.size)
        by_root[solved.root_of[list(weights[k])]] = list(weights[k].values())
        shares = by_root[solved.root_of[equivalent.row_owners[solved.rows]]]
        rows[solved.rows] += shares * solved.duals[: solved.rows.size]
        for cuts, prices in priced(solved.cuts, solved.duals[solved.rows.size :]):
            scaled = prices * by_root[solved.root_of[cuts.nodes]]
            if cuts.sources is None:
                hulls.append((cuts, scaled))
                continue
            for j in np.flatnonzero(scaled):
                weights[cuts.sources[j]][cuts.nodes[j]] += scaled[j]
    return duals_of(equivalent, layout, rows, hulls)


def duals_of(
    equivalent: DeterministicEquivalent,
    layout: Witnesses,
    rows: Floats,
    hulls: Iterable[tuple[Cuts, Floats]],
) -> Duals:
    """From the multipliers of the equivalent's `rows`, and the prices of its risk cuts."""
    program, first = equivalent.program, equivalent.decision_rows
    last, owners = first + equivalent.lp_nodes.size, layout.owners
    mass, curved = np.zeros(len(program.tree)), np.full(len(program.tree), -1)
    mass[equivalent.lp_nodes] = program.discount * rows[first:last]
    for k, step in enumerate(program.steps):
        curved[step.nodes] = -1 if has_polytope(step.measure) else k
    y, nodes, prices = np.zeros(owners.size), equivalent.row_owners[last:], rows[last:]
    y[curved[owners] < 0] = prices[curved[nodes] < 0]

    def mix(node: int, price: float, z: Floats | None) -> None:
        step = program.steps[curved[node]]
        p = step.p[np.argmax(step.nodes == node)]
        for term, witness in layout.at(curved[node], node, y):
            witness += price * term.witness(first_outcomes(p.size) if z is None else z, p)

    for j in np.flatnonzero((curved[nodes] >= 0) & (prices != 0)):
        mix(nodes[j], prices[j], None)
    for cuts, own in hulls:
        for j in np.flatnonzero(own):
            mix(cuts.nodes[j], own[j], None if cuts.outcomes is None else cuts.outcomes[j])
    y = np.divide(y, mass[owners], out=0 * y, where=mass[owners] > 0)
    inner, leaves = np.split(
        rows[:first] * equivalent.unit / equivalent.size, [program.inner.row_lower.size]
    )
    shapes = program.inner.row_lower.shape, program.leaves.row_lower.shape
    return Duals(inner.reshape(shapes[0]), leaves.reshape(shapes[1]), y + 0.0)
