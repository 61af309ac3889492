"""Keep arbitrage out of a set of outcomes.

There is none if some positive weighting of the outcomes gives every asset the same mean. Call the
point with those equal returns the risk-neutral point. One outcome beyond it, on the ray from the
mean, is enough whatever the others are, as the point then lies between that outcome and the mean.
"""

from typing import NamedTuple

import numpy as np
import scipy

from polyrisk.data.trees.matching.moments import Moments
from polyrisk.inputs import Floats

_LEAST_PRICE = 0.02  # of an outcome's probability; a lower state price is nearly an arbitrage
_BEYOND = 1.5  # times the distance from the mean to the risk-neutral point


class Pin(NamedTuple):
    """The outcome that rules out arbitrage, and the odds of it against all the others."""

    point: Floats
    odds: float


class Pricing(NamedTuple):
    """The risk-neutral points are `neutral` plus any multiple of `shift`.

    A riskless portfolio fixes the common return, and `shift` is then 0. If two of them earn
    different rates, the history has an arbitrage itself, and `neutral` is a compromise.
    """

    neutral: Floats
    shift: Floats

    @classmethod
    def of(cls, moments: Moments) -> "Pricing":
        both = np.stack([np.ones_like(moments.mean), moments.mean])
        one, mean = both @ moments.inverse
        sure_one, sure_mean = both - both @ moments.inverse @ moments.loadings
        if np.abs(sure_one).max() > 1e-7:
            rate = sure_one @ sure_mean / (sure_one @ sure_one)
            return cls(rate * one - mean, np.zeros_like(one))
        # The mean of the portfolio of least variance gives the nearest point.
        rate = np.clip(one @ mean / (one @ one), moments.worst.max(), moments.best.min())
        return cls(rate * one - mean, one / np.linalg.norm(one))

    def holds(self, points: Floats, p: Floats) -> bool:
        """Whether these outcomes, whose mean is 0, have positive state prices."""
        columns = np.c_[np.vstack([points, self.shift, -self.shift]), np.r_[np.ones(p.size), 0, 0]]
        wanted = np.append(self.neutral, 1 - _LEAST_PRICE)
        prices, _ = scipy.optimize.nnls(columns.T, wanted, maxiter=30 * len(columns))
        return bool(np.abs(prices @ columns - wanted).max() < 1e-10)

    def pin(self, moments: Moments, branches: int) -> Pin | None:
        """None if the neutral point loses everything, which takes an arbitrage in the history."""
        move, distance = self.neutral @ moments.loadings, np.linalg.norm(self.neutral)
        neutral = moments.mean + move
        if neutral.min() <= 0 or distance < 1e-12:
            return None
        farthest = 1 + (neutral[move < 0] / 2 / -move[move < 0]).min(initial=np.inf)
        # With no branch to spare, the pin must carry all the variance in its direction.
        tight = branches == moments.rank + 1
        stretch = min(max(_BEYOND, tight * np.sqrt(branches - 1) / distance), farthest)
        odds = 1 / (stretch * distance) ** 2
        if not tight:
            odds = min(odds, 1 / (branches - 1)) / 2
        room = (moments.mean - moments.floor)[move > 0] / (stretch * move[move > 0])
        return Pin(stretch * self.neutral, float(min(odds, room.min(initial=np.inf) / 2)))
