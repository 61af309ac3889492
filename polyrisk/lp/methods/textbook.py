"""The textbook LP, with a row for each scenario. It defines what the fast method must equal,
and solves the measures that are not made of hinges."""

import numpy as np
import scipy

from polyrisk.inputs import Floats
from polyrisk.lp.highs.model import LinearProgram
from polyrisk.lp.program import Program, Solution


def textbook_lp(program: Program) -> tuple[LinearProgram, list[int]]:
    """The LP, and the heights of its blocks of rows: the region's, then each term's.
    Its first columns are the program's variables."""
    region, outcomes = program.region, program.outcomes
    m, terms = region.row_lower.size, [(r, t) for r in program.risks for t in r.terms]
    everything = scipy.sparse.csr_array(outcomes.rows(slice(None)))
    blocks = [[region.matrix] + [None] * len(terms)]
    costs, lowers, sides = [program.cost], [region.lower], [region.row_lower]
    for i, (risk, term) in enumerate(terms, 1):
        polytope = term.polytope(outcomes.p)
        cost, lower, matrix = polytope.epigraph()
        blocks.append([polytope.image.T @ everything] + [None] * len(terms))
        blocks[i][i] = matrix
        if risk.row is not None:
            where = np.full(cost.size, risk.row), np.arange(cost.size)
            blocks[0][i] = scipy.sparse.coo_array((cost, where), shape=(m, cost.size))
        costs.append(cost * (risk.row is None))
        lowers.append(lower)
        sides.append((term.origin - risk.seen(np.zeros(outcomes.p.size))) @ polytope.image)
    lower, row_lower = np.concatenate(lowers), np.concatenate(sides)
    lp = LinearProgram(
        np.concatenate(costs),
        lower,
        _open_ended(region.upper, lower.size),
        scipy.sparse.block_array(blocks, format="csc"),
        row_lower,
        _open_ended(region.row_upper, row_lower.size),
    )
    return lp, [side.size for side in sides]


class Textbook:
    """The whole LP in HiGHS. It stays warm while only the linear cost changes."""

    stale = False

    def __init__(self, program: Program) -> None:
        lp, self._heights = textbook_lp(program)
        self.program, self._model = program, lp.model()

    def solve(self, cost: Floats) -> Solution:
        self._model.set_costs(cost)
        _, point, duals = self._model.solve()
        return textbook_solution(self.program, self._heights, point[: cost.size], duals)


def textbook_solution(
    program: Program, heights: list[int], point: Floats, duals: Floats, noise: float = 0
) -> Solution:
    """What the duals of the textbook LP's rows claim. A price within `noise` counts as none."""
    multipliers, *blocks = np.split(duals, np.cumsum(heights)[:-1])
    witnesses = []
    for risk in program.risks:
        own, blocks = blocks[: len(risk.terms)], blocks[len(risk.terms) :]
        price = risk.price(multipliers)
        witnesses.append(
            tuple(y / price for y in own)
            if price > noise  # a slack limit has no dual, so the formula's witnesses stand in
            else risk.witnesses(program.outcomes(point), program.outcomes.p)
        )
    return Solution(point, multipliers, tuple(witnesses))


def _open_ended(upper: Floats, size: int) -> Floats:
    return np.concatenate([upper, np.full(size - upper.size, np.inf)])
