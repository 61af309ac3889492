"""The portfolios on which a history's tail is measured, for the outcomes to be fitted to.

An optimiser seeks out wherever a few outcomes understate the risk. So the probes are the history's
own best long portfolios, under a range of tails and of aversions to risk, and others around each.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from polyrisk.data.trees.matching.moments import Moments
from polyrisk.errors import SolverError
from polyrisk.inputs import Floats

# Tails, each with the weight of its AVaR against that of the mean.
_MEASURES = [*product((0.025, 0.05, 0.1, 0.2, 0.35), (1.0, 0.7, 0.5, 0.3)), (0.45, 0.2)]
_WAY = (1.0, 0.7, 0.4, 0.2)  # shares of the trade from the best to a challenger
_MOST_ROWS = 4_000


class Probes(NamedTuple):
    """Arrays of groups by probes. The first probe of a group is best for the group's measure."""

    history: tuple[Floats, Floats]  # points and their probabilities
    loadings: Floats  # of the risky assets, scaled to at most 1
    gains: Floats  # their means, on the same scale
    best: Floats  # groups by risky assets
    exposures: Floats  # to each coordinate, in units of the first probe's volatility
    means: Floats  # of the history's tail, in the same units

    @classmethod
    def of(
        cls, growth: Floats, p: Floats, moments: Moments, size: int, rng: np.random.Generator
    ) -> "Probes":
        history = _thinned(moments.points(growth), p, moments)
        loadings, mean = moments.loadings[:, moments.risky], moments.mean[moments.risky]
        scale = np.linalg.norm(loadings, axis=0).max()
        loadings, gains = loadings / scale, (mean - mean.max()) / scale
        best = _optima(*history, loadings, gains)
        none = np.empty((len(best), 0, moments.rank))
        bare = cls(history, loadings, gains, best, none, none[..., 0])
        return bare._with(np.array([_around(one, size, rng) for one in best]))

    @property
    def tails(self) -> Floats:
        return np.array([[[tail]] for tail, _ in _MEASURES])

    def challenged(self, points: Floats, p: Floats) -> "Probes":
        """These, and portfolios on the way to what an optimiser would choose on these outcomes."""
        trades = _optima(points, p, self.loadings, self.gains) - self.best
        return self._with(self.best[:, None] + np.array(_WAY)[:, None] * trades[:, None])

    def _with(self, weights: Floats) -> "Probes":
        (points, p), volatility = self.history, np.linalg.norm(self.best @ self.loadings.T, axis=1)
        # The best may be hedged perfectly.
        exposures = weights @ self.loadings.T / np.maximum(volatility, 1e-3)[:, None, None]
        means = []
        for group, (tail, _) in zip(exposures, _MEASURES, strict=True):
            values = group @ points.T
            means.append((tail_shares(values, p, tail) * values).sum(axis=1))
        return self._replace(
            exposures=np.hstack([self.exposures, exposures]), means=np.hstack([self.means, means])
        )


def tail_shares(values: Floats, p: Floats, tail: float | Floats) -> Floats:
    """Each outcome's share in the lowest `tail` of the values along the last axis."""
    order, through = values.argsort(axis=-1), np.empty_like(values)
    np.put_along_axis(through, order, p[order].cumsum(axis=-1), axis=-1)
    return np.asarray(np.minimum(np.maximum(tail + p - through, 0), p) / tail)


def _thinned(points: Floats, p: Floats, moments: Moments) -> tuple[Floats, Floats]:
    """A long history is read at even steps, from the market's worst row to its best."""
    if p.size <= _MOST_ROWS:
        return points, p
    order = np.argsort(points @ moments.loadings.sum(axis=1), kind="stable")
    kept = points[order[p[order].cumsum().searchsorted((np.arange(_MOST_ROWS) + 0.5) / _MOST_ROWS)]]
    return kept - kept.mean(axis=0), np.full(_MOST_ROWS, 1 / _MOST_ROWS)


def _optima(points: Floats, p: Floats, loadings: Floats, gains: Floats) -> Floats:
    deviations = points @ loadings
    return np.array([_best(deviations + gains / weight, p, tail) for tail, weight in _MEASURES])


def _best(returns: Floats, p: Floats, tail: float) -> Floats:
    """The long portfolio of least AVaR: the multipliers of the LP over the worst case."""
    rows, assets = returns.shape
    found = scipy.optimize.linprog(
        np.append(np.zeros(rows), 1),
        A_ub=np.c_[returns.T, -np.ones(assets)],
        b_ub=np.zeros(assets),
        A_eq=np.append(np.ones(rows), 0)[None],
        b_eq=[1],
        bounds=np.c_[np.append(np.zeros(rows), -np.inf), np.append(p / tail, np.inf)],
        options={"presolve": False},
    )
    if not found.success:
        raise SolverError(f"the tail of the history could not be measured: {found.message}")
    return np.asarray(np.maximum(-found.ineqlin.marginals, 0))


def _around(best: Floats, size: int, rng: np.random.Generator) -> Floats:
    """`best`, some single assets, some broad mixes, and random trades away from `best`."""
    alone = rng.permutation(best.size)[: size // 8, None] == np.arange(best.size)
    broad = rng.dirichlet(np.ones(best.size), size // 4)
    pairs = (size - len(alone) - len(broad)) // 2
    trades = rng.random((pairs, 1)) * (rng.dirichlet(3 * best + 1 / best.size, pairs) - best)
    # Each trade is also made in reverse, so that chance pulls the fit to neither side.
    weights = np.vstack([best, alone, broad, best + trades, np.maximum(best - trades, 0)])
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
