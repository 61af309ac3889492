"""A linear program below a convex one (Duran and Grossmann's outer approximation).

Polyhedral terms may be held exactly. The other terms of each risk share one more variable, which
cuts hold up, and convex rules give way to halfspaces that contain them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from polyrisk.inputs import Floats
from polyrisk.lp.highs.model import LinearProgram
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.terms import Term
from polyrisk.lp.methods.textbook import textbook_lp
from polyrisk.lp.program import Program, Solution


class Outer:
    """Its cuts hold whatever the linear cost and the bounds, so they are kept for every solve."""

    def __init__(self, program: Program, *, polytopes: bool) -> None:
        self._program, self._polytopes = program, polytopes
        self.exact = polytopes and program.linear
        self._curved = [
            (k, places)
            for k, risk in enumerate(program.risks)
            if (places := [i for i, t in enumerate(risk.terms) if not self._held(t)])
        ]
        # Each reads `a @ v + b @ extra >= side`, as (a, b, side).
        self._cuts: list[tuple[Floats, Floats, float]] = []

    def _held(self, term: ConvexTerm) -> bool:
        return self._polytopes and isinstance(term, Term)

    def learn(self, solution: Solution) -> None:
        """After the cuts of an optimum, the LP has the same least value within its bounds."""
        self._support(solution.witnesses)
        if solution.halfspace is not None:
            self.confine(solution.halfspace.normal, solution.halfspace.side)

    def touch(self, point: Floats) -> None:
        """Make the risks exact at this point."""
        self._support(self._program.witnesses(point))

    def confine(self, normal: Floats, side: float) -> None:
        """Add `normal @ v <= side`, unless it is only the noise of a rule that does not bind."""
        if (size := np.abs(normal).max()) > 1e-6:
            self._cuts.append((-normal / size, np.zeros(len(self._curved)), -side / size))

    def _support(self, witnesses: Sequence[Sequence[Floats]]) -> None:
        outcomes = self._program.outcomes
        for own, (k, places) in zip(np.eye(len(self._curved)), self._curved, strict=True):
            risk = self._program.risks[k]
            part = replace(risk, terms=tuple(risk.terms[i] for i in places))
            q, level = part.minorant([witnesses[k][i] for i in places], outcomes.p)
            self._cuts.append((outcomes.slope(q), own, level))

    def lp(self, cost: Floats) -> LinearProgram:
        """Its first columns are the program's variables."""
        program, sparse = self._program, scipy.sparse
        risks = tuple(
            replace(risk, terms=tuple(t for t in risk.terms if self._held(t)))
            for risk in program.risks
        )
        held = replace(program, cost=cost, risks=risks)
        lp = textbook_lp(held)[0] if held.terms else program.region.least(cost)
        if not self._cuts:
            return lp
        rows = [program.risks[k].row for k, _ in self._curved]
        limits = sparse.lil_array((lp.row_lower.size, len(rows)))
        for column, row in enumerate(rows):
            if row is not None:
                limits[row, column] = 1
        slopes, extras, sides = map(np.array, zip(*self._cuts, strict=True))
        between = sparse.csr_array((sides.size, lp.cost.size - cost.size))
        cuts = sparse.hstack([sparse.csr_array(slopes), between, sparse.csr_array(extras)])
        free = np.full(len(rows), np.inf)
        return LinearProgram(
            np.append(lp.cost, [row is None for row in rows]),
            np.append(lp.lower, -free),
            np.append(lp.upper, free),
            sparse.vstack([sparse.hstack([lp.matrix, limits]), cuts], format="csc"),
            np.append(lp.row_lower, sides),
            np.append(lp.row_upper, np.full(sides.size, np.inf)),
        )
