"""The problem that a one-period result claims to solve, and the data that it was solved on."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from polyrisk.audits import encoding
from polyrisk.audits.findings import differences
from polyrisk.audits.steps import flag_faults, step_fields
from polyrisk.audits.stored import Stored
from polyrisk.data.oddities import already_judged
from polyrisk.data.scenarios import Returns, Scenarios
from polyrisk.documents.fields import Fields
from polyrisk.documents.formats import label_texts
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector
from polyrisk.lp.measures.avar import Expectation
from polyrisk.lp.measures.registry import MEASURES
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.rules.binding import bound
from polyrisk.portfolio.rules.constraints import Constraints, Criterion

RETURN = "expected return"
_GOALS = {
    "risk": "Least {risk!r}",
    RETURN: "Greatest expected return",
    "ratio": "Best ratio of excess return to {risk!r}",
    "frontier": "Efficient frontier of {risk!r}",
}


def fingerprint(*tables: Floats) -> str:
    """Of the numbers in single precision, so that parsers may differ in the last digits."""
    digest = hashlib.sha256()
    with np.errstate(over="ignore"):
        for table in tables:
            digest.update((table.astype("<f4") + np.float32(0)).tobytes())
    return digest.hexdigest()


@dataclass(frozen=True, eq=False)
class Statement:
    """`objective` is a portfolio's, or "frontier". The greatest return has no `risk`."""

    objective: str
    risk: Criterion | None
    constraints: Constraints
    min_return: float | None = None
    risk_free: float | None = None
    probabilities: Vector | None = None
    expected_returns: Vector | None = None

    def fields(self, returns: Returns) -> Fields:
        """Whatever goes by scenario is stored in the order in which it was solved."""
        with already_judged():
            table, rules = bound(Scenarios.of(returns, self.probabilities), self.constraints)
            if (series := rules.benchmark_returns) is not None:
                rules = replace(rules, benchmark_returns=table.series(series, "benchmark_returns"))
        data, scenarios, assets = table.origin or table, table.labels, table.assets
        return {
            "objective": self.objective,
            "measure": self.risk and encoding.measure_fields(self.risk),
            "min_return": self.min_return,
            "risk_free": self.risk_free,
            "assets": label_texts(assets),
            "scenarios": len(data.p),
            "sha256": fingerprint(data.values),
            "constraints": encoding.constraint_fields(rules, assets, scenarios)
            | encoding.column_field(self.constraints),
            "expected_returns": encoding.asset_fields(self.expected_returns, assets),
            "probabilities": data.p.tolist() if data.weighted else None,
        } | step_fields(table)

    @classmethod
    def read(cls, stored: Stored, assets: list[str]) -> "Statement":
        if (objective := stored["objective"].text()) not in _GOALS:
            raise InputError(f"{stored.path}: this polyrisk has no objective {objective!r}")
        p, means = stored["probabilities"], stored["expected_returns"]
        return cls(
            objective,
            None if objective == RETURN else encoding.read_measure(stored["measure"]),
            encoding.read_constraints(stored["constraints"], assets),
            stored["min_return"].optional(),
            stored["risk_free"].number() if objective in ("ratio", "frontier") else None,
            p.numbers() if p else None,
            means.vector(assets) if means else None,
        )

    @property
    def reported(self) -> Criterion:
        """The measure of the result's `risk`: the objective's, or else the first limit's."""
        return self.risk or next(iter(self.constraints.limits), Expectation())

    def problem(self, returns: Returns) -> Problem:
        problem = Problem.of(returns, self.probabilities, self.expected_returns, self.constraints)
        if self.risk is None and not self.constraints.limits:
            problem = problem.with_limit(self.reported, math.inf)
        return problem if self.min_return is None else problem.at_least(self.min_return)

    def lines(self, assets: pd.Index) -> Iterator[str]:
        yield _GOALS[self.objective].format(risk=self.risk)
        for name, rate in (("Least return", self.min_return), ("Risk-free rate", self.risk_free)):
            if rate is not None:
                yield f"{name}: {rate:.10g}"
        yield from encoding.constraint_lines(self.constraints, assets)
        p, means = self.probabilities, self.expected_returns
        own = "the result's own"
        yield f"Probabilities: {'equal' if p is None else f'{own}, {encoding.spread_text(p)}'}"
        given = None if means is None else encoding.amounts_text(np.asarray(means), assets)
        yield "Expected returns: " + (f"{own}: {given}" if given else "the data's means")


def settings_faults(result: Stored) -> Iterator[str]:
    """Where the flags on record contradict the problem. Only the problem is proved."""
    settings, problem = result["settings"], result["problem"]
    rules, measure = problem["constraints"], problem["measure"]
    wanted = {key: problem.get(key).value for key in ("min_return", "risk_free")}
    wanted["budget"] = rules["budget"].value
    limits = [
        (encoding.read_measure(x["measure"]), x["max"].value) for x in rules["limits"].items()
    ]
    wanted["limits"] = {repr(risk): level for risk, level in limits}
    if measure:
        encoding.read_measure(measure)
        wanted |= {
            key: measure.get(key).value for key in ("tail", "weight", "aversion", "relative")
        }
        name, typed = measure["name"].text(), str(settings.get("risk").value)
        wanted["risk"] = typed if MEASURES.get(typed) is MEASURES[name] else name
    for side, key in enumerate(("min_weight", "max_weight")):
        sides = {pair.items()[side].value for pair in rules["bounds"].named().values()}
        wanted[key] = sides.pop() if len(sides) == 1 else "different for each asset"
    recorded = {key: value for key, value in wanted.items() if key in settings.value}
    yield from differences(settings, recorded, 0)
    yield from flag_faults(settings, problem)
