"""The efficient frontier as a whole curve, and the portfolios on it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from polyrisk.data.units import Rate, rate, yearly_spelling
from polyrisk.display import card
from polyrisk.errors import InfeasibleError, InputError, UnboundedError
from polyrisk.inputs import Floats, count, counted, number
from polyrisk.lp.checks.certificate import prove
from polyrisk.lp.precision import CONIC_TOLERANCE, SEARCH_TOLERANCE, TOLERANCE
from polyrisk.lp.program import Halfspace, Solution
from polyrisk.portfolio.basis import Basis
from polyrisk.portfolio.frontier.corners import Curve
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.ratio import excess_of, require_excess, riskless
from polyrisk.portfolio.results import Portfolio, portfolio
from polyrisk.portfolio.rules.constraints import Criterion
from polyrisk.portfolio.rules.request import Request


class Vertex(NamedTuple):
    """What is kept of a solve. Its witnesses are not: each is as long as the scenarios."""

    point: Floats
    multipliers: Floats
    reduced_costs: Floats
    halfspace: Halfspace | None = None


@dataclass(frozen=True, eq=False)
class Ray:
    """Beyond the last corner, each unit of expected return adds these weights and this risk.
    A curved frontier only nears a straight line, so there each unit also adds this `error`."""

    weights: pd.Series
    risk: float
    error: float = 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Frontier:
    """The least risk at every expected return. It is linear between the corners.

    `corners` has each one's `expected_return`, `risk` and `deviation`; the trade-off weights
    from `weight_from` to `weight_to` for which it is the best; and the `gap` between the direct
    formula and the LP's bound. `weights` is corners by assets. The true curve is nowhere more
    than `error` below this one. `ray` is None unless the expected return is unbounded.
    The corners of a `curved` frontier are the points that were solved.
    """

    joined: ClassVar[bool] = True  # whether the portfolios between the corners obey the rules
    measure: Criterion
    corners: pd.DataFrame
    weights: pd.DataFrame
    error: float
    ray: Ray | None
    _problem: Problem = field(kw_only=True)
    _curve: Curve[Vertex] = field(kw_only=True)
    request: Request | None = field(default=None, kw_only=True)

    def at(
        self,
        *,
        expected_return: Rate | None = None,
        risk: float | None = None,
        weight: float | None = None,
    ) -> Portfolio:
        """The efficient portfolio with at least this expected return, with at most this risk,
        or that minimises `-expected return + weight · deviation`. Nothing is solved."""
        mean = None if expected_return is None else self._rate(expected_return, "expected_return")
        given = {"expected_return": mean, "risk": risk, "weight": weight}
        chosen = [(name, value) for name, value in given.items() if value is not None]
        if len(chosen) != 1:
            raise InputError("give exactly one of expected_return, risk and weight")
        if weight is not None:
            return self._corner(self._corner_for(weight))
        return self._at(chosen[0][0], number(chosen[0][1], chosen[0][0]))

    def table(self, points: int = 20, *, up_to: Rate | None = None) -> pd.DataFrame:
        """The `expected_return`, the `risk` and then the weights, at evenly spaced returns from
        the first corner to the last, or `up_to` a given expected return."""
        first = self.corners["expected_return"].iloc[0]
        targets = np.linspace(first, self._end(up_to), count(points, "points"))
        found = [self.at(expected_return=float(target)) for target in targets]
        rows = [[one.expected_return, one.risk, *one.weights] for one in found]
        return pd.DataFrame(rows, columns=["expected_return", "risk", *self.weights.columns])

    def best_ratio(self, *, risk_free: Rate = 0) -> Portfolio:
        """The corner with the best ratio of excess return to risk, as in `maximize_ratio`."""
        problem, corners = self._problem, self._curve.corners
        risk_free = self._rate(risk_free, "risk_free")
        gain = excess_of(problem, risk_free)
        excess = np.array([gain @ corner.solution.point for corner in corners])
        risks = np.array([corner.risk for corner in corners])
        if self.ray is None:
            require_excess(excess.max(), risk_free, self.corners["expected_return"].iloc[-1])
        none = SEARCH_TOLERANCE if self.curved else 1e-12  # a risk that may be 0
        between = self.joined and np.interp(TOLERANCE, excess, risks) < -none * self.curved
        if between or any((excess > self._precision) & (risks <= none)):
            raise riskless()
        ratios = np.where(excess > self._precision, excess / np.maximum(risks, 1e-12), 0)
        k = int(ratios.argmax())
        capital = self.ray.weights @ problem.rules.market_values if self.ray else 0
        if self.ray and (1 - risk_free * capital) / self.ray.risk > ratios[k] + 1e-9:
            raise UnboundedError(
                "there is no best ratio: it rises all along the last ray. Bound the weights",
                self.ray.weights,
            )
        return replace(self._corner(k), ratio=float(ratios[k]))

    @cached_property
    def curved(self) -> bool:
        """Whether a measure or a rule is not polyhedral."""
        return not self._problem.program(self._problem.risk(self.measure)).linear

    @property
    def extent(self) -> str:
        """What it is made of, in words."""
        noun = "corner" if self.joined and not self.curved else "solved point"
        return counted(len(self.corners), noun)

    @cached_property
    def basis(self) -> Basis:
        """The period and the unit of the figures."""
        return self._corner(-1).basis

    @property
    def per_year(self) -> float | None:
        return self.basis.per_year

    @cached_property
    def assets(self) -> pd.DataFrame:
        """The `expected_return` and `risk` of each asset held alone, before any costs."""
        problem, risk = self._problem, self._problem.risk(self.measure)
        table, size = problem.scenarios, problem.rules.size
        alone = (table.values @ x for x in np.eye(len(table.assets)))
        columns = table.values.T if isinstance(table.values, np.ndarray) else alone
        pairs = zip(np.eye(len(table.assets)), columns, strict=True)
        risks = [risk.at(x, z / problem.scale, table.p) * problem.unit for x, z in pairs]
        means = size * problem.means[: len(risks)]
        return pd.DataFrame({"expected_return": means, "risk": risks}, table.assets)

    def _rate(self, value: Rate, what: str) -> float:
        return rate(value, what, self._problem.scenarios.per_year)

    @property
    def _precision(self) -> float:
        return CONIC_TOLERANCE if self.curved else TOLERANCE

    @property
    def _rounding(self) -> float:
        return (2 * CONIC_TOLERANCE if self.curved else TOLERANCE) * self._problem.unit

    def _end(self, up_to: Rate | None) -> float:
        first, last = self.corners["expected_return"].iloc[[0, -1]]
        return float(last) if up_to is None else number(self._rate(up_to, "up_to"), "up_to", first)

    def _corner(self, k: int) -> Portfolio:
        return self._portfolio(self.weights.to_numpy()[k])

    def _at(self, axis: str, value: float) -> Portfolio:
        known, weights = self._reaching(axis, value), self.weights.to_numpy()
        if value > known[-1] and self.ray:
            step = (value - known[-1]) / (self.ray.risk if axis == "risk" else 1)
            further = np.asarray(weights[-1] + step * self.ray.weights)
            return self._portfolio(further, step * self.ray.error)
        k, share = divmod(float(np.interp(value, known, np.arange(known.size))), 1)
        left, right = weights[int(k)], weights[min(int(k) + 1, known.size - 1)]
        return self._portfolio(left + share * (right - left))

    def _reaching(self, axis: str, value: float) -> Floats:
        """The corners' values on this axis, if some portfolio is as good as `value`."""
        known = self.corners[axis].to_numpy()
        end = math.inf if self.ray else known[-1]
        if (known[0] - value if axis == "risk" else value - end) > self._rounding:
            name = axis.replace("_", " ")
            raise InfeasibleError(
                f"no portfolio has the {name} {value:g}: the frontier reaches from {known[0]:.6g} "
                f"to {end:.6g} per period of the data"
                + f'. Write a yearly return as "{yearly_spelling(value)}"'
                * (axis != "risk"),
                (name,),
            )
        return np.asarray(known)

    def _corner_for(self, weight: float) -> int:
        weight = weight if weight == math.inf else number(weight, "weight", 0)
        lows, highest = self.corners["weight_from"].to_numpy(), self.corners["weight_to"].iloc[0]
        if weight > highest * (1 + 1e-12):
            raise InputError(
                f"the frontier of {self.measure!r} covers weights up to {highest:g}, not "
                f"{weight:g}. That of a deviation, such as AVaRDeviation, covers them all"
            )
        if self.ray and weight < lows[-1]:
            raise UnboundedError(
                f"below weight {lows[-1]:.6g} the trade-off improves all along the last ray",
                self.ray.weights,
            )
        return int(np.argmax(lows <= weight))

    def _portfolio(self, weights: Floats, more_error: float = 0) -> Portfolio:
        """The figures by the direct formulas, with the best supporting line as the lower bound."""
        rules, size = self._problem.rules, self._problem.rules.size
        v = rules.tighten(weights / size)
        # It is the least risk only for its own return, so that joins its rules.
        problem = self._problem.at_least(float(self._problem.means @ v) * size)
        program = problem.program(problem.risk(self.measure))
        mean = float(problem.means @ v) / problem.mean_scale
        best = max(self._curve.supports, key=lambda support: support.line(mean))
        price = best.slope * problem.rules.rows[-1].norm / problem.mean_scale
        multipliers = np.insert(best.solution.multipliers, len(rules.rows), price)
        proof = prove(
            program, Solution(v, multipliers, program.witnesses(v), best.solution.halfspace)
        )
        checked = ["rules"]
        if program.convex is not None and program.convex.explicit:
            checked.append("convex rules")
        else:  # a rule with variables of its own holds here by convexity, but has no reading
            proof = replace(proof, readings={})
        certificate = replace(
            proof.certificate,
            lower=best.line(mean),
            tolerance=self._curve.error + more_error / problem.unit + proof.certificate.precision,
            residuals={name: proof.certificate.residuals[name] for name in checked},
        )
        proof = replace(proof, certificate=certificate, reduced_costs=best.solution.reduced_costs)
        return portfolio(problem, self.measure, proof, "risk", problem.unit)

    def __repr__(self) -> str:
        corners = f"{self.extent}{' and a ray' if self.ray else ''}"
        return f"Frontier({self.measure!r}, {corners}, error={self.error:.2g})"

    def _repr_html_(self) -> str:
        figures = {"Corners": len(self.corners), "Ends in a ray": self.ray is not None}
        held = self.weights.loc[:, self.weights.ne(0).any()]
        shown = self.corners[["expected_return", "risk"]].copy()
        if self.per_year:
            shown.insert(1, "yearly_return", self.per_year * shown["expected_return"])
        table = pd.concat([shown, held], axis=1)
        error = {"Error": f"{self.error:.2g}"}
        return card(f"Frontier of {self.measure!r}", figures | error, {"Corners": table})
