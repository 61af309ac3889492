"""The distribution of wealth and of the weights at each stage of a tree."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from polyrisk.data.trees.tree import ScenarioTree, grouped
from polyrisk.inputs import Floats, Ints

QUANTILES = {"least": 0, "5%": 0.05, "25%": 0.25, "median": 0.5, "75%": 0.75, "95%": 0.95}
_RANGE = {"least": 0, "5%": 0.05, "95%": 0.95, "greatest": 1}


def quantiles(values: Floats, p: Floats, levels: list[float] | Floats) -> Floats:
    """Along the first axis. Each is one of the values."""
    return np.asarray(np.quantile(values, levels, axis=0, weights=p, method="inverted_cdf"))


def mean_error(values: Floats) -> Floats:
    """The standard error of the mean of independent draws, along the first axis."""
    if len(values) < 2:
        return np.full(values.shape[1:], np.nan)
    return np.asarray(values.std(axis=0, ddof=1) / np.sqrt(len(values)))


def quantile_errors(values: Floats, levels: list[float]) -> Floats:
    """Half the distance between the draws one binomial standard deviation to either side."""
    at = np.array(levels)
    spread = np.sqrt(at * (1 - at) / len(values))
    low, high = np.quantile(values, np.clip([at - spread, at + spread], 0, 1))
    return np.where(spread > 0, (high - low) / 2, np.nan)


def _reached(tree: ScenarioTree) -> Iterator[Ints]:
    """The nodes that can happen at each stage. A path that has ended stays at its leaf."""
    ended = np.empty(0, dtype=np.intp)
    for nodes in grouped(np.arange(len(tree)), tree.stages):
        possible = np.append(ended, nodes[tree.path_probabilities[nodes] > 0])
        yield possible
        ended = possible[tree.is_leaf[possible]]


def by_stage(tree: ScenarioTree, values: Floats) -> pd.DataFrame:
    """The mean and quantiles at each stage. A path that has ended keeps its last value."""
    rows = []
    for nodes in _reached(tree):
        x, p = values[nodes], tree.path_probabilities[nodes]
        rows.append([p @ x, *quantiles(x, p, list(QUANTILES.values())), x.max()])
    return pd.DataFrame(rows, columns=["mean", *QUANTILES, "greatest"]).rename_axis("stage")


def errors_by_stage(tree: ScenarioTree, values: Floats) -> pd.DataFrame:
    """The standard errors of `by_stage` on a tree of independent paths. Extremes have none."""
    rows = [
        [float(mean_error(x)), *quantile_errors(x, [*QUANTILES.values(), 1])]
        for x in (values[nodes] for nodes in _reached(tree))
    ]
    table = pd.DataFrame(rows, columns=["mean", *QUANTILES, "greatest"]).rename_axis("stage")
    table.iloc[0] = 0.0  # today's wealth is known
    return table


def _weights(tree: ScenarioTree, held: Floats, dust: float) -> Iterator[tuple[Floats, Floats]]:
    """At each stage with trading, the weights of the nodes that hold anything, and their p."""
    totals = held.sum(axis=1)
    for nodes in list(_reached(tree))[:-1]:
        holding = nodes[totals[nodes] > dust]
        yield held[holding] / totals[holding, None], tree.path_probabilities[holding]


def glide_path(tree: ScenarioTree, held: Floats, assets: pd.Index, dust: float) -> pd.DataFrame:
    """Stages by (figure, asset). A stage at which nothing is held is blank."""
    rows = np.full((tree.depth, 1 + len(_RANGE), len(assets)), np.nan)
    for row, (weights, p) in zip(rows, _weights(tree, held, dust), strict=True):
        if p.size:
            row[0], row[1:] = p @ weights / p.sum(), quantiles(weights, p, list(_RANGE.values()))
    tables = {
        name: pd.DataFrame(rows[:, k], columns=assets) for k, name in enumerate(["mean", *_RANGE])
    }
    return pd.concat(tables, axis=1).rename_axis("stage")


def glide_errors(tree: ScenarioTree, held: Floats, assets: pd.Index, dust: float) -> pd.DataFrame:
    """The standard errors of the mean weights on a tree of independent paths."""
    rows = np.array([mean_error(weights) for weights, _ in _weights(tree, held, dust)])
    rows[0] = 0  # today's weights are known
    return pd.DataFrame(rows, columns=assets).rename_axis("stage")
