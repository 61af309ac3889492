"""Outcomes that were matched to a history, checked without fitting them again.

The fit takes a solver, and another machine may round its way to other outcomes. So a result stores
them, and the audit checks what every fit keeps exactly: each asset's mean.
"""

import numpy as np
import pandas as pd

from polyrisk.audits.findings import Finding
from polyrisk.audits.stored import Stored
from polyrisk.data.scenarios import Scenarios
from polyrisk.data.trees.history import compounded
from polyrisk.data.trees.models import tree_from_stages
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.inputs import Floats, count

CLAIM = "have this history's means; their spread and tail are taken as stated"
FAULT = "the outcomes lack this history's means: another file, or one read another way"


def same_means(outcomes: Floats, shares: Floats, runs: Floats, p: Floats) -> bool:
    """Of gross returns. Neither set of weights needs to add up to 1."""
    if outcomes.shape[1] != runs.shape[1] or not (shares.sum() > 0 and p.sum() > 0):
        return False
    return np.allclose(shares @ outcomes / shares.sum(), p @ runs / p.sum(), rtol=1e-9, atol=0)


def matched_tree(settings: Stored, history: Scenarios) -> tuple[ScenarioTree, Finding]:
    """The tree of the stored branches, and whether they stand for this history."""
    stages = settings["branches"].items()
    returns = [np.array([row.numbers() for row in one["returns"].items()]) for one in stages]
    shares = [
        one["probabilities"].numbers(len(rows)) for one, rows in zip(stages, returns, strict=True)
    ]
    period = count(settings["holding_period"].value, "settings.holding_period")
    runs = compounded(history, period)
    p = history.p if period == 1 else np.ones(len(runs))
    fits = all(
        same_means(1 + rows, own, runs, p) for rows, own in zip(returns, shares, strict=True)
    )
    tables = [pd.DataFrame(rows, columns=history.assets if fits else None) for rows in returns]
    finding = Finding.of("history", [] if fits else [FAULT], f"the matched branches {CLAIM}")
    return tree_from_stages(tables, shares), finding
