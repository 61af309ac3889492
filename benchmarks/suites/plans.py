"""Plans of least nested mean-AVaR (tail 0.2, weight 0.5) over 10 assets, from the tree to the
certificate. The plain multistage LP is given to HiGHS already built, with its default settings
and each algorithm in turn. Memory is the peak resident size of a fresh process.
"""

import multiprocessing
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import highspy
import numpy as np

import polyrisk as pr
from benchmarks.suites.large import resident
from benchmarks.tables import duration, print_table, verdict
from benchmarks.timing import best
from polyrisk.data.synthetic import market_tree
from polyrisk.dynamic.multistage.deterministic_equivalent import deterministic_equivalent
from polyrisk.portfolio.plans.rebalancing import Rebalancing

RISK = pr.MeanAVaR(tail=0.2, weight=0.5)
SPEEDUPS = {0: 10, 0.002: 3}
GROWTH, MEMORY = 15, 2e9
ALGORITHMS = {
    "dual simplex": {"solver": "simplex"},
    "primal simplex": {"solver": "simplex", "simplex_strategy": 4},
    "interior point": {"solver": "ipm"},
}


def plain(depth: int, cost: float) -> tuple[float, str, float]:
    """The time, the name and the optimum of the fastest algorithm."""
    problem = Rebalancing.of(market_tree((10,) * depth, 10), cost=cost)
    lp = deterministic_equivalent(problem.program(RISK), problem.wealth).lp
    rows, found = lp.matrix.tocsr(), [(120.0, "none finished", np.nan)]

    def solve(options: dict) -> float | None:
        highs = highspy.Highs()
        for name, value in {"output_flag": False, "time_limit": min(found)[0], **options}.items():
            highs.setOptionValue(name, value)
        highs.addCols(lp.cost.size, lp.cost, lp.lower, lp.upper, 0, [], [], [])
        sides = lp.row_lower, lp.row_upper
        highs.addRows(rows.shape[0], *sides, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        highs.run()
        optimal_strategy = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return highs.getObjectiveValue() if optimal_strategy else None

    for name, options in ALGORITHMS.items():
        seconds, value = best(lambda options=options: solve(options))
        found += [] if value is None else [(seconds, name, value)]
    return min(found)


def ours(depth: int, cost: float) -> tuple[float, float, float]:
    tree = market_tree((10,) * depth, 10)
    warnings.simplefilter("ignore", pr.DataWarning)
    seconds, risk = best(lambda: pr.plan_portfolio(tree, RISK, cost=cost).risk)
    return seconds, risk, resident("VmHWM")


def fresh(depth: int, cost: float) -> tuple[float, float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(ours, depth, cost).result()


def rows(depth: int, cost: float, target: int) -> Iterator[list[str]]:
    (seconds, risk, _), (theirs, name, value) = fresh(depth, cost), plain(depth, cost)
    ratio, tree = theirs / seconds, f"leaves, cost {cost:g}"
    against = f"{ratio:.1f}× faster than {duration(theirs)} ({name}); {abs(risk - value):.0e} apart"
    outcome = [f"{target}× faster", verdict(ratio >= target)]
    yield [f"{10**depth:,} {tree}", duration(seconds), against, *outcome]
    larger, _, peak = fresh(depth + 1, cost)
    against = f"{larger / seconds:.1f}× the time above, in {peak / 1e9:.2f} GB"
    outcome = [f"{GROWTH}×, 2 GB", verdict(larger <= GROWTH * seconds and peak < MEMORY)]
    yield [f"{10 ** (depth + 1):,} {tree}", duration(larger), against, *outcome]


def run(shrink: int) -> None:
    depth = 4 if shrink == 1 else 2
    print_table(
        ["tree", "polyrisk", "compared", "target", "result"],
        (row for cost, target in SPEEDUPS.items() for row in rows(depth, cost, target)),
    )
