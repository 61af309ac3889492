"""Problems for the curved measures, with formulas that share no code with polyrisk."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

import polyrisk as pr
from benchmarks.cell import evar
from benchmarks.problems import Problem, scale_of

GAP = 1e-7  # of a typical outcome
SHIFT = 0.75
TAILS = np.linspace(0.005, 1, 200)
TITLES = {
    "gini": "Gini",
    "wang": "Wang",
    "evar": "EVaR 5%",
    "semideviation-2": "second-order semideviation",
    "parity": "AVaR 5% risk parity",
    "mixture": "200 AVaRs",
}


@dataclass(frozen=True)
class Curved(Problem):
    """`risk` is one of the `TITLES`."""

    def __str__(self) -> str:
        bounds = "" if self.bounds == (0, None) else f", bounds {self.bounds}"
        return f"{self.scenarios:,} × {self.assets}, {TITLES[self.risk]}{bounds}"

    def shrunk(self, factor: int) -> "Curved":
        """A table with fewer rows than assets would have portfolios without risk."""
        return replace(self, scenarios=max(self.scenarios // factor, 2 * self.assets))

    def measure(self) -> pr.Measure:
        if self.risk == "mixture":
            return sum(pr.AVaR(tail=tail) * (1 / TAILS.size) for tail in TAILS)
        return {
            "gini": pr.GiniDeviation(),
            "wang": pr.Spectral.wang(SHIFT),
            "evar": pr.EVaR(tail=self.tail),
            "semideviation-2": pr.Semideviation(order=2),
        }[self.risk]

    def solve(self, table: pd.DataFrame):
        if self.risk == "parity":
            result = pr.risk_budget(table, pr.AVaR(tail=self.tail))
        else:
            rules = pr.Constraints(bounds=self.bounds)
            result = pr.minimize_risk(table, self.measure(), constraints=rules)
        if not result.certificate.ok:
            raise RuntimeError(f"{self}: the certificate failed")
        return result

    def check_gap(self, returns: np.ndarray, result) -> float:
        """The gap as a share of a typical outcome, which must be within the target's."""
        gap = abs(result.certificate.gap) / scale_of(returns)
        if gap > GAP:
            raise RuntimeError(f"{self}: the gap is {gap:.1e} of a typical outcome")
        return gap

    def risk_of(self, returns: np.ndarray, weights: np.ndarray) -> float:
        """Risk parity minimises the risk divided by the geometric mean of the weights."""
        z = np.sort(returns @ weights)
        u = np.arange(z.size + 1) / z.size
        if self.risk == "semideviation-2":
            return float(np.sqrt(np.mean(np.maximum(z.mean() - z, 0) ** 2)))
        if self.risk == "evar":
            return evar(z, self.tail)
        distortions = {
            "gini": lambda: u * (1 - u),
            "wang": lambda: special.ndtr(special.ndtri(u) + SHIFT),
            "mixture": lambda: np.minimum(u[:, None] / TAILS, 1).mean(axis=1),
            "parity": lambda: np.minimum(u / self.tail, 1),
        }
        risk = float(-np.diff(distortions[self.risk]()) @ z)
        if self.risk == "parity":
            return risk / float(np.exp(np.log(weights.size * weights).mean()))
        return risk
