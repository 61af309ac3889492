"""From a proved solution back to the user's labels and units."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import Certificate, Proof
from polyrisk.lp.program import Solution
from polyrisk.portfolio.aim import bounded_target, target_of
from polyrisk.portfolio.evaluation import BOUNDS, RULE_COLUMNS, Evaluation, figures
from polyrisk.portfolio.orders.target import Target
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.rules.constraints import Criterion, Relative, measure_of
from polyrisk.portfolio.rules.request import Request
from polyrisk.portfolio.rules.rows import MAX_ASSETS, MIN_POSITION, Rules

Row: TypeAlias = tuple[float, float, float, float]  # value, lower and upper side, and multiplier


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio(Evaluation):
    """An optimal portfolio. Its `worst_case` is the LP's dual, which the certificate rests on.

    `objective` is "risk", "expected return" or "ratio", the figure that the certificate bounds;
    or "risk budget", where it bounds the risk.
    `rules` has a row for each rule and for each asset's bounds, with its `value`, `lower`,
    `upper`, `slack`, and `price`: the change in the objective for a unit rise in the side that
    binds. Given holdings, `trades` lists the `holding`, `weight`, `trade` and `cost` of each
    asset that is traded.
    """

    objective: str
    ratio: float | None
    certificate: Certificate
    rules: pd.DataFrame = field()
    trades: pd.DataFrame | None
    solution: Solution = field(kw_only=True)  # free of units: the evidence that a result stores
    aim: Target | None = field(default=None, kw_only=True)
    request: Request | None = field(default=None, kw_only=True)
    budgets: pd.Series | None = field(default=None, kw_only=True)  # the shares of a risk budget

    def order_target(self) -> Target:
        """What `Account.orders` aims at."""
        aim = self.aim or bounded_target(self.weights, self.rules)
        return replace(aim, weights=self.weights.to_numpy(), optimum=self.risk)

    def headlines(self) -> dict[str, tuple[float, str]]:
        found = super().headlines()
        if self.ratio is not None:
            found["Ratio"] = self.ratio, f"{self.ratio:z.3g} {self.basis.period}"
        return found

    def _shown(self) -> tuple[dict[str, object], dict[str, pd.DataFrame]]:
        figures, tables = super()._shown()
        figures |= {"Proved optimal": self.certificate.ok}
        return figures, tables | {"Rules": self.rules[~self.rules.index.str.startswith(BOUNDS)]}


def portfolio(
    problem: Problem, risk: Criterion, proof: Proof, objective: str, value_unit: float, of: int = 0
) -> Portfolio:
    """`value_unit` is what 1 in the program's objective stands for. The figures are those of the
    program's risk at position `of`."""
    rules, v, unit, q = problem.rules, proof.solution.point, problem.unit, proof.densities[of]
    n, p = len(rules.assets), problem.scenarios.p
    x, z = np.clip(v[:n] * rules.size, rules.lower, rules.upper), unit * proof.outcomes
    allocation = proof.risks[of].allocation(proof.solution.witnesses[of], proof.outcomes, p)
    same = np.array_equal(allocation, q)  # as for every coherent measure, which saves a pass
    peak = proof.risks[of].peak
    slope = proof.slopes[of] if same and not peak else problem.outcomes.slope(allocation)
    contributions = (-unit * v * slope).reshape(-1, n).sum(0)
    if peak is not None:
        contributions += unit * peak.parts(proof.solution.peak(of, peak), v)
    mean = float(problem.means @ v) * rules.size
    active = against_benchmark(problem, risk, x, z, mean)
    if isinstance(risk, Relative) and problem.benchmark is not None:
        z -= problem.benchmark
        contributions += benchmark_parts(problem, x, allocation)
    table, multipliers = _rule_table(rules, x, proof, value_unit)
    return Portfolio(
        measure=risk,
        expected_return=mean,
        risk=unit * proof.values[of] + 0.0,
        objective=objective,
        ratio=None,
        certificate=replace(proof.certificate.scaled(value_unit), multipliers=multipliers),
        rules=table,
        trades=_trades(rules, x),
        solution=proof.solution,
        aim=target_of(problem, risk, x),
        **figures(problem.scenarios, risk, x, z, q, contributions),
        **active,
    )


def benchmark_parts(problem: Problem, x: Floats, allocation: Floats) -> Floats:
    """The benchmark's part of a relative risk, shared among the assets by their weights."""
    invested = abs(x.sum()) > 1e-6 * problem.rules.size
    shares = x / x.sum() if invested else np.full(x.size, 1 / x.size)
    owed = 0 if problem.benchmark is None else allocation @ problem.benchmark
    return np.asarray(shares * owed)


def against_benchmark(
    problem: Problem, risk: Criterion, x: Floats, z: Floats, mean: float
) -> dict[str, Any]:
    """The fields that compare the outcomes `z` with the benchmark's, if there is one."""
    if (b := problem.benchmark) is None:
        return {}
    p, active = problem.scenarios.p, z - b
    swing, measure = b - p @ b, measure_of(risk)
    variance, held = float(p @ swing**2), problem.benchmark_weights
    return {
        "active_return": mean - float(p @ b if held is None else problem.means[: held.size] @ held),
        "tracking_error": float(np.sqrt(p @ (active - p @ active) ** 2)),
        "beta": float(p @ (swing * z)) / variance if variance > 1e-20 * (p @ b**2) else None,
        "relative_risk": None if measure.comparative else problem.value(Relative(measure), x, z),
    }


def _rule_table(
    rules: Rules, x: Floats, proof: Proof, value_unit: float
) -> tuple[pd.DataFrame, dict[str, float]]:
    """The table of the rules that have a side, and the price of every row of the program."""
    m = len(rules.rows)
    values = proof.activities[:m] * rules.units
    prices = proof.solution.multipliers[:m] / rules.units
    rows = [(v, r.lower, r.upper, c) for r, v, c in zip(rules.rows, values, prices, strict=True)]
    reduced = proof.reduced_costs[: x.size] / rules.size
    at_bound = (x == rules.lower) | (x == rules.upper)
    others = _convex_rows(proof) | _selection_rows(rules, x, reduced)
    if rules.selection.rules:
        reduced[x == 0] = np.nan  # to enter is a jump, not a slope
    bounds = [x, rules.lower, rules.upper, np.where(at_bound, reduced, 0)]
    value, lower, upper, price = np.hstack(
        [np.reshape([*rows, *others.values()], (-1, 4)).T, bounds]
    )
    slack = np.maximum(np.minimum(value - lower, upper - value), 0)
    names = [rule.name for rule in rules.rows] + list(others)
    index = _rule_index((*names, *(f"{BOUNDS}{asset}" for asset in rules.assets.tolist())))
    cells = np.array([value, lower, upper, slack, value_unit * price]).T + 0.0
    table, endless = pd.DataFrame(cells, index.copy(), RULE_COLUMNS, copy=False), np.isinf(slack)
    multipliers = dict(zip(names[:m], cells[:m, -1].tolist(), strict=True))
    return table[np.isfinite(slack)] if endless.any() else table, multipliers


@lru_cache(maxsize=4)
def _rule_index(names: tuple[str, ...]) -> pd.Index:
    """Repeated solves share it, since pandas is slow to index text."""
    return pd.Index(names, name="rule")


def _convex_rows(proof: Proof) -> dict[str, Row]:
    prices = proof.solution.halfspace.prices if proof.solution.halfspace else {}
    return {name: (*reading, prices.get(name, 0.0)) for name, reading in proof.readings.items()}


def _selection_rows(rules: Rules, x: Floats, reduced: Floats) -> dict[str, Row]:
    if not (names := rules.selection.rules):
        return {}
    sizes, least = np.abs(x[x != 0]), rules.selection.min_position or 0.0
    pressed = np.maximum(np.sign(x) * reduced, 0)[np.isclose(np.abs(x), least, 1e-14, 0)]
    rows = {
        MAX_ASSETS: (float(sizes.size), -np.inf, float(rules.selection.max_assets or 0), np.nan),
        MIN_POSITION: (sizes.min() if sizes.size else np.nan, least, np.inf, float(pressed.sum())),
    }
    return {name: rows[name] for name in names}


def _trades(rules: Rules, x: Floats) -> pd.DataFrame | None:
    if rules.holdings is None:
        return None
    trade = x - rules.holdings
    cost = rules.trade_costs(trade)
    table = {"holding": rules.holdings, "weight": x, "trade": trade, "cost": cost}
    return pd.DataFrame(table, rules.assets)[np.abs(trade) > 1e-12 * rules.size]
