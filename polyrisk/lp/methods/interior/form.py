"""A program of hinges and drawdowns in the form that the interior point method takes.

The unknowns u are the program's variables; a few *scalars*, such as thresholds; the value of each
*line*, which is a rule; the outcomes `z = R x`; and each term's variables by scenario. The method
minimises `cost @ u` with `inequalities @ u >= floors` and `lines @ u = 0`. The outcomes are never
solved for, but they keep both matrices sparse.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from polyrisk.inputs import Floats, Ints
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.drawdown import Drawdown
from polyrisk.lp.measures.expectile import BoundedRatio
from polyrisk.lp.measures.terms import Deficit, Hinge, Mean, Shortfall, Tail, with_sum
from polyrisk.lp.methods.interior.blocks import Chain, Epigraph
from polyrisk.lp.methods.interior.gram import Gram
from polyrisk.lp.methods.interior.rows import Rows
from polyrisk.lp.program import Program, ProgramRisk, Solution


def has_rows(term: ConvexTerm) -> bool:
    """Whether the form can hold the term exactly."""
    return isinstance(term, Mean | Tail | Shortfall | Deficit | Drawdown | BoundedRatio)


class Form:
    def __init__(self, program: Program, start: Floats) -> None:
        self.program, region, outcomes = program, program.region, program.outcomes
        n, self.size = outcomes.means.size, 0
        self._terms = [
            (risk, term)
            for risk in program.risks
            if risk.row is None or region.row_upper[risk.row] < np.inf
            for term in risk.terms
        ]
        kinked = [term for _, term in self._terms if not isinstance(term, Mean)]
        self._kept = np.flatnonzero((outcomes.p > 0) & bool(kinked))
        # The readers of witnesses do not hold the form, or its tables would wait for the collector.
        self._by_scenario = partial(_by_scenario, self._kept, outcomes.p.size)
        self.returns = np.ascontiguousarray(outcomes.returns[self._kept])
        self.returns /= outcomes.scale
        self.tall, self.wide = Gram(self.returns), Gram(self.returns.T)
        sided = np.isfinite(region.row_lower) | np.isfinite(region.row_upper)
        sided[region.distances] = False
        self._named = np.flatnonzero(sided)
        charged = bool(kinked and outcomes.charge.any())
        ties = charged + sum(isinstance(term, Shortfall | BoundedRatio) for term in kinked)

        self.weights, self.variables = slice(0, n), self._allot(start.size)
        self._thresholds = iter(range(self.size, self._allot(len(kinked)).stop))
        self._charge = self._allot(charged)
        self.scalars = slice(n + len(region.distances) // 2, self.size)
        self.values, self.outcomes = (
            self._allot(self._named.size + ties),
            self._allot(self._kept.size),
        )
        total = self.size + sum(1 + isinstance(t, Drawdown) for t in kinked) * self._kept.size
        self.lower, self.upper = np.full(total, -np.inf), np.full(total, np.inf)
        self.cost, self.start = np.zeros((2, total))
        self.lines = np.zeros((self._named.size + ties, total))
        self._ties = iter(range(self._named.size, len(self.lines)))
        self._rows = Rows()
        self.blocks: list[Epigraph | Chain] = []
        self._caps: list[float] = []
        self._shares = np.full(total, np.nan)  # in the barrier, of each variable's bounds

        self._add_region(start)
        self._witnesses = [self._add_term(risk, term) for risk, term in self._terms]
        self._close()

    def _allot(self, count: int) -> slice:
        self.size += count
        return slice(self.size - count, self.size)

    def _add_region(self, start: Floats) -> None:
        region, own, named = self.program.region, self.variables, self._named
        self.cost[own], self.lower[own], self.upper[own] = (
            self.program.cost,
            region.lower,
            region.upper,
        )
        self.start[own], self.start[self.outcomes] = start, self.returns @ start[self.weights]
        self.lines[: named.size, own] = region.matrix[named].toarray()
        self.lines[:, self.values] = -np.eye(len(self.lines))
        self.lower[self.values] = self.upper[self.values] = 0
        values = self.values.start + np.arange(named.size)
        self.lower[values], self.upper[values] = region.row_lower[named], region.row_upper[named]
        if self._charge.stop > self._charge.start:
            line = self.lines[next(self._ties)]
            line[own], line[self._charge] = self.program.outcomes.charge, -1
            self.start[self._charge] = self.program.outcomes.charge @ start
        n, self._distances = self.weights.stop, list[tuple[Ints, slice]]()
        for k, pair in enumerate(np.reshape(region.distances, (2, -1, n)).swapaxes(0, 1), 1):
            distances, sides = slice(k * n, (k + 1) * n), []
            for rows in pair:
                slopes = region.matrix[rows][:, :n].diagonal()
                added = self._rows.add(
                    region.row_lower[rows], (distances, 1), (self.weights, slopes)
                )
                self._distances.append((rows, added))
                sides.append((added, slopes))
            self.start[distances] += 1 / n
            self.blocks.append(Epigraph(distances, self.weights, *sides))

    def _add_term(self, risk: ProgramRisk, term: ConvexTerm) -> Callable[[Floats], Floats]:
        """Returns what reads the term's witness, times its price, from the inequalities' duals."""
        outcomes, offset = self.program.outcomes, risk.seen(0 * self.program.outcomes.p)
        number = None if risk.row is None else int(np.searchsorted(self._named, risk.row))
        line = self.cost if number is None else self.lines[number]
        if isinstance(term, Mean):
            line[self.variables] -= term.weight * outcomes.mean
            if number is not None:
                self.upper[self.values.start + number] += term.weight * (outcomes.p @ offset)
            return lambda duals: np.ones(1)
        threshold, seen = next(self._thresholds), offset[self._kept]
        z = self.start[self.outcomes] - self.start[self._charge].sum() + seen
        if isinstance(term, Drawdown):
            return self._add_drawdown(term, line, threshold, seen, z)
        if isinstance(term, BoundedRatio):
            return self._add_expectile(term, line, threshold, seen, z)
        assert isinstance(term, Hinge)
        if isinstance(term, Shortfall):
            tie = self.lines[number := next(self._ties)]
            tie[threshold], tie[self.variables] = 1, -outcomes.mean
            self.lower[self.values.start + number] = outcomes.p @ offset
            self.upper[self.values.start + number] = outcomes.p @ offset
        elif isinstance(term, Deficit):
            self.lower[threshold] = self.upper[threshold] = term.target
        own = self._add_hinge(term, line, threshold, z)
        # Few scenarios end in a thin tail, and a barrier that expects so saves steps.
        lean = (
            max(term.tail, 1 / z.size) ** 0.5 if isinstance(term, Tail) and risk.row is None else 1
        )
        read = partial(self._by_scenario, self._add_shortfalls(own, threshold, seen, lean))
        return (lambda duals: with_sum(read(duals))) if isinstance(term, Shortfall) else read

    def _add_shortfalls(self, own: slice, threshold: int, seen: Floats, lean: float = 1) -> slice:
        entries = (own, 1), (self.outcomes, 1), (threshold, -1), (self._charge, -1)
        rows = self._rows.add(-seen, *entries, shares=lean * self._shares[own])
        self.blocks.append(Epigraph(own, self.outcomes, (rows, 1)))
        return rows

    def _add_expectile(
        self, term: BoundedRatio, line: Floats, threshold: int, seen: Floats, z: Floats
    ) -> Callable[[Floats], Floats]:
        """The greatest threshold η with `r E(Z - η) >= (1 - r) E(η - Z)₊`, for the ratio r."""
        outcomes, r = self.program.outcomes, term.ratio
        line[threshold], tie = -term.weight, self.lines[number := next(self._ties)]
        own = self._add_hinge(Deficit(1 - r, float(np.quantile(z, r / 2))), tie, threshold, z)
        tie[threshold], tie[self.variables] = r, -r * outcomes.mean
        value, rows = self.values.start + number, self._add_shortfalls(own, threshold, seen)
        self.lower[value], self.upper[value] = -np.inf, r * (outcomes.p[self._kept] @ seen)

        read = partial(self._by_scenario, rows)

        def witness(duals: Floats) -> Floats:
            y = read(duals) / term.weight
            return y + float(1 - y.sum()) * outcomes.p

        return witness

    def _add_hinge(self, term: Hinge, line: Floats, threshold: int, z: Floats) -> slice:
        """The shortfalls of z below the threshold, as variables in this line."""
        own, p = self._allot(z.size), self.program.outcomes.p[self._kept]
        line[own], self.lower[own] = term.caps(p), 0
        level = term.origin if isinstance(term, Deficit) else float(p @ z)
        if isinstance(term, Tail):
            line[threshold] = -term.weight
            level = float(z[term.witness(z, p) > 0].max())
        self.start[threshold], self.start[own] = level, np.maximum(level - z, 0) + 0.3
        self._caps.append(float(np.median(line[own])))
        self._shares[own] = np.maximum(line[own], self._caps[-1] / 100)
        return own

    def _add_drawdown(
        self, term: Drawdown, line: Floats, threshold: int, seen: Floats, z: Floats
    ) -> Callable[[Floats], Floats]:
        depths, path = self._allot(z.size), np.cumsum(z - 0.01)
        self.lower[depths] = 0
        if term.share == 1:  # every threshold above 0 is optimal, and the path would follow them
            self.lower[threshold] = self.upper[threshold] = 0.3
        self.start[depths] = np.maximum.accumulate(np.maximum(path, 0)) - path + 0.3
        own = self._add_hinge(Tail(term.weight, term.share), line, threshold, -self.start[depths])
        dates = self._rows.add(
            0 * z, (own, 1), (depths, -1), (threshold, -1), shares=self._shares[own] / 3
        )
        self._shares[depths] = self._caps[-1] / 5
        before = np.maximum(np.r_[depths] - 1, depths.start), -np.sign(np.arange(z.size) + 0.0)
        chain = self._rows.add(
            -seen,
            (depths, 1),
            before,
            (self.outcomes, 1),
            (self._charge, -1),
            shares=self._shares[depths],
        )
        self.blocks += [Epigraph(own, depths, (dates, -1)), Chain(depths, self.outcomes, chain)]

        read = partial(self._by_scenario, dates)
        places = np.searchsorted(self._kept, np.arange(self.program.outcomes.p.size))

        def witness(duals: Floats) -> Floats:
            y, q = read(duals), np.append(duals[chain], 0)[places]
            return np.concatenate([q, y + np.diff(q, append=0), y])

        return witness

    def _close(self) -> None:
        """The bounds are the last inequalities. A variable that cannot move has none."""
        self.fixed = self.lower == self.upper
        self.start[self.values] = self.lines @ self.start
        self.start = np.clip(self.start, self.lower, self.upper)
        self.start[self.outcomes] = self.returns @ self.start[self.weights]
        low, high = (np.flatnonzero(np.isfinite(b) & ~self.fixed) for b in (self.lower, self.upper))
        self.bounded, signs = np.append(low, high), np.repeat([1.0, -1.0], [low.size, high.size])
        floors = np.append(self.lower[low], -self.upper[high])
        self.bounds = self._rows.add(
            floors, (self.bounded, signs), shares=self._shares[self.bounded]
        )
        self.inequalities, self.floors, shares = self._rows.gathered(self.size)
        self.transpose = self.inequalities.T
        self._steady = np.where(
            np.isnan(shares), min(self._caps, default=1 / self.weights.stop), shares
        )
        self.set_cost(self.program.cost)

    def set_cost(self, cost: Floats) -> None:
        self.cost[self.variables] += cost - self.program.cost
        self.program = replace(self.program, cost=cost)
        # Each inequality's weight in the barrier. A steep cost presses hard on the bounds.
        self.shares = self._steady.copy()
        self.shares[self.bounds] += (self.bounded < self.variables.stop) * np.abs(cost).mean() / 10

    def folded(self, gradient: Floats) -> Floats:
        """The gradient with its part in the outcomes moved onto the weights, in place."""
        gradient[..., self.weights] += gradient[..., self.outcomes] @ self.returns
        gradient[..., self.outcomes] = 0
        return gradient

    def solution(self, u: Floats, duals: Floats, prices: Floats) -> Solution:
        """What the method's point, and the duals of the inequalities and lines, claim."""
        program, point = self.program, u[self.variables].copy()
        multipliers = np.zeros(program.region.row_lower.size)
        multipliers[self._named] = prices[: self._named.size]
        for rows, added in self._distances:
            multipliers[rows] = duals[added]
        readers, witnesses = iter(zip(self._terms, self._witnesses, strict=True)), []
        for risk in program.risks:
            held = risk.row is None or program.region.row_upper[risk.row] < np.inf
            own, price = (
                [next(readers) for _ in risk.terms] if held else [],
                risk.price(multipliers),
            )
            if price > 1e-10:
                witnesses.append(tuple(read(duals / price) for _, read in own))
            else:  # a slack limit has no dual, so the formula's witnesses stand in
                witnesses.append(risk.witnesses(program.outcomes(point), program.outcomes.p))
        return Solution(point, multipliers, tuple(witnesses))


def _by_scenario(kept: Ints, size: int, rows: slice, duals: Floats) -> Floats:
    y = np.zeros(size)
    y[kept] = duals[rows]
    return y
