"""The problem that a result on a tree claims to solve."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from polyrisk.audits import encoding
from polyrisk.audits.measures import Absent, Handed, measure_fields, read_measure
from polyrisk.audits.statement import fingerprint
from polyrisk.audits.stored import Mismatch, Stored, sparse
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.documents.fields import Fields
from polyrisk.documents.formats import label_texts
from polyrisk.dynamic.recursion.steps import Schedule, schedule
from polyrisk.inputs import Floats, number
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.plans.rebalancing import Rebalancing, growth_of, share_rows
from polyrisk.portfolio.rules.constraints import Constraints, measure_of
from polyrisk.portfolio.rules.translation import translate


def tree_fields(tree: ScenarioTree) -> Fields:
    values = pd.DataFrame(tree.values)
    earned = values.to_numpy()[tree.parents >= 0]
    digest = fingerprint(tree.parents.astype(float), tree.probabilities, earned)
    return {"assets": label_texts(values.columns), "nodes": len(tree), "sha256": digest}


def problem_fields(money: Rebalancing, risk: Schedule, constraints: Constraints) -> Fields:
    tree, (measures, chosen) = money.tree, schedule(money.tree, risk)
    fields = tree_fields(tree) | {
        "measure": measure_fields(measures[0]),
        "constraints": encoding.constraint_fields(constraints, money.assets, tree.names),
        "costs": encoding.asset_fields(money.costs, money.assets),
        "holdings": encoding.asset_fields(money.holdings, money.assets),
        "flows": sparse(money.flows),
        "target": money.target,
        "penalty": money.penalty,
        "stages_per_year": money.per_year,
    }
    if isinstance(risk, Measure):
        return fields
    varied = {
        "measures": list(map(measure_fields, measures)),
        "measure_at": chosen[~tree.is_leaf].tolist(),
    }
    return fields | {"measure": None} | varied


@dataclass(frozen=True, eq=False)
class PlanStatement:
    """The `flows`, and the place among the `measures` of each node's, stay as stored until the
    tree is known. The root's flow is the cash at the start."""

    assets: pd.Index
    measures: tuple[Measure, ...]
    places: Stored
    constraints: Constraints
    costs: Floats
    holdings: Floats
    flows: Stored
    target: float | None
    penalty: float
    per_year: float | None

    @classmethod
    def read(cls, stored: Stored, assets: list[str], handed: Handed = ()) -> "PlanStatement":
        measures = stored["measures"].items() if stored.get("measure_at") else [stored["measure"]]
        return cls(
            pd.Index(assets),
            tuple(measure_of(read_measure(one, handed)) for one in measures),
            stored.get("measure_at"),
            encoding.read_constraints(stored["constraints"], assets),
            stored["costs"].vector(assets),
            stored["holdings"].vector(assets),
            stored["flows"],
            stored["target"].optional(),
            number(stored["penalty"].number(), "penalty", 1),
            stored.get("stages_per_year").optional(),
        )

    @property
    def title(self) -> str:
        return ", ".join(map(repr, self.measures))

    @property
    def absent(self) -> list[Measure]:
        return [measure for measure in self.measures if isinstance(measure, Absent)]

    def schedule(self, tree: ScenarioTree) -> Schedule:
        if not self.places:
            return self.measures[0]
        places = self.places.numbers(len(inner := tree.names[~tree.is_leaf]))
        if not np.isin(places, np.arange(len(self.measures))).all():
            raise Mismatch(f"{self.places.path} must hold places among the measures")
        return {node: self.measures[int(k)] for node, k in zip(inner, places, strict=True)}

    def problem(self, tree: ScenarioTree) -> Rebalancing:
        rules = translate(self.constraints, self.assets)
        if rules.anchors or rules.nonlinear or self.constraints.limits:
            raise Mismatch("the problem has rules that a plan cannot take")
        money = self.costs, self.holdings, self.flows.sparse(len(tree))
        aim = self.target, self.penalty, self.per_year
        growth = growth_of(tree)[1]
        return Rebalancing(
            tree, self.assets, growth, *money, *share_rows(rules), *aim, self.constraints
        )

    def lines(self, goal: str, tree: ScenarioTree | None) -> Iterator[str]:
        yield f"{goal} nested {self.title}"
        yield from encoding.constraint_lines(self.constraints, self.assets)
        yield f"Costs: {encoding.amounts_text(self.costs, self.assets)}"
        yield f"Holdings: {encoding.amounts_text(self.holdings, self.assets)}"
        if self.target is not None:
            yield f"Target: {self.target:.10g}, with a penalty of {self.penalty:.10g}"
        if self.per_year is not None:
            yield f"Stages in a year: {self.per_year:.10g}"
        if tree is not None:
            yield f"Cash by node: {encoding.amounts_text(self.flows.sparse(len(tree)), tree.names)}"
        if tree is not None and self.places:
            inner = tree.names[~tree.is_leaf]
            places = encoding.amounts_text(self.places.numbers(len(inner)), inner)
            yield f"Measure by node, counted from 0: {places}"
