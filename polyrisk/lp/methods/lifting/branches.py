"""A maximum of measures as limits: it gets a variable t, and each branch must stay below t. So a
maximum of linear programs is one too, and needs no cuts."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import scipy

from polyrisk.inputs import Floats
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.greatest import Greatest
from polyrisk.lp.measures.terms import Term
from polyrisk.lp.methods.lifting.lifting import Chooser, Lifting
from polyrisk.lp.program import Program, ProgramRisk, Solution
from polyrisk.lp.region import Region


def has_linear_branches(program: Program) -> bool:
    return any(isinstance(t, Greatest) for t in program.terms) and all(map(_linear, program.terms))


def _linear(term: ConvexTerm) -> bool:
    if isinstance(term, Greatest):
        return all(branch and all(map(_linear, branch)) for branch in term.branches)
    return isinstance(term, Term)


class Branches(Lifting):
    """The branches' risks come first. The prices of their rows are their shares in the witness."""

    def __init__(self, program: Program, choose: Chooser, start: Floats | None) -> None:
        self._maxima = [(r, t) for r in program.risks for t in r.terms if isinstance(t, Greatest)]
        branches = [(risk, branch) for risk, term in self._maxima for branch in term.branches]
        rows = enumerate(branches, program.region.row_lower.size)
        risks = [replace(risk, terms=branch, row=row) for row, (risk, branch) in rows]
        risks += [replace(risk, terms=rest) for risk in program.risks if (rest := _others(risk))]
        owners = [(risk, term.weight) for risk, term in self._maxima]
        super().__init__(program, owners, risks, choose, start)

    def _raised(self, v: Floats) -> Floats:
        z, p = self.program.outcomes(v), self.program.outcomes.p
        tops = [replace(term, weight=1).value(risk.seen(z), p) for risk, term in self._maxima]
        return np.append(v, tops)

    def _region(self, limits: Floats) -> Region:
        region, k = self.program.region, len(self._maxima)
        below = -np.eye(k).repeat([len(term.branches) for _, term in self._maxima], axis=0)
        own, tops = scipy.sparse.csr_array(limits), scipy.sparse.csr_array(below)
        return Region(
            np.append(region.lower, np.full(k, -np.inf)),
            np.append(region.upper, np.full(k, np.inf)),
            scipy.sparse.block_array([[region.matrix, own], [None, tops]], format="csr"),
            np.append(region.row_lower, np.full(len(below), -np.inf)),
            np.append(region.row_upper, np.zeros(len(below))),
            region.distances,
        )

    def solve(self, cost: Floats) -> Solution:
        found, multipliers, rest = self._solved(cost)
        branches = zip(np.maximum(-rest, 0), found.witnesses, strict=False)
        others, witnesses = iter(found.witnesses[rest.size :]), []
        for risk in self.program.risks:
            own = iter(next(others) if _others(risk) else ())
            each = (
                _mixed(term, branches) if isinstance(term, Greatest) else next(own)
                for term in risk.terms
            )
            witnesses.append(tuple(each))
        return Solution(found.point[: cost.size], multipliers, tuple(witnesses))


def _others(risk: ProgramRisk) -> tuple[ConvexTerm, ...]:
    return tuple(term for term in risk.terms if not isinstance(term, Greatest))


def _mixed(term: Greatest, branches: Iterator[tuple[float, tuple[Floats, ...]]]) -> Floats:
    """The witness from the next branches' prices and witnesses. A slack limit can take any."""
    prices, witnesses = zip(*islice(branches, len(term.branches)), strict=True)
    shares = np.array(prices) if any(prices) else np.ones(len(prices))
    shares /= shares.sum()
    pairs = zip(shares, witnesses, strict=True)
    return np.concatenate([shares, *(share * y for share, own in pairs for y in own)])
