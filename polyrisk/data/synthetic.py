"""Seeded synthetic returns: the benchmark market and tree, and the built-in sample."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from polyrisk.data.trees.models import branching_of, regular_parents
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.inputs import Floats, count

_BLOCK = 2**20  # entries of the largest temporary array


def market(scenarios: int, assets: int, *, seed: int = 0) -> Floats:
    """Synthetic daily returns, scenarios by assets, with five factors and Student-t(5) tails.

    >>> market(1000, 20).shape
    (1000, 20)
    """
    k, n = count(scenarios, "scenarios"), count(assets, "assets")
    # The order of the draws fixes the benchmark problems and their known optima.
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0, 1, (5, n)) * 0.004
    loadings[0] = np.abs(rng.normal(1, 0.3, n)) * 0.009
    scales = rng.uniform(0.006, 0.02, n)
    drifts = rng.uniform(0, 0.001, n)
    spread = np.sqrt(3 / rng.chisquare(5, k))
    returns = rng.normal(size=(k, n))
    factors = rng.normal(size=(k, 5))

    returns *= scales
    step = max(1, _BLOCK // n)
    for start in range(0, k, step):
        returns[start : start + step] += factors[start : start + step] @ loadings
    returns *= spread[:, None]
    returns += drifts
    return returns


def market_tree(branching: Iterable[int], assets: int, seed: int = 0) -> ScenarioTree:
    """The synthetic benchmark tree: equally likely branches, and a row of `market` for each node.

    >>> market_tree((10, 10), 5)
    ScenarioTree(111 nodes, 100 leaves, depth 2)
    """
    parents = regular_parents(branching_of(branching, count(assets, "assets")))
    p = 1 / np.bincount(parents + 1)[parents + 1]
    return ScenarioTree(parents, p, 3 * market(parents.size, assets, seed=seed) + 0.005)


# Yearly mean and volatility, then loadings on standardised growth, rates and inflation shocks.
_ASSET_CLASSES = {
    "US equity": (0.095, 0.165, 0.90, 0.00, 0.00),
    "European equity": (0.085, 0.185, 0.85, 0.00, 0.05),
    "Emerging equity": (0.115, 0.230, 0.75, 0.00, 0.25),
    "Real estate": (0.085, 0.195, 0.70, 0.25, 0.00),
    "Government bonds": (0.030, 0.065, -0.30, 0.85, -0.15),
    "Corporate bonds": (0.042, 0.068, 0.25, 0.75, -0.05),
    "High-yield bonds": (0.060, 0.085, 0.65, 0.10, 0.05),
    "Inflation-linked bonds": (0.035, 0.064, 0.00, 0.65, 0.35),
    "Gold": (0.055, 0.155, 0.00, 0.25, 0.45),
    "Commodities": (0.045, 0.190, 0.30, -0.15, 0.70),
}
_WEEKS_A_YEAR = 52


def sample_returns() -> pd.DataFrame:
    """Twenty years of synthetic weekly returns of ten asset classes. It is not market data.

    Tails are fat and volatility clusters. In spells of stress, growth assets fall together.

    >>> sample_returns().shape
    (1043, 10)
    """
    rng = np.random.default_rng(7)
    dates = pd.date_range("2005-01-07", "2024-12-27", freq="7D", name="date")
    terms = np.array(list(_ASSET_CLASSES.values()))
    mean, volatility, loadings = terms[:, 0], terms[:, 1], terms[:, 2:]

    stress = _stress(rng, len(dates))[:, None]
    factors = rng.standard_t(6, (len(dates), 3)) * np.exp(stress * [0.45, 0.2, 0.25])
    factors[:, :1] -= 0.25 * np.maximum(stress, 0) ** 2
    own = rng.standard_t(6, (len(dates), len(terms))) * np.exp(0.15 * stress)
    shocks = _standardised(factors) @ loadings.T
    shocks += _standardised(own) * np.sqrt(1 - (loadings**2).sum(axis=1))

    # Matching the moments keeps sampling noise from swamping the differences between the means.
    returns = mean / _WEEKS_A_YEAR + _standardised(shocks) * volatility / np.sqrt(_WEEKS_A_YEAR)
    frame = pd.DataFrame(returns.round(6), index=dates, columns=list(_ASSET_CLASSES))
    frame.attrs["notes"] = (
        "Using the built-in sample: synthetic weekly returns, not market data.",
    )
    return frame


def _stress(rng: np.random.Generator, periods: int, memory: float = 0.95) -> Floats:
    """A persistent standard normal process, which drives the volatility."""
    level = rng.normal(size=periods)
    for t in range(1, periods):
        level[t] = memory * level[t - 1] + np.sqrt(1 - memory**2) * level[t]
    return level


def _standardised(columns: Floats) -> Floats:
    return np.asarray((columns - columns.mean(axis=0)) / columns.std(axis=0))
