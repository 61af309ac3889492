"""Measures without a polytope, in a linear program.

A node's worst case q at one point gives the cut `risk >= -q @ values of the children`, which is
valid at all points. The hull of the worst cases found lies inside the envelope, so the program's
optimum is a bound from below. The hull grows until it gives the true risk at that optimum.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from polyrisk.dynamic.recursion.steps import Step
from polyrisk.errors import SolverError, UnboundedError
from polyrisk.inputs import Bools, Floats, Ints
from polyrisk.lp.highs.model import LinearProgram, Optimum, Sparse

SHORTFALL = 1e-9  # by which a hull may understate a risk; above HiGHS's tolerance
ROUNDS = 5000


class Cuts(NamedTuple):
    """The rows `matrix @ point >= floors`. Each belongs to one of the `nodes`. Those of a hull
    have their worst cases in `worst`, which is cuts by the nodes of the tree, and were found at
    the `outcomes`. Those for a child's risk come from the `sources` in a log of solves."""

    matrix: Sparse
    floors: Floats
    nodes: Ints
    worst: Sparse
    outcomes: Floats | None = None
    sources: Ints | None = None

    def only(self, kept: Ints) -> "Cuts":
        return Cuts(*(None if part is None else part[kept] for part in self))  # type: ignore[arg-type]


def priced(added: Sequence[Cuts], prices: Floats) -> Iterator[tuple[Cuts, Floats]]:
    """Each set of cuts with its own prices."""
    ends = np.cumsum([cuts.nodes.size for cuts in added], dtype=np.intp)
    return zip(added, np.split(prices, ends), strict=False)


@dataclass(frozen=True, eq=False)
class Hulls:
    """At a point of a program the nodes are worth `values @ point + fixed`, and the risk at each
    node of the `steps` is in its entry of `columns`. Every cut is eased by the `allowance`."""

    steps: tuple[Step, ...]
    columns: Ints
    values: Sparse
    fixed: Floats
    allowance: float = 0.0

    def within(self, members: Bools, columns: Ints, place: Ints) -> "Hulls":
        """For the member nodes, in a program of these columns. `place` is its inverse."""
        kept = [(step, members[step.nodes]) for step in self.steps]
        steps = tuple(
            Step(s.nodes[k], s.children[k], s.p[k], s.measure) for s, k in kept if k.any()
        )
        return Hulls(steps, place[self.columns], self.values[:, columns], self.fixed)

    def cuts(self, point: Floats, shortfall: float, *, ray: bool = False) -> list[Cuts]:
        """The cuts that the point breaks. Far along a `ray`, the fixed values count for nothing."""
        worth, found = self.values @ point[: self.values.shape[1]] + self.fixed * (not ray), []
        for nodes, children, p, measure in self.steps:
            q = measure.density(z := worth[children], p)
            excess = -np.vecdot(q, z) - point[self.columns[nodes]] - self.allowance
            sizes = np.maximum(np.abs(z * (q > 0)).max(axis=1) / 10, 1)
            if (broken := excess > shortfall * sizes).any():
                rows = self._rows(nodes[broken], children[broken], q[broken], point.size)
                found.append(rows._replace(outcomes=z[broken]))
        return found

    def _rows(self, nodes: Ints, children: Ints, q: Floats, width: int) -> Cuts:
        starts, size = np.arange(nodes.size + 1), self.fixed.size
        parts = q.ravel(), children.ravel(), starts * q.shape[1]
        worst = scipy.sparse.csr_array(parts, (nodes.size, size))
        own = np.ones(nodes.size), self.columns[nodes], starts
        matrix = worst @ self.values
        matrix.resize((nodes.size, width))
        matrix = matrix + scipy.sparse.csr_array(own, matrix.shape)
        return Cuts(matrix, -(worst @ self.fixed) - self.allowance, nodes, worst)


class CutModel:
    """A warm model of `lp`, which gains cuts as rows at its end. Without steps in the `hulls`, a
    solve is one call to the solver."""

    def __init__(self, lp: LinearProgram, hulls: Sequence[Hulls], **options: int) -> None:
        self.model, self.cuts = lp.model(**options), list[Cuts]()
        self._lp, self._joined = lp, 0
        self._hulls = [one for one in hulls if one.steps]

    @property
    def lp(self) -> LinearProgram:
        """The program with its cuts."""
        if new := self.cuts[self._joined :]:
            lp, floors = self._lp, np.concatenate([cuts.floors for cuts in new])
            self._joined = len(self.cuts)
            self._lp = replace(
                lp,
                matrix=scipy.sparse.vstack([lp.matrix, *(c.matrix for c in new)], format="csr"),
                row_lower=np.append(lp.row_lower, floors),
                row_upper=np.append(lp.row_upper, floors + np.inf),
            )
        return self._lp

    def set_costs(self, cost: Floats) -> None:
        self._lp = replace(self._lp, cost=cost)
        self.model.set_costs(cost)

    def add(self, cuts: Cuts) -> None:
        self.model.add_rows(cuts.floors, cuts.floors + np.inf, cuts.matrix)
        self.cuts.append(cuts)

    def solve(self, shortfall: float = SHORTFALL, rounds: int = ROUNDS) -> Optimum:
        """An optimum at which no hull understates its risk by more than `shortfall`."""
        for _ in range(rounds):
            try:
                optimum = self.model.solve()
            except UnboundedError:
                if not (self._hulls and self._close_rays()):
                    raise
                continue
            if not self._cut_off(optimum.point, shortfall):
                return optimum
        raise SolverError(
            f"{rounds:,} rounds of worst cases did not reach the optimum. Use a smaller tree, or "
            "a polyhedral measure such as a mixture of AVaRs"
        )

    def _cut_off(self, point: Floats, shortfall: float, *, ray: bool = False) -> list[Cuts]:
        found = [cuts for one in self._hulls for cuts in one.cuts(point, shortfall, ray=ray)]
        for cuts in found:
            self.add(cuts)
        return found

    def _close_rays(self) -> bool:
        """Cut off the directions in which only the hulls let the objective fall without end.
        Say whether there were some, and no true one."""
        lp, known = self.lp, len(self.cuts)
        box = (np.sign(side) * np.isinf(side) for side in (lp.lower, lp.upper))
        lower, upper = (np.where(np.isinf(s), s, 0) for s in (lp.row_lower, lp.row_upper))
        rays = LinearProgram(lp.cost, next(box), next(box), lp.matrix, lower, upper).model()
        for _ in range(ROUNDS):
            if (steepest := rays.solve()).value > -1e-12:
                return len(self.cuts) > known
            if not (found := self._cut_off(steepest.point, SHORTFALL, ray=True)):
                break
            for cuts in found:
                rays.add_rows(0 * cuts.floors, cuts.floors + np.inf, cuts.matrix)
        return False
