"""The method for a program with `shares`.

Polyhedral terms enter the barrier problem whole. The others enter by their tangents, and the
optimum over the tangents found so far is where the next is taken. Their curvature at the best
point keeps those points from leaping about, and for a smooth measure makes them Newton's.
"""

from dataclasses import replace

import numpy as np
import scipy

from polyrisk.errors import UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.measures.polytope import Polytope
from polyrisk.lp.measures.terms import Term
from polyrisk.lp.methods.budget.barrier import Losses, balance
from polyrisk.lp.methods.cuts.hessian import Curver
from polyrisk.lp.methods.method import Subsolver
from polyrisk.lp.precision import TOLERANCE
from polyrisk.lp.program import Program, Solution

_GAP = 1e-13
_ROUNDS = 3000
_PATIENCE = 10  # rounds to go on for, once the gap is good enough and has stopped falling

Tangent = tuple[Floats, Floats]  # each asset's loss, and the witnesses end to end


class Budget:
    """The program has one risk, which is homogeneous, and one row, which fixes the total."""

    stale = False

    def __init__(self, program: Program, solver: Subsolver) -> None:
        assert program.shares is not None
        self.program, self._solver, self._shares = program, solver, program.shares
        self._risk, p = program.risks[0], program.outcomes.p
        self._whole = [j for j, term in enumerate(self._risk.terms) if isinstance(term, Term)]
        self._rest = [j for j in range(len(self._risk.terms)) if j not in self._whole]
        self._curved = replace(self._risk, terms=tuple(self._risk.terms[j] for j in self._rest))
        rows = program.outcomes.rows(slice(None)) if self._whole else np.empty(0)
        self._blocks = [_block(self._risk.terms[j].polytope(p), rows) for j in self._whole]
        if (peak := self._risk.peak) is not None:
            self._blocks.append(_hull(peak.weight * np.eye(self._shares.size)))

    def solve(self, cost: Floats) -> Solution:
        witnesses, marginal = self._first()
        x = self._shares / marginal
        if self._rest:
            first = [witnesses[j] for j in self._rest]
            self._ends = np.cumsum([y.size for y in first])[:-1]
            x, found = self._by_tangents(x, self._tangent(first))
        else:
            x, found = self._balanced(self._blocks, x)
        peaks = (found.pop(len(self._whole)),) if self._risk.peak else ()
        ordered = tuple(found[k] for k in np.argsort(self._whole + self._rest))
        return Solution(
            x / x.sum(), np.zeros(self.program.region.row_lower.size), (ordered,), peaks=peaks
        )

    def _first(self) -> tuple[tuple[Floats, ...], Floats]:
        """Witnesses under which every asset has a loss, and those losses. They show that every
        long portfolio has a risk. If the first guess fails, the least risk decides."""
        outcomes, risk = self.program.outcomes, self._risk
        witnesses = self.program.witnesses(self._shares)[0]
        marginal = -outcomes.slope(risk.minorant(witnesses, outcomes.p)[0])
        if marginal.min() > 1e-3 * np.abs(marginal).max():
            return witnesses, marginal
        least = self._solver(replace(self.program, shares=None)).minimize()
        if least.certificate.lower <= TOLERANCE or least.slopes[0].max() >= 0:
            raise UnboundedError("a long portfolio has no risk")
        return least.solution.witnesses[0], -least.slopes[0]

    def _tangent(self, witnesses: list[Floats] | tuple[Floats, ...]) -> Tangent:
        outcomes = self.program.outcomes
        q, _ = self._curved.minorant(witnesses, outcomes.p)
        return -outcomes.slope(q), np.concatenate(witnesses)

    def _balanced(
        self, blocks: list[Losses], start: Floats, hessian: Floats | None = None
    ) -> tuple[Floats, list[Floats]]:
        """The optimum for a sum of polyhedral risks, and the witness of each."""
        losses, matrices, sides, caps = zip(*blocks, strict=True)
        whole = (
            blocks[0]
            if len(blocks) == 1
            else Losses(
                np.vstack(losses),
                scipy.sparse.block_diag(matrices, "csr"),
                np.concatenate(sides),
                np.concatenate(caps),
            )
        )
        x, y = balance(whole, self._shares, start, hessian)
        return x, np.split(y, np.cumsum([one.size for one in caps])[:-1])

    def _by_tangents(self, x: Floats, first: Tangent) -> tuple[Floats, list[Floats]]:
        outcomes, tangents, least, stalled = self.program.outcomes, [first], np.inf, 0
        curver, centre, hessian, record = Curver(outcomes), x, None, np.inf
        for _ in range(_ROUNDS):
            losses = np.array([loss for loss, _ in tangents])
            x, (*found, mix) = self._balanced([*self._blocks, _hull(losses)], centre, hessian)
            new = self._tangent(self._curved.witnesses(outcomes(x), outcomes.p))
            whole = sum(y @ block.losses for y, block in zip(found, self._blocks, strict=True))
            risk = float((whole + new[0]) @ x)
            if (value := risk - float(self._shares @ np.log(x))) < record + 1e-12:
                centre, record = x, value
                hessian = curver.hessian([self._curved], np.ones(1), x).dense()
            stalled += least < TOLERANCE / 10
            # The curvature bears a part of the shares until the points stop moving.
            borne = np.abs(x * (whole + mix @ losses) - self._shares).sum()
            if (gap := abs(float((new[0] - mix @ losses) @ x)) + borne / 100) < least:
                least, best, stalled = gap, (x, found, mix, tangents), stalled * (gap > least / 2)
            if least < _GAP or stalled > _PATIENCE:
                break
            # Those that lie furthest below the risk at this point are the first to go.
            kept = np.argsort(-losses @ x)[: 30 + 4 * x.size]
            tangents = [*(tangents[k] for k in kept), new]
        x, found, mix, tangents = best
        mixed = sum(share * y for share, (_, y) in zip(mix / mix.sum(), tangents, strict=True))
        return x, found + np.split(np.asarray(mixed), self._ends)


def _block(polytope: Polytope, returns: Floats) -> Losses:
    return Losses(-(polytope.image.T @ returns), polytope.rows, polytope.sides, polytope.caps)


def _hull(losses: Floats) -> Losses:
    """The greatest of several linear risks."""
    total = scipy.sparse.csr_array(np.ones((1, len(losses))))
    return Losses(losses, total, np.ones(1), np.full(len(losses), np.inf))
