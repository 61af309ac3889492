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
    """`drawn` says whether they stand in for more, by sampling or clustering."""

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
    Rows that have probabilities are outcomes already, and are all kept.
    """
    table = Scenarios.of(history)
    if table.weighted:
        if period > 1:
            raise InputError("rows with probabilities are no history, and cannot be compounded")
        return StageOutcomes(table.returns, table.p, states, drawn=False)
    growth = table.values if period == 1 else compounded(table, period) - 1
    runs = pd.DataFrame(growth, table.labels[period - 1 :], table.assets)
    led = np.array([""] * len(runs) if states is None else states[period - 1 :], dtype=object)
    if len(runs) <= most or len(set(led)) == len(runs):
        return StageOutcomes(
            runs, np.full(len(runs), 1 / len(runs)), states and led.tolist(), False
        )
    names = pd.unique(led)
    if most < names.size:
        raise InputError(f"{names.size} states need at least as many outcomes, not {most}")
    shares = most // names.size + (np.arange(names.size) < most % names.size)
    parts = [
        _at_most(runs[led == name], int(share), method, seed)
        for name, share in zip(names, shares, strict=True)
    ]
    return StageOutcomes(
        pd.DataFrame(np.vstack([rows for rows, _ in parts]), columns=table.assets),
        np.concatenate([p for _, p in parts]) / names.size,
        states and np.repeat(names, [p.size for _, p in parts]).tolist(),
        drawn=True,
    )


def _at_most(runs: pd.DataFrame, most: int, method: Method, seed: int) -> tuple[Floats, Floats]:
    if len(runs) <= most:
        return runs.to_numpy(), np.full(len(runs), 1 / len(runs))
    with already_judged():
        tree = tree_from_history(runs, [most], method=method, seed=seed)
    return np.asarray(tree.values)[tree.is_leaf], tree.probabilities[tree.is_leaf]
