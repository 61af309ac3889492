"""A portfolio problem: the way to a program free of units, and the way back."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from polyrisk.data.scenarios import Scenarios, Table
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector
from polyrisk.lp.certificate import Proof
from polyrisk.lp.measure import Measure, as_measure
from polyrisk.lp.program import Outcomes, Program, Risk
from polyrisk.portfolio.constraints import Constraints
from polyrisk.portfolio.evaluation import Portfolio, expected, figures
from polyrisk.portfolio.rules import Rule, Rules

TARGET = "expected return"


@dataclass(frozen=True, eq=False)
class Problem:
    scenarios: Scenarios
    means: Floats
    rules: Rules
    scale: float

    @classmethod
    def of(
        cls,
        returns: Table,
        probabilities: Vector | None,
        expected_returns: Vector | None,
        constraints: Constraints | None,
    ) -> "Problem":
        if not isinstance(constraints, Constraints | None):
            raise InputError(f"constraints must be a Constraints, not {constraints!r}")
        scenarios = Scenarios.of(returns, probabilities)
        rules = Rules.of(constraints or Constraints(), scenarios.assets)
        return cls(scenarios, expected(scenarios, expected_returns), rules, scenarios.scale())

    def at_least(self, mean: float) -> "Problem":
        return replace(self, rules=self.rules.with_rows(Rule(TARGET, self.means, lower=mean)))

    @property
    def unit(self) -> float:
        """What 1 stands for in the program's objective."""
        return self.scale * self.rules.size

    @cached_property
    def outcomes(self) -> Outcomes:
        table = self.scenarios
        return Outcomes(table.returns, table.p, table.means, self.scale, np.zeros(self.means.size))

    def program(self, risk: Measure) -> Program:
        terms = as_measure(risk).matched(self.scenarios.labels).polyhedral().terms
        objective = Risk(tuple(term for term in terms if term.weight))
        return Program(self.outcomes, self.rules.region, np.zeros(self.means.size), (objective,))

    def portfolio(self, risk: Measure, proof: Proof) -> Portfolio:
        rules, v, unit = self.rules, proof.solution.point, self.unit
        x = np.clip(v * rules.size, rules.lower, rules.upper)
        prices = proof.solution.multipliers * unit / rules.units + 0.0
        multipliers = {r.name: float(price) for r, price in zip(rules.rows, prices, strict=True)}
        z, contributions = unit * proof.outcomes, -unit * v * proof.slopes[0]
        return Portfolio(
            measure=risk,
            expected_return=float(self.means @ x),
            risk=unit * proof.values[0] + 0.0,
            certificate=replace(proof.certificate.scaled(unit), multipliers=multipliers),
            **figures(self.scenarios, risk, x, z, proof.densities[0], contributions),
        )
