"""Arbitrage in a tree of returns, as far as a plan's bounds let it be used.

An arbitrage at a node buys some assets with the proceeds of selling others, and after costs loses
in no child and gains in some. It may buy what may be held. It may sell what may be held short, or
an asset that is riskless at the node. That one risky long portfolio beats another is not counted.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from polyrisk.data.notes import warn
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.errors import InputError
from polyrisk.inputs import Bools, Floats, Ints
from polyrisk.lp.highs.model import LinearProgram

_GAIN = 1e-7  # of the amount traded, summed over the children; less is taken for rounding
_FIRST_BATCH, _LARGEST_BATCH = 16, 256  # nodes
_NEWTON_STEPS = 8


class _Markets(NamedTuple):
    """Nodes with as many children each. Returns are nodes by children by assets."""

    long: Floats  # the net return on 1 spent
    short: Floats  # the net return owed on 1 received
    buy: Bools  # nodes by assets
    sell: Bools

    def only(self, nodes: Bools | Ints) -> "_Markets":
        return _Markets(self.long[nodes], self.short[nodes], self.buy[nodes], self.sell[nodes])


def warn_of_arbitrage(tree: ScenarioTree, lower: Floats, upper: Floats, costs: Floats) -> None:
    """Warn once if there is an arbitrage. Bounds and costs are by asset, and returns are finite.

    The search runs from the root down, and stops soon after it finds one.
    """
    found: list[int] = []
    checked, total = 0, int((~tree.is_leaf).sum())
    for nodes, free in arbitrage_by_batch(tree, lower, upper, costs):
        found.extend(nodes[free])
        checked += nodes.size
        if found and checked >= _FIRST_BATCH:
            break
    if not found:
        return
    among = f"{total:,}" if checked == total else f"first {checked:,} of {total:,}"
    warn(
        f"there is an arbitrage at node {str(tree.names[found[0]])!r}: a trade that costs nothing "
        f"loses in no child and gains in some. There is one at {len(found):,} of the {among} "
        "decision nodes, so the plan may look better than it is; use more branches or fewer assets"
    )


def arbitrage_by_batch(
    tree: ScenarioTree, lower: Floats, upper: Floats, costs: Floats
) -> Iterator[tuple[Ints, Bools]]:
    """Decision nodes from the root down, and whether each has an arbitrage."""
    if (values := tree.values) is None:
        raise InputError("the tree has no values; give it a column of returns for each asset")
    returns, size = values.to_numpy(), _FIRST_BATCH
    for _, nodes, children in tree.families:
        while nodes.size:
            markets = _markets(tree, returns, children[:size], lower, upper, costs)
            doubtful = _unpriced(markets)
            free = np.zeros(len(markets.buy), dtype=bool)
            if doubtful.size:
                free[doubtful] = _best_gains(markets.only(doubtful)) > _GAIN
            yield nodes[:size], free
            nodes, children = nodes[size:], children[size:]
            size = min(size + free.size, _LARGEST_BATCH)


def _markets(
    tree: ScenarioTree, returns: Floats, children: Ints, lower: Floats, upper: Floats, costs: Floats
) -> _Markets:
    # A child that cannot occur is replaced by a sibling that can, which adds no condition.
    p = tree.probabilities[children]
    children = np.where(p > 0, children, np.take_along_axis(children, p.argmax(1)[:, None], 1))
    gross = 1 + returns[children]
    closing = np.abs(gross) * costs * ~tree.is_leaf[children, None]  # a leaf pays no selling cost
    riskless = (np.ptp(gross, axis=1) < 1e-12) & ((p > 0).sum(axis=1) > 1)[:, None]
    return _Markets(
        (gross - closing) / (1 + costs) - 1,
        (gross + closing) / np.where(costs < 1, 1 - costs, 1) - 1,
        np.broadcast_to((lower < upper) & (upper > 0), riskless.shape),
        (lower < upper) & (costs < 1) & ((lower < 0) | riskless),
    )


def _unpriced(markets: _Markets) -> Ints:
    """The nodes that are left after a quick search for proofs that there is no arbitrage.

    A proof is a positive weighting of the children under which no purchase earns more than a sale
    owes. Newton's method on `sum(exp(-excess @ y))` seeks one that gives all assets the same mean.
    """
    nodes = np.flatnonzero(markets.buy.any(axis=1) & markets.sell.any(axis=1))
    markets = markets.only(nodes)
    middle = (markets.long + markets.short) / 2
    excess = middle[..., 1:] - middle[..., :1]
    q = np.ones((*excess.shape[:2], 1))
    for _ in range(_NEWTON_STEPS):
        if not nodes.size:
            break
        weighted = (q * excess).swapaxes(1, 2)
        hessian = weighted @ excess
        ridge = 1e-14 * np.trace(hessian, axis1=1, axis2=2)[:, None, None] + 1e-30
        hessian += ridge * np.eye(excess.shape[2])
        step = excess @ np.linalg.solve(hessian, weighted.sum(axis=2, keepdims=True))
        # The linearised step equates the means exactly, though it may not be positive.
        left = ~_is_proof(q * np.maximum(1 - step, 1e-3), markets)
        q = q * np.exp(-np.clip(step, -2, 2))
        nodes, markets, excess, q = nodes[left], markets.only(left), excess[left], q[left]
    return nodes


def _is_proof(q: Floats, markets: _Markets) -> Bools:
    earned = (q * markets.long).sum(axis=1).max(axis=1, where=markets.buy, initial=-np.inf)
    owed = (q * markets.short).sum(axis=1).min(axis=1, where=markets.sell, initial=np.inf)
    return np.asarray(earned - owed <= _GAIN * q.min(axis=(1, 2)))


def _best_gains(markets: _Markets) -> Floats:
    """At each node, the most that a trade of at most 1 gains in all children without a loss."""
    payoffs = np.concatenate([markets.long, -markets.short], axis=2)
    nodes, children, trades = payoffs.shape
    balance = np.broadcast_to(np.repeat([1.0, -1.0], trades // 2), (nodes, 1, trades))
    blocks = np.concatenate([payoffs, balance, balance > 0], axis=1)
    allowed, gains = np.hstack([markets.buy, markets.sell]), payoffs.sum(axis=1)
    best = LinearProgram(
        gains.ravel(),
        np.zeros(allowed.size),
        allowed.ravel().astype(float),
        scipy.sparse.bsr_array((blocks, np.arange(nodes), np.arange(nodes + 1))),
        np.zeros(nodes * (children + 2)),
        np.tile(np.append(np.full(children, np.inf), [0, 1]), nodes),
        maximize=True,
    ).solve()
    return np.asarray((gains * best.point.reshape(gains.shape)).sum(axis=1))
