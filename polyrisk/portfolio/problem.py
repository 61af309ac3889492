"""A portfolio problem, and its translation into programs free of units."""

import math
import time
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from polyrisk.data.scenarios import Returns, Scenarios
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector, number, per_label
from polyrisk.lp.convex_rules import ConvexRules
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.outcomes import Outcomes
from polyrisk.lp.peak import Peak
from polyrisk.lp.program import Program, ProgramRisk
from polyrisk.portfolio.evaluation import expected, matched
from polyrisk.portfolio.rules.binding import bound
from polyrisk.portfolio.rules.constraints import (
    Constraints,
    Criterion,
    Relative,
    measure_of,
    require_mapping,
)
from polyrisk.portfolio.rules.rows import Limit, Rule, Rules
from polyrisk.portfolio.rules.translation import translate

TARGET = "expected return"


@dataclass(frozen=True, eq=False)
class Problem:
    """`means` gives the expected return from the variables, net of costs. `benchmark` is the
    benchmark's outcome in each scenario."""

    scenarios: Scenarios
    means: Floats
    rules: Rules
    scale: float
    benchmark: Floats | None
    deadline: float = math.inf  # for a search over holdings, in `time.monotonic`
    benchmark_weights: Floats | None = None

    @classmethod
    def of(
        cls,
        returns: Returns,
        probabilities: Vector | None,
        expected_returns: Vector | None,
        constraints: Constraints | None,
    ) -> "Problem":
        scenarios, given = bound(Scenarios.of(returns, probabilities), constraints)
        return cls.under(scenarios, given, translate(given, scenarios.assets), expected_returns)

    @classmethod
    def under(
        cls, scenarios: Scenarios, given: Constraints, rules: Rules, own_means: Vector | None = None
    ) -> "Problem":
        """`rules` is the translation of `given`, which many tables can share."""
        rules = rules.held_for(given.cost_rows(scenarios))
        means = -rules.charge
        means[: len(rules.assets)] = expected(scenarios, own_means)
        benchmark = _benchmark(given, scenarios, rules)
        deadline = time.monotonic() + given.time_limit
        held = given.benchmark
        held = None if held is None else per_label(held, "benchmark", scenarios.assets).copy()
        problem = cls(scenarios, means, rules, scenarios.scale(), benchmark, deadline, held)
        return problem.limited(given.limits)

    def owned(self) -> "Problem":
        """With memory of its own, which no later change to the caller's arrays can reach."""
        return replace(self, scenarios=self.scenarios.owned(), rules=deepcopy(self.rules))

    def at_least(self, mean: float) -> "Problem":
        return replace(self, rules=self.rules.with_rows(Rule(TARGET, self.means, lower=mean)))

    def limited(self, limits: Mapping[Criterion, float]) -> "Problem":
        require_mapping(limits, "limits, as in {AVaR(tail=0.05): 0.02},")
        problem = self
        for risk, level in limits.items():
            problem = problem.with_limit(risk, number(level, f"the limit on {risk!r}"))
        return problem

    def with_limit(self, risk: Criterion, level: float) -> "Problem":
        names, name = {rule.name for rule in self.rules.rows}, repr(risk)
        while name in names:  # two envelopes can read alike
            name += "'"
        limit = Limit(name, 0 * self.means, upper=level, risk=self.risk(risk), scale=self.scale)
        return replace(self, rules=self.rules.with_rows(limit))

    @property
    def unit(self) -> float:
        """What 1 stands for in a program's risks."""
        return self.scale * self.rules.size

    @property
    def mean_scale(self) -> float:
        """The scale of the expected returns, which may be in a unit of their own."""
        return max(self.scale, float(np.abs(self.means).max()))

    @cached_property
    def outcomes(self) -> Outcomes:
        table, charge = self.scenarios, self.rules.charge / self.scale
        return Outcomes(table.values, table.p, table.means, self.scale, charge)

    def measure(self, risk: Criterion) -> Measure:
        """The part of a criterion that is a measure of these scenarios' outcomes."""
        return matched(measure_of(risk), self.scenarios).posed(self.benchmark, self.scenarios.p)

    def peak(self, risk: Criterion) -> Peak | None:
        """The part that depends on the weights, in a program's units. If a benchmark holds the
        same assets, only the active weights are exposed to a change in their returns."""
        if not (weight := measure_of(risk).peak):
            return None
        held = self.benchmark_weights if isinstance(risk, Relative) else None
        centre = np.zeros(len(self.rules.assets)) if held is None else held / self.rules.size
        return Peak(weight / self.scale, centre)

    def seen(self, risk: Criterion, z: Floats) -> Floats:
        """The outcomes that a criterion measures."""
        if not isinstance(risk, Relative):
            return z
        if self.benchmark is None:
            raise InputError(f"{risk!r} needs a benchmark or benchmark_returns in the constraints")
        return z - self.benchmark

    def value(self, risk: Criterion, x: Floats, z: Floats) -> float:
        """The risk of weights x with outcomes z, by the direct formula, in the user's units."""
        peak = self.peak(risk)
        own = float(self.measure(risk).value(self.seen(risk, z), self.scenarios.p))
        return own + (self.unit * peak.value(x / self.rules.size) if peak else 0.0)

    def risk(self, risk: Criterion) -> ProgramRisk:
        terms = tuple(term for term in self.measure(risk).terms_in(self.unit) if term.weight)
        plain = ProgramRisk(terms, name=repr(risk), peak=self.peak(risk))
        if not isinstance(risk, Relative):
            return plain
        return replace(plain, offset=self.seen(risk, 0 * self.scenarios.p) / self.unit)

    def program(self, objective: ProgramRisk | None = None, cost: Floats | None = None) -> Program:
        """Its risks are the objective's, if there is one, and then the limits."""
        rules = self.rules
        rows = enumerate(rules.rows)
        limits = tuple(replace(rule.risk, row=i) for i, rule in rows if isinstance(rule, Limit))
        return Program(
            self.outcomes,
            rules.region,
            np.zeros(self.means.size) if cost is None else cost,
            limits if objective is None else (objective, *limits),
            rules.tighten,
            rules.cardinality(self.deadline),
            ConvexRules(rules.convex, len(rules.assets), rules.size) if rules.convex else None,
        )


def _benchmark(given: Constraints, scenarios: Scenarios, rules: Rules) -> Floats | None:
    if given.benchmark is not None:
        return scenarios.values @ per_label(given.benchmark, "benchmark", scenarios.assets)
    if given.benchmark_returns is None:
        return None
    returns = scenarios.series(given.benchmark_returns, "benchmark_returns")
    return (rules.book.lower if rules.book else given.budget or 1) * returns
