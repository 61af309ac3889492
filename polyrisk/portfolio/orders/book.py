"""An account in arrays, and the trades that whole lots allow in it."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from polyrisk.inputs import Floats, Ints
from polyrisk.portfolio.orders.target import BOUGHT, SOLD, exposures

HELD, ABSENT = 4, 5  # the lines that follow the exposures
LINES = 6
NOISE = 1e-13  # of a sum of money, relative to its terms


class Runs(NamedTuple):
    """Trades of `first + k · step` shares of an `asset`, for whole k from 0 to `steps`."""

    asset: Ints
    first: Floats
    step: Floats
    steps: Floats


@dataclass(frozen=True, eq=False)
class Book:
    """`goal` is the money wanted in each asset. Its shares stay from `least` to `most`."""

    shares: Floats
    prices: Floats
    cash: float
    goal: Floats
    lots: Floats
    min_trade: float
    costs: Floats
    least: Floats
    most: Floats

    @property
    def value(self) -> float:
        return math.fsum([self.cash, *self.shares * self.prices])

    @property
    def gross(self) -> float:
        return abs(self.cash) + float(np.abs(self.shares) @ self.prices)

    @property
    def ideal(self) -> Floats:
        """The trades, in fractions of shares, that would meet the goal."""
        return self.goal / self.prices - self.shares

    @property
    def unit(self) -> float:
        """The money in a typical lot, in which the search counts."""
        lots = (self.lots * self.prices)[(self.goal != 0) | (self.shares != 0)]
        typical = float(np.median(lots)) if lots.size else self.value
        return float(np.clip(typical, 1e-7 * self.value, self.value))

    def features(self, trades: Floats, asset: Ints | slice = slice(None)) -> Floats:
        """The exposures in money, and then whether the asset is held and whether it is not."""
        after = (self.shares[asset] + trades) * self.prices[asset]
        return np.vstack([exposures(after, trades * self.prices[asset]), after != 0, after == 0])

    def fees(self, trades: Floats, asset: Ints | slice = slice(None)) -> Floats:
        traded = self.features(trades, asset)[[BOUGHT, SOLD]]
        return np.asarray((self.costs[:, asset] * traded).sum(axis=0))

    def misses(self, trades: Floats, asset: Ints | slice = slice(None)) -> Floats:
        return np.abs((self.shares[asset] + trades) * self.prices[asset] - self.goal[asset])

    def cash_after(self, trades: Floats) -> float:
        cash = math.fsum([self.cash, *-trades * self.prices, *-self.fees(trades)])
        return 0.0 if abs(cash) <= NOISE * self.gross else cash

    def runs(self, radius: float | Floats) -> Runs:
        """Every allowed trade that ends within so much money of the goal. A run stays on one side
        of the goal, of no trade and of no holding, so that every feature is linear along it."""
        radii = enumerate(np.broadcast_to(radius, self.shares.shape).tolist())
        found = [(j, *run) for j, reach in radii for run in self._runs_of(j, reach)]
        asset, first, step, steps = np.reshape(found, (-1, 4)).T
        return Runs(asset.astype(int), first, step, steps)

    def _runs_of(self, j: int, radius: float) -> list[tuple[float, float, float]]:
        held, price, lot = float(self.shares[j]), float(self.prices[j]), float(self.lots[j])
        aim, out, reach = (self.goal[j] / price - held) / lot, -held / lot, radius / price / lot
        low = math.ceil(max(aim - reach, self.least[j] / lot + out) - 1e-9)
        high = math.floor(min(aim + reach, self.most[j] / lot + out) + 1e-9)
        fewest = max(1, math.ceil(self.min_trade / (price * lot) * (1 - NOISE)))
        closing = range(math.ceil(out - 1e-9), math.floor(out + 1e-9) + 1)
        edges = {
            low,
            high + 1,
            1 - fewest,
            fewest,
            math.floor(aim) + 1,
            closing.start,
            closing.stop,
        }
        runs = [(0.0, 0.0, 0.0)] if abs(aim) <= reach else []
        if held and abs(held) * price >= self.min_trade * (1 - NOISE) and abs(aim - out) <= reach:
            runs.append((-held, 0.0, 0.0))
        for start, stop in pairwise(sorted(k for k in edges if low <= k <= high + 1)):
            if abs(start) >= fewest and start not in closing:
                first, step = (start, lot) if start > aim else (stop - 1, -lot)
                runs.append((first * lot, step * (stop - start > 1), stop - start - 1))
        return runs

    def rounded_down(self, runs: Runs) -> Ints:
        """For each asset, the run that begins nearest its goal, from below if it can."""
        above = runs.first - self.ideal[runs.asset] > 1e-9 * self.lots[runs.asset]
        order = np.lexsort((self.misses(runs.first, runs.asset), above, runs.asset))
        return np.asarray(order[np.unique(runs.asset[order], return_index=True)[1]])
