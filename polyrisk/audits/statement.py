"""The problem that a one-period result claims to solve, and the data that it was solved on."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.audits import encoding
from polyrisk.audits.findings import differences
from polyrisk.audits.measures import Absent, Handed, measure_fields, read_measure
from polyrisk.audits.steps import flag_faults, step_fields
from polyrisk.audits.stored import Stored
from polyrisk.data.containers import is_partitioned
from polyrisk.data.oddities import already_judged
from polyrisk.data.scenarios import Returns, Scenarios
from polyrisk.documents.fields import Fields
from polyrisk.documents.formats import label_texts
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector
from polyrisk.lp.measures.avar import Expectation
from polyrisk.lp.measures.registry import MEASURES, SETTINGS, describe
from polyrisk.lp.measures.spelling import spell
from polyrisk.portfolio.budgets import BUDGET, before_costs
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.rules.binding import bound
from polyrisk.portfolio.rules.constraints import Constraints, Criterion, measure_of

RETURN = "expected return"
_GOALS = {
    "risk": "Least {risk!r}",
    RETURN: "Greatest expected return",
    "ratio": "Best ratio of excess return to {risk!r}",
    BUDGET: "Given shares of {risk!r}",
    "frontier": "Efficient frontier of {risk!r}",
}


def fingerprint(*tables: Floats) -> str:
    """Of the numbers in single precision, so that parsers may differ in the last digits."""
    digest = hashlib.sha256()
    with np.errstate(over="ignore"):
        for table in tables:
            for block in _blocks(table):
                digest.update((block.astype("<f4") + np.float32(0)).tobytes())
    return digest.hexdigest()


def _blocks(table: Any) -> Iterator[Floats]:
    """A partitioned table is fetched a few rows at a time."""
    if not is_partitioned(table):
        yield table
        return
    for first in range(0, len(table), table.most_rows):
        yield table[np.arange(first, min(first + table.most_rows, len(table)))]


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
    shown: int = 0  # for the greatest return, the place of the limit whose risk is reported
    convex: tuple[str, ...] = ()  # the names of the convex rules that a stored result has
    budgets: Vector | None = field(default=None, kw_only=True)

    def fields(self, returns: Returns) -> Fields:
        """Whatever goes by scenario is stored in the order in which it was solved."""
        with already_judged():
            table, rules = bound(Scenarios.of(returns, self.probabilities), self.constraints)
            if (series := rules.benchmark_returns) is not None:
                rules = replace(rules, benchmark_returns=table.series(series, "benchmark_returns"))
        data, scenarios, assets = table.origin or table, table.labels, table.assets
        return {
            "objective": self.objective,
            "measure": self.risk and measure_fields(self.risk),
            "min_return": self.min_return,
            "risk_free": self.risk_free,
            "assets": label_texts(assets),
            "scenarios": len(data.p),
            "sha256": fingerprint(data.values),
            "constraints": encoding.constraint_fields(rules, assets, scenarios)
            | encoding.column_field(self.constraints),
            "expected_returns": encoding.asset_fields(self.expected_returns, assets),
            "probabilities": data.p.tolist() if data.weighted else None,
            **({"reported_limit": self.shown} if self.shown else {}),
            **(
                {}
                if self.budgets is None
                else {"budgets": encoding.asset_fields(self.budgets, assets)}
            ),
        } | step_fields(table)

    @classmethod
    def read(cls, stored: Stored, assets: list[str], handed: Handed = ()) -> "Statement":
        if (objective := stored["objective"].text()) not in _GOALS:
            raise InputError(f"{stored.path}: this polyrisk has no objective {objective!r}")
        p, means = stored["probabilities"], stored["expected_returns"]
        convex = stored["constraints"].get("convex")
        rules = encoding.read_constraints(stored["constraints"], assets, handed)
        if (shown := stored.get("reported_limit").optional() or 0) not in (
            0,
            *range(len(rules.limits) * (objective == RETURN)),
        ):
            raise InputError(f"{stored.path}.reported_limit is the place of no limit: {shown:g}")
        return cls(
            objective,
            None if objective == RETURN else read_measure(stored["measure"], handed),
            rules,
            stored["min_return"].optional(),
            stored["risk_free"].number() if objective in ("ratio", "frontier") else None,
            p.numbers() if p else None,
            means.vector(assets) if means else None,
            int(shown),
            tuple(name.text() for name in convex.items()) if convex else (),
            budgets=stored["budgets"].vector(assets) if objective == BUDGET else None,
        )

    @property
    def absent(self) -> list[Criterion]:
        """The measures that rest on a function which was not handed over."""
        risks = dict.fromkeys([self.reported, *self.constraints.limits])
        return [risk for risk in risks if isinstance(measure_of(risk), Absent)]

    @property
    def reported(self) -> Criterion:
        """The measure of the result's `risk`: the objective's, or else a limit's."""
        return self.risk or [*self.constraints.limits, Expectation()][self.shown]

    def problem(self, returns: Returns) -> Problem:
        problem = Problem.of(returns, self.probabilities, self.expected_returns, self.constraints)
        if self.objective == BUDGET:
            return before_costs(problem)
        if self.risk is None and not self.constraints.limits:
            problem = problem.with_limit(self.reported, math.inf)
        return problem if self.min_return is None else problem.at_least(self.min_return)

    def lines(self, assets: pd.Index) -> Iterator[str]:
        yield _GOALS[self.objective].format(risk=self.risk)
        for name, rate in (("Least return", self.min_return), ("Risk-free rate", self.risk_free)):
            if rate is not None:
                yield f"{name}: {rate:.10g}"
        if self.budgets is not None:
            yield f"Shares: {encoding.amounts_text(np.asarray(self.budgets), assets)}"
        yield from encoding.constraint_lines(self.constraints, assets)
        yield from (f"Convex rule: {name}, a function" for name in self.convex)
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
    limits = [(read_measure(x["measure"]), x["max"].value) for x in rules["limits"].items()]
    wanted["limits"] = {repr(risk): level for risk, level in limits}
    if measure:
        wanted |= _measure_settings(measure, str(settings.get("risk").value))
    for side, key in enumerate(("min_weight", "max_weight")):
        sides = {pair.items()[side].value for pair in rules["bounds"].named().values()}
        wanted[key] = sides.pop() if len(sides) == 1 else "different for each asset"
    if problem.get("target"):
        wanted |= {key: problem[key].value for key in ("target", "penalty")}
    recorded = {key: value for key, value in wanted.items() if key in settings.value}
    yield from differences(settings, recorded, 0)
    if not problem.get(
        "nodes"
    ):  # a tree takes no steps, and its fingerprint covers how it was made
        yield from flag_faults(settings, problem)


def _measure_settings(stored: Stored, typed: str) -> Fields:
    """The flags that give this measure. One measure may have two names."""
    found = describe(measure_of(read_measure(stored)))
    if "parts" in found:
        return {"risk": spell(found), "relative": stored["relative"].value}
    flags = {key: found.get(key) for key in SETTINGS} | {"downside_target": found.get("target")}
    name = typed if MEASURES.get(typed) is MEASURES.get(found["name"]) else found["name"]
    del flags["confidence"], flags["target"]
    return flags | {"risk": name, "relative": stored["relative"].value}
