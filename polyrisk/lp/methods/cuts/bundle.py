"""The tangents found so far, and the mixture of them that proves an answer."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from polyrisk.inputs import Floats
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.terms import Mean, Term
from polyrisk.lp.methods.cuts.hessian import Curver, Hessian
from polyrisk.lp.methods.cuts.rules import DenseRules, dense_rules
from polyrisk.lp.methods.interior.form import has_rows
from polyrisk.lp.program import Probes, Program, ProgramRisk, Sources

Witnesses: TypeAlias = tuple[Floats, ...]


class Tangent(NamedTuple):
    """A part's value is at least `level - slope @ v`. Witnesses are as long as the scenarios, so
    they are found again when they are needed."""

    part: int
    slope: Floats
    level: float
    witnesses: Callable[[], Witnesses]
    point: Floats | None = None  # where it touches

    def at(self, v: Floats) -> float:
        return self.level - float(self.slope @ v)


class Probe(NamedTuple):
    """A point, with each part's tangent there, the objective's risk, and each row's excess."""

    point: Floats
    tangents: tuple[Tangent, ...]
    risk: float
    excess: Floats

    def merit(self, cost: Floats, penalties: Floats) -> float:
        return float(cost @ self.point + self.risk + penalties @ self.excess)


class Bundle:
    """Each risk is split into `parts`: the `exact` terms, which are `held` as rows, and the
    `curved`."""

    def __init__(self, program: Program, held: Callable[[ConvexTerm], bool] = has_rows) -> None:
        self.program, self.curver = program, Curver(program.outcomes)
        self._places = [
            (i, places)
            for i, risk in enumerate(program.risks)
            for kind in (True, False)
            if (places := [j for j, exact in enumerate(_exact(risk, held)) if exact is kind])
        ]
        self.parts = [
            replace(program.risks[i], terms=tuple(program.risks[i].terms[j] for j in places))
            for i, places in self._places
        ]
        self.exact = [k for k, part in enumerate(self.parts) if all(_exact(part, held))]
        self.curved = [k for k in range(len(self.parts)) if k not in self.exact]
        # The share of each part's value in the objective, and then in each row.
        self.lines = np.zeros((1 + program.region.row_lower.size, len(self.parts)))
        for k, part in enumerate(self.parts):
            self.lines[0 if part.row is None else 1 + part.row, k] = 1
        self._limits = np.flatnonzero(self.lines[1:].any(axis=1))
        self._limit_rows = (
            program.region.matrix[self._limits].toarray() if self._limits.size else np.empty(0)
        )

    @cached_property
    def rules(self) -> DenseRules:
        return dense_rules(self.program.region, self.program.outcomes.means.size)

    def hessian(self, v: Floats, prices: Floats) -> Hessian:
        """Of the parts without rows, each at its price."""
        return self.curver.hessian([self.parts[k] for k in self.curved], prices[self.curved], v)

    def probe(self, v: Floats) -> Probe:
        z, p = self.program.outcomes(v), self.program.outcomes.p
        tangents = tuple(
            self.tangent(k, part.witnesses(z, p), partial(self._witnesses, k, v))._replace(point=v)
            for k, part in enumerate(self.parts)
        )
        lines, excess = self.lines @ [one.at(v) for one in tangents], np.zeros(len(self.lines) - 1)
        if (limits := self._limits).size:
            values = lines[1 + limits] + self._limit_rows @ v
            excess[limits] = np.maximum(values - self.program.region.row_upper[limits], 0)
        return Probe(v, tangents, float(lines[0]), excess)

    def tangent(
        self, k: int, witnesses: Witnesses, again: Callable[[], Witnesses] | None = None
    ) -> Tangent:
        q, level = self.parts[k].minorant(witnesses, self.program.outcomes.p)
        return Tangent(k, self.program.outcomes.slope(q), level, again or (lambda: witnesses))

    def _witnesses(self, k: int, v: Floats) -> Witnesses:
        return self.parts[k].witnesses(self.program.outcomes(v), self.program.outcomes.p)

    def is_valid(self, tangent: Tangent) -> bool:
        """One that a solver's duals gave may lie a little outside the envelope."""
        pairs = zip(self.parts[tangent.part].terms, tangent.witnesses(), strict=True)
        return all(term.violation(y, self.program.outcomes.p) < 1e-10 for term, y in pairs)

    def mixed(
        self, tangents: Sequence[Tangent], shares: Floats, v: Floats
    ) -> tuple[Witnesses, ...]:
        """Each risk's witnesses. A slack limit has no shares, so those at v stand in."""
        found = [[np.empty(0)] * len(risk.terms) for risk in self.program.risks]
        for k, (i, places) in enumerate(self._places):
            used = [(s, t) for s, t in zip(shares, tangents, strict=True) if s > 0 and t.part == k]
            total, mixture = sum(share for share, _ in used), [0.0] * len(places)
            for share, tangent in used:
                pairs = zip(mixture, tangent.witnesses(), strict=True)
                mixture = [so_far + share / total * y for so_far, y in pairs]
            for j, y in zip(places, mixture if used else self._witnesses(k, v), strict=True):
                found[i][j] = np.asarray(y)
        return tuple(map(tuple, found))

    def probes(self, tangents: Sequence[Tangent], shares: Floats, v: Floats) -> Probes:
        """The shares and points behind each of the `mixed` witnesses."""
        found: list[list[Sources]] = [[()] * len(risk.terms) for risk in self.program.risks]
        for k, (i, places) in enumerate(self._places):
            pairs = zip(shares.tolist(), tangents, strict=True)
            used = [(s, t.point) for s, t in pairs if s > 0 and t.part == k] or [(1.0, v)]
            total = sum(share for share, _ in used)
            for j in places:
                found[i][j] = tuple((s / total, at) for s, at in used if at is not None)
        return tuple(map(tuple, found))


def _exact(risk: ProgramRisk, held: Callable[[ConvexTerm], bool]) -> list[bool]:
    """Whether every solver of a Newton step can hold each term whole. A mean is its own tangent,
    so it joins the curved terms unless others need rows."""
    whole = [isinstance(term, Term) and held(term) for term in risk.terms]
    kinked = any(w and not isinstance(t, Mean) for w, t in zip(whole, risk.terms, strict=True))
    return whole if kinked or all(whole) else [False] * len(whole)
