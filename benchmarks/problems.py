"""The benchmark problems, with formulas and a textbook LP that share no code with polyrisk."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import optimize, sparse

import polyrisk as pr
from benchmarks.cell import avar
from polyrisk.data.synthetic import market


@dataclass(frozen=True)
class Problem:
    """Least risk on the synthetic market, with budget 1 and equal probabilities."""

    scenarios: int
    assets: int
    risk: str = "avar"  # or "semideviation"
    bounds: tuple[float, float | None] = (0, None)
    tail: float = 0.05
    points: int | None = None  # of a frontier

    def __str__(self) -> str:
        risk = f"AVaR {self.tail:.0%}" if self.risk == "avar" else self.risk
        bounds = "" if self.bounds == (0, None) else f", bounds {self.bounds}"
        return f"{self.scenarios:,} × {self.assets}, {risk}{bounds}"

    def shrunk(self, factor: int) -> "Problem":
        return replace(self, scenarios=self.scenarios // factor)

    def returns(self) -> np.ndarray:
        return market(self.scenarios, self.assets)

    def solve(self, table: pd.DataFrame):
        """polyrisk's result, from the table to the certificate."""
        risk = pr.AVaR(tail=self.tail) if self.risk == "avar" else pr.Semideviation()
        result = pr.minimize_risk(table, risk, constraints=pr.Constraints(bounds=self.bounds))
        if not result.certificate.ok:
            raise RuntimeError(f"{self}: the certificate failed")
        return result

    def risk_of(self, returns: np.ndarray, weights: np.ndarray) -> float:
        outcomes = returns @ weights
        if self.risk == "semideviation":
            return float(np.maximum(outcomes.mean() - outcomes, 0).mean())
        return avar(outcomes, self.tail)

    def violation(self, weights: np.ndarray) -> float:
        """How far the weights break the budget or a bound."""
        low, high = self.bounds
        above = 0 if high is None else weights.max() - high
        return float(max(abs(weights.sum() - 1), low - weights.min(), above))

    def textbook_optimum(self, returns: np.ndarray) -> float:
        """The LP in (x, η, u), with a row u ≥ η − r·x for each scenario."""
        (k, n), scale = returns.shape, scale_of(returns)
        if self.risk == "avar":
            rewards, threshold, weight = returns, (None, None), 1 / self.tail
        else:
            rewards, threshold, weight = returns - returns.mean(axis=0), (0, 0), 1
        solution = optimize.linprog(
            np.r_[np.zeros(n), -1, np.full(k, weight / k)],
            A_ub=sparse.hstack([-rewards / scale, np.ones((k, 1)), -sparse.eye(k)]),
            b_ub=np.zeros(k),
            A_eq=np.r_[np.ones(n), np.zeros(k + 1)][None],
            b_eq=[1],
            bounds=[self.bounds] * n + [threshold] + [(0, None)] * k,
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        if not solution.success:
            raise RuntimeError(f"{self}: the textbook LP failed: {solution.message}")
        return float(solution.fun * scale)


def scale_of(returns: np.ndarray) -> float:
    return float(np.sqrt(np.mean(returns**2)))


def table_of(returns: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(returns, columns=[f"A{k}" for k in range(returns.shape[1])], copy=False)


# Each problem, and how many times faster than the fastest peer polyrisk should be.
SPEEDUPS = {
    Problem(8_000, 20): 20,
    Problem(10_000, 100): 60,
    Problem(10_000, 100, "semideviation"): 60,
    Problem(2_500, 500): 40,
    Problem(10_000, 100, bounds=(-1, 1)): 10,
}
