"""From a proved solution back to the user's labels and units."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import Certificate, Proof
from polyrisk.lp.measures.shortfall import Convex
from polyrisk.lp.program import Solution
from polyrisk.portfolio.evaluation import Evaluation, figures
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.rules.constraints import Criterion, Relative, measure_of
from polyrisk.portfolio.rules.rows import Rules

BOUNDS = "bounds: "  # begins the name of an asset's row among the rules


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio(Evaluation):
    """An optimal portfolio. Its `worst_case` is the LP's dual, which the certificate rests on.

    `objective` is "risk", "expected return" or "ratio": the figure that the certificate bounds.
    `rules` has a row for each rule and for each asset's bounds, with its `value`, `lower`,
    `upper`, `slack`, and `price`: the change in the objective for a unit rise in the side that
    binds. Given holdings, `trades` lists the `holding`, `weight`, `trade` and `cost` of each
    asset that is traded.
    """

    objective: str
    ratio: float | None
    certificate: Certificate
    rules: pd.DataFrame
    trades: pd.DataFrame | None
    solution: Solution = field(kw_only=True)  # free of units: the evidence that a result stores

    def _shown(self) -> tuple[dict[str, object], dict[str, pd.DataFrame]]:
        figures, tables = super()._shown()
        figures |= {"Ratio": self.ratio, "Proved optimal": self.certificate.ok}
        return figures, tables | {"Rules": self.rules[~self.rules.index.str.startswith(BOUNDS)]}


def portfolio(
    problem: Problem, risk: Criterion, proof: Proof, objective: str, worth: float, of: int = 0
) -> Portfolio:
    """`worth` is what 1 in the program's objective stands for. The figures are those of the
    program's risk at position `of`."""
    rules, v, unit, q = problem.rules, proof.solution.point, problem.unit, proof.densities[of]
    n = len(rules.assets)
    x = np.clip(v[:n] * rules.size, rules.lower, rules.upper)
    z, contributions = unit * proof.outcomes, (-unit * v * proof.slopes[of]).reshape(-1, n).sum(0)
    if isinstance(risk, Relative) and problem.benchmark is not None:
        z -= problem.benchmark
        shares = x / x.sum() if abs(x.sum()) > 1e-6 * rules.size else np.full(n, 1 / n)
        measure, p = measure_of(risk), problem.scenarios.p
        allocation = measure.allocation(z, p) if isinstance(measure, Convex) else q
        contributions += shares * (allocation @ problem.benchmark)
    table = _rule_table(rules, x, proof, worth)
    multipliers = dict(zip([rule.name for rule in rules.rows], table["price"], strict=False))
    return Portfolio(
        measure=risk,
        expected_return=float(problem.means @ v) * rules.size,
        risk=unit * proof.values[of] + 0.0,
        objective=objective,
        ratio=None,
        certificate=replace(proof.certificate.scaled(worth), multipliers=multipliers),
        rules=table[np.isfinite(table["slack"])] if np.isinf(table["slack"]).any() else table,
        trades=_trades(rules, x),
        solution=proof.solution,
        **figures(problem.scenarios, risk, x, z, q, contributions),
    )


def _rule_table(rules: Rules, x: Floats, proof: Proof, worth: float) -> pd.DataFrame:
    m = len(rules.rows)
    values = proof.activities[:m] * rules.units
    prices = proof.solution.multipliers[:m] / rules.units
    rows = [(v, r.lower, r.upper, c) for r, v, c in zip(rules.rows, values, prices, strict=True)]
    reduced = proof.reduced_costs[: x.size] / rules.size
    bounds = [x, rules.lower, rules.upper, reduced * ((x == rules.lower) | (x == rules.upper))]
    others = np.reshape([*rows, *proof.readings.values()], (-1, 4))
    value, lower, upper, price = np.hstack([others.T, bounds])
    slack = np.maximum(np.minimum(value - lower, upper - value), 0)
    names = [rule.name for rule in rules.rows] + list(proof.readings)
    return pd.DataFrame(
        np.column_stack([value, lower, upper, slack, worth * price]) + 0.0,
        pd.Index(names + [f"{BOUNDS}{asset}" for asset in rules.assets.tolist()], name="rule"),
        ["value", "lower", "upper", "slack", "price"],
    )


def _trades(rules: Rules, x: Floats) -> pd.DataFrame | None:
    if rules.holdings is None:
        return None
    trade = x - rules.holdings
    cost = np.abs(trade) * rules.charge[-x.size :]
    table = {"holding": rules.holdings, "weight": x, "trade": trade, "cost": cost}
    return pd.DataFrame(table, rules.assets)[np.abs(trade) > 1e-12 * rules.size]
