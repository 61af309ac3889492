"""The cash-balance LP, whose value is the risk of an income stream.

Each node commits to consuming a at the next date, when the balance becomes W⁺ + income - a.
It earns the discounted a, and pays for a negative balance. A leaf keeps what is left.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.multistage.deterministic_equivalent import deterministic_equivalent
from polyrisk.dynamic.multistage.program import Decision, Multistage
from polyrisk.dynamic.multistage.solve import TOLERANCE, Strategy, optimal_strategy
from polyrisk.errors import SolverError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import Certificate
from polyrisk.lp.measures.avar import Expectation


@dataclass(frozen=True, eq=False, repr=False)
class CashBalance:
    """`nodes` has each one's `risk`, from the LP; its `balance` W; and the `consumption` that it
    commits to, W⁺ - VaR of the next income, which is blank at a leaf.

    The certificate adds two residuals to the LP's own: how far the `formula` and the value of
    this `policy` lie from the LP's optimum, at the worst node. `strategy` is the LP's solution,
    which may pick another policy where several are best.
    """

    risk: float
    nodes: pd.DataFrame
    certificate: Certificate
    strategy: Strategy

    def __repr__(self) -> str:
        return f"CashBalance(risk={self.risk:.10g}, on {self.strategy.tree!r})"


def cash_balance(
    tree: ScenarioTree,
    incomes: Floats,
    *,
    discounts: Floats,
    costs: Floats,
    quantiles: Floats,
    formula: Floats,
    credit: Floats,
) -> CashBalance:
    """Solve the LP, and hold against it the `formula` and the policy that consumes W⁺ plus the
    `quantiles`. The root's income is its balance. `credit` is taken off the risks at the end."""
    now, later, q = discounts[tree.stages], discounts[tree.stages + 1], costs[tree.stages]
    program = _program(tree, incomes, later / discounts[0], q / discounts[0])
    strategy = optimal_strategy(deterministic_equivalent(program))

    def risks_of(values: Floats, inner: Floats, leaves: Floats) -> Floats:
        """The value is linear in what a node holds, so take that out to start from nothing."""
        held = np.empty((len(tree), 2))
        held[~tree.is_leaf], held[tree.is_leaf] = inner[:, :2], leaves
        return np.asarray((discounts[0] * values + later * held[:, 0] - q * held[:, 1]) / now)

    decisions = strategy.decisions.to_numpy(), strategy.final.to_numpy()
    risks = risks_of(strategy.nodes["risk"].to_numpy(), *decisions)

    balance = incomes - np.where(tree.parents < 0, 0, quantiles[tree.parents])
    surplus = np.maximum(balance, 0)
    policy = np.column_stack([surplus, surplus - balance, surplus + quantiles])
    decisions = policy[~tree.is_leaf], policy[tree.is_leaf, :2]
    _, values, breach = program.replay(*decisions)

    scale = max(np.abs(incomes).max(), np.abs(formula).max()) or 1.0
    residuals = {
        "formula": float(np.abs(formula - risks).max() / scale),
        "policy": float(max(np.abs(risks_of(values, *decisions) - risks).max(), breach) / scale),
    }
    root, proof = tree.root, strategy.certificate
    risk = float(risks[root] - credit[root])
    certificate = replace(
        proof, lower=risk - proof.gap, upper=risk, residuals={**proof.residuals, **residuals}
    )
    if not certificate.ok:
        raise SolverError(
            f"the cash-balance LP is more than {TOLERANCE:g} from the formula ({residuals}). The "
            "usual cause is incomes or discounts of very different sizes"
        )
    consumption = np.where(tree.is_leaf, np.nan, policy[:, 2])
    columns = {"risk": risks - credit, "balance": balance, "consumption": consumption}
    return CashBalance(risk, pd.DataFrame(columns, tree.names) + 0.0, certificate, strategy)


def _program(tree: ScenarioTree, incomes: Floats, later: Floats, q: Floats) -> Multistage:
    """W = surplus - shortfall. Raising both never pays, as a shortfall costs at least as much as
    the surplus can earn. The root, where it would be free, may have none."""
    upper = np.full((len(tree), 3), np.inf)
    upper[tree.root, 1] = 0
    decision = Decision(
        variables=["surplus", "shortfall", "consumption"],
        lower=[0, 0, -np.inf],
        upper=upper,
        matrix=[[1, -1, 0]],
        link=[[-1, 0, 1]],
        row_lower=incomes[:, None],
        row_upper=incomes[:, None],
        reward=np.column_stack([np.zeros(len(tree)), -q, later]),
    )
    final = replace(
        decision,
        variables=decision.variables[:2],
        lower=0,
        upper=np.inf,
        matrix=[[1, -1]],
        reward=np.column_stack([later, -q]),
    )
    return Multistage.of(tree, Expectation(), decision, final)
