"""Solve a multistage linear program, and prove the answer at every node."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.display import card
from polyrisk.dynamic.multistage.decomposition import by_subtrees, nested_benders
from polyrisk.dynamic.multistage.deterministic_equivalent import (
    DeterministicEquivalent,
)
from polyrisk.dynamic.multistage.subproblem import TreeSolution
from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Floats, Progress, silent
from polyrisk.lp.checks.certificate import Certificate

TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False, repr=False)
class Strategy:
    """Decisions that are optimal at the root, and in every subtree from the state reached.

    `decisions` is the nodes with children by their variables, and `final` the same for leaves.
    `nodes` has each one's `payment`; its `risk`, by the recursive formula; the `bound` that the
    LP's dual proves below it; its worst-case `transition` probability; and the `path` measure.
    """

    tree: ScenarioTree
    risk: float
    decisions: pd.DataFrame
    final: pd.DataFrame
    nodes: pd.DataFrame
    certificate: Certificate

    def __repr__(self) -> str:
        return f"Strategy(risk={self.risk:.10g}, on {self.tree!r})"

    def _repr_html_(self) -> str:
        figures = {"Risk": self.risk, "Proved optimal": self.certificate.ok}
        return card(f"Strategy on {self.tree!r}", figures, {"Decisions": self.decisions})


def optimal_strategy(
    equivalent: DeterministicEquivalent, progress: Progress | None = None
) -> Strategy:
    report = progress or silent
    # One node's verdict says nothing of the tree: its parent may avoid that state.
    with suppress(InfeasibleError, UnboundedError, SolverError):
        return certified_strategy(equivalent, nested_benders(equivalent, report))
    return certified_strategy(equivalent, by_subtrees(equivalent, report))


def scale_of(unit: float, figures: Floats) -> float:
    """What TOLERANCE is a share of. Growth or leverage makes a larger problem, with rounding
    to match."""
    return max(unit, float(np.abs(figures).max()) / 100)


def certified_strategy(equivalent: DeterministicEquivalent, solution: TreeSolution) -> Strategy:
    """Replay the decisions through the recursive formula, and compare with the dual bounds."""
    program, tree = equivalent.program, equivalent.program.tree
    inner, leaves = equivalent.decisions(solution.point)
    payments, risks, breach = program.replay(inner, leaves)
    bounds = np.where(equivalent.risk_columns < 0, risks, equivalent.unit * solution.bounds)
    scale = scale_of(equivalent.unit, risks)
    residuals = {
        "rules": breach / equivalent.size * equivalent.unit / scale,
        "subtrees": float(np.abs(risks - bounds).max()) / scale,
        "multipliers": solution.imbalance,
    }
    lower, upper = float(bounds[tree.root]), float(risks[tree.root])
    certificate = Certificate(lower, upper, TOLERANCE * scale, residuals, precision=TOLERANCE)
    if not certificate.ok:
        raise SolverError(
            f"the solver's decisions failed their check (gap {certificate.gap:.2g}, residuals "
            f"{residuals}). The usual cause is numbers of very different sizes, or a "
            "function in Coherent that is no coherent measure's worst case"
        )
    q = np.maximum((equivalent.image @ solution.duals + solution.worst) / program.discount, 0)
    q[tree.root] = 1
    columns = {"payment": payments, "risk": risks, "bound": bounds, "transition": q}
    return Strategy(
        tree,
        upper,
        pd.DataFrame(inner, tree.names[program.inner.nodes], program.inner.variables),
        pd.DataFrame(leaves, tree.names[program.leaves.nodes], program.leaves.variables),
        pd.DataFrame(columns | {"path": tree.along_paths(q, np.multiply)}, tree.names),
        certificate,
    )
