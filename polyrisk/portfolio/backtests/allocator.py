"""An objective and its rules, applied to part of a table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from polyrisk.data.oddities import already_judged
from polyrisk.data.scenarios import Scenarios
from polyrisk.errors import InputError
from polyrisk.inputs import Bools, Floats, Ints, per_label, vector
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.diagnosis.explain import solved
from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.portfolio.objectives import minimize_risk
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.rules.constraints import Constraints, Criterion, Relative
from polyrisk.portfolio.rules.rows import Rules
from polyrisk.portfolio.rules.translation import translate

# A measure to minimise; or a function of the returns and `constraints=`, which gives a
# portfolio or weights, such as `partial(maximize_ratio, risk=AVaR())`.
Objective: TypeAlias = Criterion | Callable[..., Any]

BATCH = 16  # samples to a task. It is fixed, so that no answer depends on the number of workers


@dataclass(frozen=True, eq=False)
class Allocator:
    """Everything that `rules` gives by asset or by scenario is an array over the whole table."""

    objective: Objective
    rules: Constraints
    assets: pd.Index

    @classmethod
    def of(cls, objective: Objective, rules: Constraints | None, history: Scenarios) -> "Allocator":
        assets = history.assets
        if not callable(objective) and not isinstance(objective, Relative):
            raise InputError(f"the objective must be a measure or a function, not {objective!r}")
        if isinstance(objective, partial):
            objective = _plainest(objective)
        if not isinstance(rules := Constraints() if rules is None else rules, Constraints):
            raise InputError(f"constraints must be a Constraints, not {rules!r}")
        given = {name: getattr(rules, name) for name in ("holdings", "costs", "benchmark")}
        arrays: dict[str, Any] = {
            k: per_label(v, k, assets) for k, v in given.items() if v is not None
        }
        if rules.benchmark_returns is not None:
            arrays["benchmark_returns"] = history.series(
                rules.benchmark_returns, "benchmark_returns"
            )
        groups = rules.members(assets)
        return cls(
            objective, replace(rules, bounds=rules.box(assets), groups=groups, **arrays), assets
        )

    def on(self, rows: Ints | slice, **changes: Any) -> "Allocator":
        """The same for these rows of the table."""
        if self.rules.benchmark_returns is not None:
            changes["benchmark_returns"] = np.asarray(self.rules.benchmark_returns)[rows]
        return replace(self, rules=replace(self.rules, **changes)) if changes else self

    def pinning(self, pinned: Bools, weights: Floats) -> "Allocator":
        """The same with these assets kept at their weights, whatever their bounds."""
        lower, upper = (np.where(pinned, weights, side) for side in self.rules.box(self.assets))
        return self.on(slice(None), bounds=(lower, upper))

    def among(self, kept: Bools) -> "Allocator":
        """The same without the other assets. A rule that names one of them counts it as 0."""
        if kept.all():
            return self
        rules, absent = self.rules, self.assets[~kept]
        if rules.benchmark is not None and np.asarray(rules.benchmark)[~kept].any():
            raise InputError(
                "the benchmark holds an unlisted asset; give benchmark_returns instead"
            )
        given = {name: getattr(rules, name) for name in ("holdings", "costs", "benchmark")}
        groups = {
            name: [a for a in group if a not in absent]
            for name, group in rules.members(self.assets).items()
        }
        lower, upper = rules.box(self.assets)
        narrowed = replace(
            rules,
            bounds=(lower[kept], upper[kept]),
            groups=groups | {str(asset): [] for asset in absent},
            convex=_padded(rules.convex, np.eye(kept.size)[:, kept]),
            **{name: value[kept] for name, value in given.items() if value is not None},
        )
        return Allocator(self.objective, narrowed, self.assets[kept])

    @already_judged()
    def allocate(
        self, returns: Floats, labels: pd.Index, near: Floats | None = None
    ) -> tuple[Floats, float]:
        """The weights for checked returns, and the risk if the objective states one.
        `near` only saves time."""
        objective = self.objective
        if isinstance(objective, Measure | Relative):
            p = np.full(len(returns), 1 / len(returns))
            table = Scenarios.checked(returns, p, labels, self.assets)
            return self._least(objective, table, near)
        found = objective(
            pd.DataFrame(returns, labels, self.assets, copy=True), constraints=self.rules
        )
        if isinstance(found, Evaluation):
            return vector(found.weights, "weights", self.assets), found.risk
        return per_label(found, "the weights that the objective gave", self.assets), np.nan

    @cached_property
    def _translated(self) -> Rules:
        return translate(self.rules, self.assets)

    def _least(
        self, risk: Criterion, table: Scenarios, near: Floats | None
    ) -> tuple[Floats, float]:
        """`minimize_risk`, proved in the same way, without the tables of its result."""
        problem, rules = Problem.under(table, self.rules, self._translated), self._translated
        if near is not None:
            near = rules.tighten(np.clip(near, rules.lower, rules.upper) / rules.size)
        proof = solved(problem, problem.program(problem.risk(risk)), near)
        x = proof.solution.point[: len(self.assets)] * rules.size
        return np.clip(x, rules.lower, rules.upper), problem.unit * proof.values[0]


def _plainest(objective: "partial[Any]") -> Objective:
    """`minimize_risk` with nothing but a measure is that measure, which is solved faster."""
    given = {name: value for name, value in objective.keywords.items() if value is not None}
    if "probabilities" in given:
        raise InputError("the objective cannot have probabilities: each sample has other rows")
    if "constraints" in given:
        raise InputError("give the constraints beside the objective, which cannot have its own")
    plain = objective.func is minimize_risk and not objective.args and given.keys() == {"risk"}
    return given["risk"] if plain else objective


def _padded(rules: Any, padding: Floats) -> Any:
    """Convex rules on all the assets, as rules on some of them."""
    if isinstance(rules, Mapping):
        return {name: _padded(rule, padding) for name, rule in rules.items()}
    if isinstance(rules, list | tuple):
        return [_padded(rule, padding) for rule in rules]
    return lambda x: rules(padding @ x)
