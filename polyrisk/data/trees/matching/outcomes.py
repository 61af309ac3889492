"""The outcomes of one stage, by moment matching."""

import numpy as np

from polyrisk.data.notes import warn
from polyrisk.data.trees.matching.fit import Fit
from polyrisk.data.trees.matching.moments import Moments
from polyrisk.data.trees.matching.pricing import Pricing
from polyrisk.data.trees.matching.probes import Probes
from polyrisk.inputs import Floats


def matched(
    growth: Floats, p: Floats, branches: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Gross returns and probabilities that stand in for these, whose means must be positive."""
    growth, row = np.unique(growth[p > 0], axis=0, return_inverse=True)
    weights = np.bincount(row.ravel(), p[p > 0]).astype(float)
    moments = Moments.of(growth, weights)
    if branches >= weights.size:
        kept = np.arange(branches) % weights.size  # spare branches repeat a row
        points = moments.above_floor(moments.points(growth), weights)[kept]
        p = (weights / np.bincount(kept))[kept]
    elif branches == 1 or not moments.rank:
        points, p = np.zeros((branches, moments.rank)), np.full(branches, 1 / branches)
    else:
        points, p = _fitted(growth, weights, moments, branches, rng)
    _warn_if_inexact(moments, points, p)
    return moments.growth(points), p


def _fitted(
    growth: Floats, weights: Floats, moments: Moments, branches: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    size = int(np.clip(4_000 // branches, 8, 100))  # many branches need less steering
    fit = Fit(moments, Probes.of(growth, weights, moments, size, rng))
    history, pricing = moments.points(growth), Pricing.of(moments)
    pin = pricing.pin(moments, branches)
    if pin is None or branches > moments.rank:  # with fewer, arbitrage is all but certain
        points, p = fit.outcomes(history, weights, branches)
        if pin is None or pricing.holds(points, p):
            return points, p
    return fit._replace(pin=pin).outcomes(history, weights, branches)


def _warn_if_inexact(moments: Moments, points: Floats, p: Floats) -> None:
    branches, rank = points.shape
    if np.abs(points.T * p @ points - np.eye(rank)).max(initial=0) < 1e-8:
        return
    if branches == 1:
        warn("a stage with 1 branch has the history's means and no risk, which is an arbitrage")
        return
    loadings = moments.loadings[:, moments.risky]
    ratios = np.sqrt(p @ (points @ loadings) ** 2 / (loadings**2).sum(axis=0))
    reason = f"that takes {rank + 1:,}"
    if branches > rank:
        reason = "some loss would go far beyond the history's worst"
    warn(
        f"{branches:,} branches match the history's means but not its covariances, as {reason}. "
        f"The assets have {ratios.min():.0%} to {ratios.max():.0%} of their volatility, and "
        "hedges look safer than they are; use more branches or fewer assets"
    )
