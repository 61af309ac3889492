"""How much an optimal portfolio owes to the luck of the sample."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from polyrisk.data.notes import warn
from polyrisk.data.scenarios import Returns, Scenarios
from polyrisk.display import card
from polyrisk.errors import InfeasibleError, InputError, UnboundedError
from polyrisk.inputs import Floats, Progress, count, number
from polyrisk.parallel import each
from polyrisk.portfolio.backtests.allocator import BATCH, Allocator
from polyrisk.portfolio.backtests.strategy import BacktestStrategy, Objective
from polyrisk.portfolio.rules.binding import without_benchmarks
from polyrisk.portfolio.rules.constraints import Constraints


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """`weights` is assets by `estimate`, `lower` and `upper`, and `risk` has the same three.
    `samples` and `risks` have each resample's, and are blank for the `failed`: those with no
    optimum."""

    weights: pd.DataFrame
    risk: pd.Series
    samples: pd.DataFrame
    risks: pd.Series
    coverage: float
    failed: int

    @property
    def mean_weights(self) -> pd.Series:
        """The resampled portfolio: the mean of the resamples' optima. It keeps every convex rule
        on the weights, but may break `max_assets`, `min_position` or a target or limit."""
        return self.samples.mean().rename("mean")

    def __repr__(self) -> str:
        span = f"{self.risk['lower']:.6g} to {self.risk['upper']:.6g}"
        return f"Bootstrap({len(self.samples):,} resamples, risk {span} at {self.coverage:.0%})"

    def _repr_html_(self) -> str:
        figures = {"Resamples": len(self.samples), "Without an optimum": self.failed or None}
        tables = {
            "Risk": self.risk.to_frame().T,
            "Weights": self.weights.assign(mean=self.mean_weights),
        }
        return card(f"Bootstrap intervals at {self.coverage:.0%}", figures, tables)


def bootstrap(
    returns: Returns,
    objective: Objective,
    *,
    resamples: int = 200,
    coverage: float = 0.9,
    block: int = 1,
    seed: int = 0,
    constraints: Constraints | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Bootstrap:
    """Percentile intervals for the weights and the optimal risk, over resamples of the rows.

    Rows are equally likely. They are drawn in runs of `block`, which keeps some of their order.
    `objective` is as for `backtest`.

    >>> from polyrisk import WorstCase
    >>> bootstrap([[0.0, -0.1], [0.0, -0.2]], WorstCase()).weights.loc[0].tolist()
    [1.0, 1.0, 1.0]
    """
    strategy = BacktestStrategy.of(objective, constraints=constraints)
    checked = without_benchmarks(Scenarios.history(returns), constraints, strategy.constraints)
    size = count(resamples, "resamples", 2)
    table, order = np.asarray(checked.values), pd.RangeIndex(len(checked.p))
    share, seed = number(coverage, "coverage", 0, 1), count(seed, "seed", 0)
    if (block := count(block, "block")) > len(table) / 2:
        raise InputError(f"block must be at most half of the {len(table):,} rows, not {block:,}")
    allocator = Allocator.of(strategy, checked)
    if strategy.half_life is not None or strategy.expected_returns is not None:
        raise InputError("a resample has no order in time, so it takes no half_life or forecasts")
    x, risk, _ = allocator.allocate(table, order)
    batches = [range(size)[k : k + BATCH] for k in range(0, size, BATCH)]
    rows: list[Floats] = []
    for found in each(partial(_solve, allocator, table, x, block, seed), batches, executor):
        rows += found
        if progress:
            progress(len(rows) / size, f"{len(rows):,} of {size:,} resamples")
    drawn = pd.DataFrame(rows).rename_axis("resample")
    if failed := int(drawn[0].isna().sum()):
        message = f"{failed:,} of {size:,} resamples have no optimum, and are not in the intervals"
        warn(message)
    ends = drawn.quantile([(1 - share) / 2, (1 + share) / 2]).to_numpy()
    figures = pd.DataFrame({"estimate": np.append(x, risk), "lower": ends[0], "upper": ends[1]})
    return Bootstrap(
        figures.iloc[:-1].set_axis(checked.assets),
        figures.iloc[-1].rename("risk"),
        drawn.iloc[:, :-1].set_axis(checked.assets, axis=1),
        drawn.iloc[:, -1].rename("risk"),
        share,
        failed,
    )


def _solve(
    allocator: Allocator, table: Floats, near: Floats, block: int, seed: int, ks: Sequence[int]
) -> list[Floats]:
    """The weights and then the risk of each of these resamples, which has a seed of its own."""
    found, size = [], len(table)
    for k in ks:
        starts = np.random.default_rng([seed, k]).integers(size, size=-(-size // block))
        rows = (starts[:, None] + np.arange(block)).ravel()[:size] % size
        try:
            x, risk, _ = allocator.on(rows).allocate(table[rows], pd.RangeIndex(size), near)
            found.append(np.append(x, risk))
        except (InfeasibleError, UnboundedError):
            found.append(np.full(near.size + 1, np.nan))
    return found
