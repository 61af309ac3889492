"""A problem as plain data, which the peers' environment can read, and the formulas that judge an
answer to it. They share no code with polyrisk."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

TAIL = 0.05
GROUPS, GROUP_BOUNDS = 10, (0.05, 0.15)
POINTS = 20  # of a peer's frontier
WINDOWS, STEP = 12, 21  # of a backtest
LIFT = 1e-4  # a target return is this much above that of equal weights


def avar(z: np.ndarray, tail: float = TAIL) -> float:
    shares = np.clip(tail * z.size - np.arange(z.size), 0, 1)
    return float(-shares @ np.sort(z) / (tail * z.size))


def evar(z: np.ndarray, tail: float = TAIL) -> float:
    def bound(log: float) -> float:
        t = np.exp(log) * z.std()
        return t * (special.logsumexp(-z / t) - np.log(z.size * tail))

    options = {"xatol": 1e-10}
    return float(optimize.minimize_scalar(bound, bounds=(-25, 5), options=options).fun)


def drawdowns(z: np.ndarray) -> np.ndarray:
    return np.maximum.accumulate(np.maximum(z.cumsum(), 0)) - z.cumsum()


FORMULAS = {
    "AVaR": avar,
    "semideviation": lambda z: np.maximum(z.mean() - z, 0).mean(),
    "worst case": lambda z: -z.min(),
    "CDaR": lambda z: avar(-drawdowns(z)),
    "max drawdown": lambda z: drawdowns(z).max(),
    "EVaR": evar,
    "second-order semideviation": lambda z: np.sqrt(np.mean(np.maximum(z.mean() - z, 0) ** 2)),
    "standard deviation": np.std,
}


@dataclass(frozen=True)
class Cell:
    """The budget is 1. The benchmark and the holdings, where they matter, are equal weights."""

    scenarios: int  # of one window, in a backtest
    assets: int
    risk: str = "AVaR"
    goal: str = "least risk"  # or "target return", "limit", "ratio", "frontier" or "backtest"
    bounds: tuple[float, float] = (0, 1)
    gross: float | None = None
    groups: bool = False
    turnover: float | None = None
    costs: float = 0
    relative: bool = False
    norm: float | None = None
    file: str | None = None  # of real returns, in place of the synthetic market

    def __str__(self) -> str:
        parts = {
            f"{self.file} " * bool(self.file) + f"{self.scenarios:,} × {self.assets:,}": True,
            "relative " * self.relative + self.risk: True,
            self.goal: self.goal != "least risk",
            "bounds ({:g}, {:g})".format(*self.bounds): tuple(self.bounds) != (0, 1),
            f"gross {self.gross}": self.gross,
            "groups": self.groups,
            f"turnover {self.turnover}": self.turnover,
            f"costs {self.costs}": self.costs,
            f"‖x‖₂ ≤ {self.norm}": self.norm,
        }
        return ", ".join(text for text, holds in parts.items() if holds)

    def shrunk(self, factor: int) -> "Cell":
        """Both sides shrink, which keeps the shape, and the rules widen to leave room."""
        assets = max(self.assets // factor, min(self.assets, GROUPS))
        fewer, wider = max(self.scenarios // factor, 6 * GROUPS), self.assets / assets
        low, high = self.bounds
        return replace(
            self,
            scenarios=min(fewer, self.scenarios),
            assets=assets,
            bounds=(max(low * wider, -1), min(high * wider, 1)),
            norm=self.norm and round(self.norm * wider**0.5, 3),
        )

    @property
    def equal(self) -> np.ndarray:
        return np.full(self.assets, 1 / self.assets)

    @property
    def members(self) -> np.ndarray:
        """A row of 0s and 1s for each group."""
        return (np.arange(self.assets) % GROUPS == np.arange(GROUPS)[:, None]).astype(float)

    def windows(self, returns: np.ndarray) -> list[np.ndarray]:
        if self.goal != "backtest":
            return [returns]
        starts = range(0, len(returns) - self.scenarios, STEP)
        return [returns[start : start + self.scenarios] for start in starts]

    def target(self, returns: np.ndarray) -> float:
        return float(returns.mean() + LIFT)

    def limit(self, returns: np.ndarray) -> float:
        return self.risk_of(returns, self.equal)

    def outcomes(self, returns: np.ndarray, x: np.ndarray) -> np.ndarray:
        return returns @ x - self.costs * np.abs(x - self.equal).sum()

    def risk_of(self, returns: np.ndarray, x: np.ndarray) -> float:
        z = self.outcomes(returns, x) - self.relative * returns.mean(axis=1)
        return float(FORMULAS[self.risk](z))

    def objective(self, returns: np.ndarray, x: np.ndarray) -> float:
        """Less is better, so a return or a ratio is negated."""
        mean, risk = float(self.outcomes(returns, x).mean()), self.risk_of(returns, x)
        return -mean if self.goal == "limit" else -mean / risk if self.goal == "ratio" else risk

    def violation(self, returns: np.ndarray, x: np.ndarray) -> float:
        """The most by which the weights break a rule."""
        excess = [abs(x.sum() - 1), self.bounds[0] - x.min(), x.max() - self.bounds[1]]
        if self.groups:
            sums = self.members @ x
            excess += [GROUP_BOUNDS[0] - sums.min(), sums.max() - GROUP_BOUNDS[1]]
        if self.goal == "target return":
            excess.append(self.target(returns) - self.outcomes(returns, x).mean())
        if self.goal == "limit":
            excess.append(self.risk_of(returns, x) - self.limit(returns))
        sizes = np.abs(x).sum(), np.abs(x - self.equal).sum(), np.linalg.norm(x)
        caps = self.gross, self.turnover, self.norm
        return float(max(excess + [s - cap for s, cap in zip(sizes, caps, strict=True) if cap]))
