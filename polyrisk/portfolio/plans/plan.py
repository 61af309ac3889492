"""Multi-period portfolios of least nested risk."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.display import card
from polyrisk.dynamic.multistage.deterministic_equivalent import (
    DeterministicEquivalent,
    deterministic_equivalent,
)
from polyrisk.dynamic.multistage.solve import Strategy, optimal_strategy
from polyrisk.dynamic.recursion.steps import Schedule
from polyrisk.errors import InfeasibleError, UnboundedError
from polyrisk.inputs import Progress, Vector
from polyrisk.lp.checks.certificate import Certificate
from polyrisk.portfolio.plans.arbitrage import warn_of_arbitrage
from polyrisk.portfolio.plans.outlook import Outlook
from polyrisk.portfolio.plans.plan_outlook import plan_outlook
from polyrisk.portfolio.plans.rebalancing import Rebalancing
from polyrisk.portfolio.rules.constraints import Constraints


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Holdings for every node with children, after trading, and the `trades` that lead to them.

    `nodes` has each node's `wealth` on arrival, with its flow; the trading `cost` paid there; and
    the columns of a `Strategy`: `payment`, `risk`, `bound`, `transition` and `path`.
    `problem` holds the costs, flows, target and rules that it was made under.
    """

    tree: ScenarioTree
    measure: Schedule
    risk: float
    expected_wealth: float
    holdings: pd.DataFrame
    trades: pd.DataFrame
    nodes: pd.DataFrame
    certificate: Certificate
    problem: Rebalancing = field(kw_only=True)

    @property
    def weights(self) -> pd.DataFrame:
        """The holdings as shares of their total. They are blank where nothing is left."""
        totals = self.holdings.sum(axis=1)
        return self.holdings.div(totals.where(totals > 1e-12 * self.problem.wealth), axis=0)

    def outlook(self, *, target: float | None = None) -> Outlook:
        """The chance of the target, wealth and weights by stage, and the same for a constant mix
        and for the first holdings left untraded. `target` is the plan's own unless given."""
        return plan_outlook(self.problem, self.measure, self.holdings.to_numpy(), target)

    def __repr__(self) -> str:
        figures = f"risk={self.risk:.10g}, expected_wealth={self.expected_wealth:.10g}"
        return f"Plan({figures}, on {self.tree!r})"

    def _repr_html_(self) -> str:
        figures = {"Risk": self.risk, "Expected final wealth": self.expected_wealth}
        figures["Proved optimal"] = self.certificate.ok
        return card(f"Plan on {self.tree!r}", figures, {"Holdings": self.holdings})


def plan_portfolio(
    tree: ScenarioTree,
    risk: Schedule,
    *,
    cost: float | Vector = 0,
    cash: float | None = None,
    holdings: Vector | None = None,
    flows: Vector | str | None = None,
    target: float | None = None,
    penalty: float | None = None,
    constraints: Constraints | None = None,
    per_year: float | None = None,
    progress: Progress | None = None,
) -> Plan:
    """The trades at every node that minimise the nested risk of final wealth.

    The tree's values are the net returns earned on the way into each node, and `risk` is the
    measure of one step. The plan starts with `holdings` and `cash`, or else with cash of 1.
    Buying 1 costs `1 + cost`, and selling it yields `1 - cost`. `flows` are deposits, or
    liabilities if negative, by node. Given a `target`, a leaf pays its surplus over it, less
    `penalty` times its shortfall. `constraints` bound the weights at every node.
    If `per_year` stages make a year, `flows` may be text such as "500/month for 2 years".

    >>> from polyrisk import ScenarioTree, WorstCase
    >>> tree = ScenarioTree([-1, 0, 0], [1, 0.5, 0.5], [[0, 0], [0.3, -0.1], [-0.1, 0.3]])
    >>> plan = plan_portfolio(tree, WorstCase())
    >>> round(plan.risk, 9), plan.holdings.round(9).to_numpy().tolist()
    (-1.1, [[0.5, 0.5]])
    """
    problem = Rebalancing.of(
        tree,
        cost=cost,
        cash=cash,
        holdings=holdings,
        flows=flows,
        target=target,
        penalty=penalty,
        constraints=constraints,
        per_year=per_year,
    )
    equivalent = deterministic_equivalent(problem.program(risk), problem.wealth)
    warn_of_arbitrage(tree, problem.lower, problem.upper, problem.costs)
    return best_plan(problem, risk, equivalent, progress)


def best_plan(
    problem: Rebalancing,
    risk: Schedule,
    equivalent: DeterministicEquivalent,
    progress: Progress | None = None,
) -> Plan:
    """The optimum of the problem's LP, or an error in the portfolio's terms."""
    try:
        return plan_of(problem, risk, optimal_strategy(equivalent, progress))
    except InfeasibleError as error:
        raise InfeasibleError(
            f"no plan can pay what is due at node {error.rules[0]!r} and at earlier nodes. "
            "Start with more wealth, or lower the liabilities",
            error.rules,
        ) from None
    except UnboundedError:
        raise UnboundedError(
            "there is no optimum: short sales on this tree lower the risk without end. "
            "Bound the weights, or use more branches"
        ) from None


def plan_of(problem: Rebalancing, risk: Schedule, strategy: Strategy) -> Plan:
    """The strategy in the portfolio's terms. The money is counted again from the holdings."""
    tree, inner = problem.tree, ~problem.tree.is_leaf
    held = strategy.decisions.to_numpy()[:, : len(problem.assets)]
    brought = problem.brought(held)
    trades, wealth = held - brought[inner], brought.sum(axis=1) + problem.flows
    trades[np.abs(trades) < 1e-12 * problem.wealth] = 0
    costs = np.zeros(len(tree))
    costs[inner] = np.abs(trades) @ problem.costs
    unspent = np.abs((wealth - costs)[inner] - held.sum(axis=1)).max()
    found = strategy.certificate
    balance = float(unspent) * found.precision / found.tolerance
    return Plan(
        tree,
        risk,
        strategy.risk,
        float(tree.path_probabilities[~inner] @ wealth[~inner]),
        pd.DataFrame(held, strategy.decisions.index, problem.assets),
        pd.DataFrame(trades, strategy.decisions.index, problem.assets),
        pd.DataFrame({"wealth": wealth, "cost": costs}, tree.names).join(strategy.nodes),
        replace(found, residuals={**found.residuals, "balance": balance}),
        problem=problem,
    )
