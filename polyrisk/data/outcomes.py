"""The outcomes of one stage of a long horizon, from a history of returns."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from polyrisk.data.oddities import already_judged
from polyrisk.data.scenarios import Scenarios
from polyrisk.data.trees.history import Method, compounded, tree_from_history
from polyrisk.errors import InputError
from polyrisk.inputs import Floats


class StageOutcomes(NamedTuple):
    """`drawn` says whether they stand in for more, by sampling, clustering or matching."""

    returns: pd.DataFrame
    probabilities: Floats
    states: list[str] | None
    drawn: bool


def stage_outcomes(
    history: pd.DataFrame,
    most: int,
    states: list[str] | None = None,
    *,
    period: int = 1,
    method: Method = "sample",
    seed: int = 0,
) -> StageOutcomes:
    """The returns over each run of `period` rows, or else `most` outcomes with the same mean.

    A run has the state of its last row. The states share `most` equally, each with its own mean.
    Rows that have probabilities are outcomes already, and are all kept unless the
    method is "match", which alone can weigh them.
    """
    table = Scenarios.of(history)
    if table.weighted and period > 1:
        raise InputError("rows with probabilities are no history, and cannot be compounded")
    if table.weighted and method != "match":
        return StageOutcomes(table.returns, table.p, states, drawn=False)
    growth = table.values if period == 1 else compounded(table, period) - 1
    runs = pd.DataFrame(growth, table.labels[period - 1 :], table.assets)
    p = table.p if table.weighted else np.full(len(runs), 1 / len(runs))
    led = np.array([""] * len(runs) if states is None else states[period - 1 :], dtype=object)
    if len(runs) <= most or len(set(led)) == len(runs):
        return StageOutcomes(runs, p, states and led.tolist(), drawn=False)
    names = pd.unique(led)
    if most < names.size:
        raise InputError(f"{names.size} states need at least as many outcomes, not {most}")
    shares = most // names.size + (np.arange(names.size) < most % names.size)
    parts = [
        _at_most(runs[led == name], p[led == name], int(share), method, seed)
        for name, share in zip(names, shares, strict=True)
    ]
    return StageOutcomes(
        pd.DataFrame(np.vstack([rows for rows, _ in parts]), columns=table.assets),
        np.concatenate([own for _, own in parts]) / names.size,
        states and np.repeat(names, [own.size for _, own in parts]).tolist(),
        drawn=True,
    )


def _at_most(
    runs: pd.DataFrame, p: Floats, most: int, method: Method, seed: int
) -> tuple[Floats, Floats]:
    if not p.any():
        raise InputError("all the rows of one state have probability 0; give it some")
    if len(runs) <= most:
        return runs.to_numpy(), p / p.sum()
    with already_judged():
        table = Scenarios.of(runs, p / p.sum() if np.ptp(p) else None)
        tree = tree_from_history(table, [most], method=method, seed=seed)
    return np.asarray(tree.values)[tree.is_leaf], tree.probabilities[tree.is_leaf]
