"""Rebalancing at every node of a tree, as a multistage linear program.

The variables are the holdings h after trading and, where there are costs, the purchases b.
With g the holdings brought in, grown by the node's returns, the sales are `b - (h - g)`.
"""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from polyrisk.data.accounts.account import in_money
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.multistage.program import Decision, Multistage
from polyrisk.dynamic.recursion.steps import Schedule, as_tree
from polyrisk.errors import InputError
from polyrisk.inputs import OTHERS, Floats, Vector, labels_of, number, per_label, vector
from polyrisk.lp.measures.avar import Expectation
from polyrisk.portfolio.objectives import minimize_risk
from polyrisk.portfolio.plans.timeline import scheduled, stages_a_year
from polyrisk.portfolio.rules.constraints import Constraints
from polyrisk.portfolio.rules.request import Request
from polyrisk.portfolio.rules.rows import Rules
from polyrisk.portfolio.rules.translation import translate

_SUPPORTED = ("bounds", "groups", "group_bounds", "rules", "attributes")


@dataclass(frozen=True, eq=False)
class Rebalancing:
    """`growth` is nodes by assets, and `flows` is the money paid in at each node. `shares` has a
    row a for each rule on the weights, which holds if `a @ h >= 0`.
    `per_year` stages make a year."""

    tree: ScenarioTree
    assets: pd.Index
    growth: Floats
    costs: Floats
    holdings: Floats
    flows: Floats
    lower: Floats
    upper: Floats
    shares: Floats
    target: float | None
    penalty: float
    per_year: float | None = None
    constraints: Constraints | None = None  # as they were given, for a stored result

    @classmethod
    def of(
        cls,
        tree: ScenarioTree,
        *,
        cost: float | Vector = 0,
        cash: float | None = None,
        holdings: Vector | None = None,
        flows: Vector | str | None = None,
        target: float | None = None,
        penalty: float | None = None,
        constraints: Constraints | None = None,
        per_year: float | None = None,
    ) -> "Rebalancing":
        assets, growth = growth_of(as_tree(tree))
        costs = per_label(cost, "cost", assets)
        if ((costs < 0) | (costs >= 1)).any():
            wrong = costs[(costs < 0) | (costs >= 1)][0]
            raise InputError(f"cost is a share of each trade, such as 0.002, not {wrong:g}")
        per_year = stages_a_year(per_year)
        if isinstance(flows, str):  # these are sums of money, so there is no cash of 1
            flows, cash = scheduled(flows, tree.depth, per_year)[tree.stages], cash or 0
        paid = flows_at(flows, "flows", tree.names)
        held, liquid = in_money(0 if holdings is None else holdings, assets)
        paid[tree.root] += liquid
        paid[tree.root] += float(holdings is None) if cash is None else number(cash, "cash")
        if (target is None) != (penalty is None):
            raise InputError("give target and penalty together: the penalty is for missing it")
        return cls(
            tree,
            assets,
            growth,
            costs,
            held,
            paid,
            *_weight_rules(Constraints() if constraints is None else constraints, assets),
            None if target is None else number(target, "target"),
            1 if penalty is None else number(penalty, "penalty", 1),
            per_year,
            Request.of(constraints).constraints,
        )

    @property
    def wealth(self) -> float:
        return money_scale(self.holdings, self.flows[self.tree.root], self.flows)

    def program(self, risk: Schedule) -> Multistage:
        decision = self.decision()
        initial = np.pad(self.holdings, (0, len(decision.variables) - len(self.assets)))
        return Multistage.of(self.tree, risk, decision, self.final(initial.size), initial)

    def decision(self) -> Decision:
        """The rows are the balance of trades, `b >= h - g`, and the rules."""
        n, paying, c = len(self.assets), np.flatnonzero(self.costs), self.costs
        m, sold = paying.size, np.eye(n)[paying]
        on_growth = np.vstack([c - 1, sold, 0 * self.shares])
        on_purchases = np.vstack([2 * c[paying], np.eye(m), np.zeros((len(self.shares), m))])
        sides = np.zeros((len(self.tree), len(on_growth)))
        sides[:, 0] = self.flows
        link = np.zeros((*sides.shape, n + m))
        link[:, : 1 + m, :n] = on_growth[: 1 + m] * self.growth[:, None]
        return Decision(
            variables=range(n + m),
            lower=np.append(np.where(self.lower < 0, -np.inf, 0), np.zeros(m)),
            upper=np.append(np.where(self.upper > 0, np.inf, 0), np.full(m, np.inf)),
            matrix=np.hstack([np.vstack([1 - c, -sold, self.shares]), on_purchases]),
            link=link,
            row_lower=sides,
            row_upper=np.where(np.arange(len(on_growth)) == 0, sides, np.inf),
        )

    def final(self, inherited: int) -> Decision:
        """A leaf pays its wealth; or the surplus over the target, less the weighted shortfall."""
        carried = np.pad(self.growth, ((0, 0), (0, inherited - len(self.assets))))
        if self.target is None:
            return Decision(carried=carried, payment=self.flows)
        return Decision(
            variables=["shortfall"],
            matrix=[[1]],
            link=carried[:, None],
            row_lower=self.target - self.flows[:, None],
            reward=1 - self.penalty,
            carried=carried,
            payment=self.flows - self.target,
        )

    def brought(self, held: Floats) -> Floats:
        """What comes into each node, given the holdings of the nodes with children."""
        return self.growth * self.tree.handed_down(held, self.holdings)


def money_scale(holdings: Floats, cash: float, flows: Floats) -> float:
    """The size of the money in a plan: what it starts with, or else its largest flow."""
    return float(np.abs(holdings).sum() + abs(cash) or np.abs(flows).max() or 1)


def flows_at(flows: Vector | None, what: str, labels: pd.Index) -> Floats:
    """A new array of the flows. A label that is not mentioned has none."""
    own = None if flows is None else labels_of(flows)
    if flows is not None and own is not None and OTHERS not in own and OTHERS not in labels:
        flows = pd.Series([*vector(flows, what), 0] if len(own) else [0], [*own, OTHERS])
    return per_label(0 if flows is None else flows, what, labels).copy()


def growth_of(tree: ScenarioTree) -> tuple[pd.Index, Floats]:
    values = tree.values
    if values is None or not values.shape[1]:
        raise InputError("a plan needs a tree with values: the net return of each asset")
    growth = 1 + values.to_numpy()
    growth[tree.root] = 1
    if (bad := ~np.isfinite(growth) | (growth < 0)).any():
        k, j = np.argwhere(bad)[0]
        raise InputError(
            f"the return of {str(values.columns[j])!r} at node {str(tree.names[k])!r} is "
            f"{growth[k, j] - 1:g}; give a net return of at least -1, such as 0.05 for 5%"
        )
    return values.columns, growth


def _weight_rules(given: Constraints, assets: pd.Index) -> tuple[Floats, Floats, Floats]:
    if not isinstance(given, Constraints):
        raise InputError(f"constraints must be a Constraints, not {given!r}")
    for field in (field for field in fields(given) if field.name not in _SUPPORTED):
        value, default = getattr(given, field.name), getattr(Constraints(), field.name)
        same = value is default or (
            isinstance(value, int | float | tuple | dict) and value == default
        )
        if not same:
            raise InputError(
                f"a plan cannot take the constraint {field.name!r}, only {', '.join(_SUPPORTED)}. "
                "It has cost, cash and holdings of its own"
            )
    rules = translate(given, assets)
    flat = pd.DataFrame(np.zeros((1, len(assets))), columns=assets)
    minimize_risk(flat, Expectation(), constraints=given)  # names a conflict
    return share_rows(rules)


def share_rows(rules: Rules) -> tuple[Floats, Floats, Floats]:
    """The bounds, and every rule as a row that is proportional to wealth."""
    a = np.vstack([np.eye(len(rules.assets)), *(rule.coefficients for rule in rules.rows[1:])])
    floors = np.append(rules.lower, [rule.lower for rule in rules.rows[1:]])
    caps = np.append(rules.upper, [rule.upper for rule in rules.rows[1:]])
    shares = np.vstack([a - floors[:, None], caps[:, None] - a, np.ones(len(rules.assets))])
    shares = shares[np.isfinite(shares).all(axis=1)]
    implied = ((shares == 0) | ((shares > 0) & (rules.lower >= 0))).all(axis=1)
    shares = shares[~implied]
    return rules.lower, rules.upper, shares / np.abs(shares).max(axis=1, keepdims=True)
