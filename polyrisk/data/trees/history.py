"""Trees from a history of returns, by sampling, clustering or moment matching."""

from collections.abc import Iterable
from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from polyrisk.data.scenarios import Returns, Scenarios
from polyrisk.data.trees.matching.outcomes import matched
from polyrisk.data.trees.models import branching_of, regular_parents, tree_from_stages
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, count

Method: TypeAlias = Literal["sample", "cluster", "match"]


def tree_from_history(
    returns: Returns,
    branching: Iterable[int],
    *,
    period: int = 1,
    method: Method = "sample",
    seed: int = 0,
) -> ScenarioTree:
    """A tree of net returns. A stage lasts `period` rows of the history, which are compounded.

    The children of each node have the history's mean. With "sample" each node draws its own. With
    "cluster" the nodes of a stage share the centres of k-means clusters. With "match", which gives
    the steadiest plans, they share outcomes that are fitted to the history's tail, add no
    arbitrage, and have its covariances if there are more branches than risky assets.

    >>> from polyrisk import sample_returns
    >>> tree_from_history(sample_returns(), branching=(20, 10, 5), period=13)
    ScenarioTree(1,221 nodes, 1,000 leaves, depth 3)
    """
    if method not in get_args(Method):
        raise InputError(f"method must be 'sample', 'cluster' or 'match', not {method!r}")
    period = count(period, "period")
    # Only matching can weigh rows, and only single rows have a probability.
    history = Scenarios.of(returns) if (method, period) == ("match", 1) else None
    if history is None or not history.weighted:
        history = Scenarios.history(returns if history is None else history)
    counts = branching_of(branching, len(history.assets))
    rng = np.random.default_rng(count(seed, "seed", 0))
    growth = compounded(history, period)
    if method != "sample":
        found = {
            k: _matches(growth, history, k, rng)
            if method == "match"
            else _clusters(growth - 1, k, rng)
            for k in dict.fromkeys(counts)
        }
        stages = [pd.DataFrame(found[k][0], columns=history.assets) for k in counts]
        return tree_from_stages(stages, [found[k][1] for k in counts])
    parents = regular_parents(counts)
    values = np.full((parents.size, len(history.assets)), np.nan)
    start, width = 1, 1
    for k in counts:
        values[start : start + width * k] = _draws(growth, width, k, rng) - 1
        start, width = start + width * k, width * k
    p = 1 / np.bincount(parents + 1)[parents + 1]
    return ScenarioTree(parents, p, pd.DataFrame(values, columns=history.assets, copy=False))


def compounded(history: Scenarios, period: int) -> Floats:
    """The gross return over each run of `period` rows. The runs overlap."""
    returns = history.values
    if period >= len(returns):
        raise InputError(
            f"a period of {period} needs at least {period + 1} rows of returns, but there are "
            f"{len(returns)}; give a longer history or a shorter period"
        )
    if returns.min() < -1:
        k, j = np.argwhere(returns < -1)[0]
        raise InputError(
            f"the return of {str(history.assets[j])!r} at {str(history.labels[k])!r} is "
            f"{returns[k, j]:g}, which cannot be compounded; give fractions, such as 0.01 for 1%"
        )
    runs = np.lib.stride_tricks.sliding_window_view(1 + returns, period, axis=0)
    return np.asarray(runs.prod(axis=-1))


def _draws(growth: Floats, nodes: int, children: int, rng: np.random.Generator) -> Floats:
    """Scaled to the mean rather than shifted, so that no asset loses more than everything."""
    drawn = growth[rng.integers(len(growth), size=(nodes, children))]
    means = drawn.mean(axis=1, keepdims=True)
    relative = np.divide(drawn, means, out=np.ones_like(drawn), where=means > 0)
    return np.asarray(relative.reshape(nodes * children, -1) * growth.mean(axis=0))


def _matches(
    growth: Floats, history: Scenarios, k: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The net returns and the probabilities of k matched outcomes."""
    p = history.p if len(growth) == history.p.size else np.full(len(growth), 1 / len(growth))
    if (ruined := np.flatnonzero(p @ growth < 1e-9)).size:
        name = str(history.assets[ruined[0]])
        raise InputError(f"{name!r} loses everything in every stage of the history; drop it")
    outcomes, shares = matched(growth, p, k, rng)
    return outcomes - 1, shares


def _clusters(returns: Floats, k: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The mean and the share of each of k clusters, which together have the overall mean."""
    from scipy.cluster.vq import ClusterError, kmeans2

    if (distinct := len(np.unique(returns, axis=0))) < k:
        raise InputError(f"{distinct} different returns cannot make {k} clusters; branch less")
    try:
        _, member = kmeans2(returns, k, iter=30, minit="++", missing="raise", seed=rng)
    except ClusterError:
        raise InputError(f"one of {k} clusters is empty; branch less or change the seed") from None
    return pd.DataFrame(returns).groupby(member).mean().to_numpy(), np.bincount(member) / len(
        member
    )
