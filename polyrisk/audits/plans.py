"""What a plan's result stores of its problem, and the replay of its holdings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.audits import encoding
from polyrisk.audits.findings import Finding, differences
from polyrisk.audits.measures import measure_fields, read_measure
from polyrisk.audits.statement import fingerprint
from polyrisk.audits.stored import Mismatch, Stored, sparse
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.documents.fields import Fields, by_label, by_row
from polyrisk.documents.formats import label_texts
from polyrisk.documents.plan import PlanSummary, plan_fields
from polyrisk.dynamic.measures.nested import Nested
from polyrisk.dynamic.multistage.solve import TOLERANCE, scale_of
from polyrisk.inputs import Floats, number
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.plans.rebalancing import money_scale
from polyrisk.portfolio.rules.constraints import Constraints, measure_of
from polyrisk.portfolio.rules.translation import translate

_UNCHECKED = (
    "that no other plan is better, which rests on duals that are not stored; also the bounds, the "
    "worst case and path, the stages, the certainty equivalent and any static plan. Plan again to "
    "confirm them"
)


def tree_fields(tree: ScenarioTree) -> Fields:
    values = pd.DataFrame(tree.values)
    earned = values.to_numpy()[tree.parents >= 0]
    digest = fingerprint(tree.parents.astype(float), tree.probabilities, earned)
    return {"assets": label_texts(values.columns), "nodes": len(tree), "sha256": digest}


def plan_record(result: PlanSummary, measure: Measure, constraints: Constraints) -> Fields:
    money = result.plan.problem
    problem = tree_fields(money.tree) | {
        "measure": measure_fields(measure),
        "constraints": encoding.constraint_fields(constraints, money.assets, money.tree.names),
        "costs": encoding.asset_fields(money.costs, money.assets),
        "holdings": encoding.asset_fields(money.holdings, money.assets),
        "flows": sparse(money.flows),
        "target": money.target,
        "penalty": money.penalty,
    }
    return plan_fields(result) | {"problem": problem}


@dataclass(frozen=True, eq=False)
class PlanStatement:
    """The `flows` stay as stored until the tree is known. The root's is the cash at the start."""

    assets: pd.Index
    measure: Measure
    constraints: Constraints
    costs: Floats
    holdings: Floats
    flows: Stored
    target: float | None
    penalty: float

    @classmethod
    def read(cls, stored: Stored, assets: list[str]) -> "PlanStatement":
        return cls(
            pd.Index(assets),
            measure_of(read_measure(stored["measure"])),
            encoding.read_constraints(stored["constraints"], assets),
            stored["costs"].vector(assets),
            stored["holdings"].vector(assets),
            stored["flows"],
            stored["target"].optional(),
            number(stored["penalty"].number(), "penalty", 1),
        )

    def lines(self, tree: ScenarioTree | None) -> Iterator[str]:
        yield f"Plan of least nested {self.measure!r}"
        yield from encoding.constraint_lines(self.constraints, self.assets)
        yield f"Costs: {encoding.amounts_text(self.costs, self.assets)}"
        yield f"Holdings: {encoding.amounts_text(self.holdings, self.assets)}"
        if self.target is not None:
            yield f"Target: {self.target:.10g}, with a penalty of {self.penalty:.10g}"
        if tree is not None:
            yield f"Cash by node: {encoding.amounts_text(self.flows.sparse(len(tree)), tree.names)}"


def audit_plan(result: Stored, stated: PlanStatement, tree: ScenarioTree) -> Iterator[Finding]:
    assets, inner = stated.assets, ~tree.is_leaf
    names = label_texts(tree.names[inner])
    held = np.array([row.vector(list(assets)) for row in result["holdings"].by_name(names)])
    growth = 1 + pd.DataFrame(tree.values).to_numpy()
    growth[tree.root] = 1
    brought = growth * tree.handed_down(held, stated.holdings)
    flows = stated.flows.sparse(len(tree))
    wealth, trades, cost = brought.sum(axis=1) + flows, held - brought[inner], np.zeros(len(tree))
    cost[inner] = np.abs(trades) @ stated.costs
    surplus = wealth - (stated.target or 0)
    if stated.target is not None:
        surplus = np.minimum(surplus, stated.penalty * surplus)
    if not np.isfinite(payments := np.where(inner, 0, surplus)).all():
        raise Mismatch("the holdings lead to wealth that is not finite")
    risks = Nested(stated.measure).value(tree, payments)

    slack = TOLERANCE * scale_of(money_scale(stated.holdings, flows[tree.root], flows), risks)
    unspent = np.abs((wealth - cost)[inner] - held.sum(axis=1))
    faults = [
        f"at {names[k]!r} the holdings and costs differ from the wealth by {unspent[k]:.3g}"
        for k in np.flatnonzero(~(unspent <= slack))
    ]
    faults += _broken(stated, held, names, slack)
    yield Finding.of("rules", faults, "at every node the money adds up, and the rules hold")

    figures: Fields = {
        "measure": repr(stated.measure),
        "risk": float(risks[tree.root]),
        "expected_wealth": float(tree.path_probabilities[~inner] @ wealth[~inner]),
        "trades": by_row(pd.DataFrame(trades, names, assets)),
    }
    faults = list(differences(result, figures, slack))
    if (root := held[inner[: tree.root].sum()]).sum() > slack:
        shares = by_label(pd.Series(root / root.sum(), assets))
        faults += differences(result, {"weights": shares}, TOLERANCE)
    columns = {"wealth": wealth, "cost": cost, "payment": payments, "risk": risks}
    nodes: Mapping[str, Any] = by_row(pd.DataFrame(columns, tree.names))
    for row, found in zip(result["nodes"].by_name(list(nodes)), nodes.values(), strict=True):
        faults += differences(row, found, slack)
    claim = "the trades, costs, wealth and nested risk at every node follow from the holdings"
    yield Finding.of("figures", faults, claim)
    yield Finding("optimality", "not checked", _UNCHECKED)


def _broken(stated: PlanStatement, held: Floats, names: list[str], slack: float) -> Iterator[str]:
    """Each rule bounds a share of the node's total holdings."""
    rules, total = translate(stated.constraints, stated.assets), held.sum(axis=1)
    if rules.anchors or rules.nonlinear or stated.constraints.limits:
        raise Mismatch("the problem has rules that a plan cannot take")
    bounds = zip(stated.assets, held.T, rules.lower, rules.upper, strict=True)
    rows = [(f"the bounds of {asset!r}", *rest) for asset, *rest in bounds]
    rows += [(repr(str(r)), held @ r.coefficients, r.lower, r.upper) for r in rules.rows]
    for k in np.flatnonzero(total < -slack):
        yield f"at {names[k]!r} the holdings add up to less than nothing"
    for rule, values, low, high in rows:
        below = np.isfinite(low) & (values < low * total - slack)
        above = np.isfinite(high) & (values > high * total + slack)
        yield from (
            f"at {names[k]!r} the holdings break {rule}" for k in np.flatnonzero(below | above)
        )
