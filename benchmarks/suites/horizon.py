"""Policies for 50 outcomes of 5 assets, to a gap under 0.1% of wealth. The first has 12 stages and
costs of 0.002, and is compared with the plain LP of the 10,000-leaf tree, with the same measure and
costs. The others change it as they say, and each is run once, for at most 20 s.
"""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import polyrisk as pr
from benchmarks.suites.plans import RISK, plain
from benchmarks.tables import duration, print_table, verdict
from benchmarks.timing import best
from polyrisk.data.synthetic import market

TARGET, COST, SECONDS = 5, 0.002, 20
RETURNS = 3 * market(50, 5) + 0.005
_MEANS = RETURNS.mean(axis=1)
CASES: dict[str, dict[str, Any]] = {
    "costs of 1%": {"cost": 0.01},
    "target 0.9, penalty 3": {"target": 0.9, "penalty": 3},
    "target 1, penalty 2": {"target": 1, "penalty": 2},
    "target 1.1, penalty 3": {"target": 1.1, "penalty": 3},
    "target 1.1, penalty 3, no costs": {"target": 1.1, "penalty": 3, "cost": 0},
    "target 1.3, penalty 5": {"target": 1.3, "penalty": 5},
    "target 1, penalty 10": {"target": 1, "penalty": 10},
    "target 1.1, penalty 3, costs of 1%": {"target": 1.1, "penalty": 3, "cost": 0.01},
    "a Markov chain of two regimes": {
        "transitions": [[0.9, 0.1], [0.3, 0.7]],
        "states": (np.quantile(_MEANS, 0.3) > _MEANS).astype(int),
        "start": 0,
    },
}


def run(shrink: int) -> None:
    stages, depth = (12, 4) if shrink == 1 else (3, 2)
    seconds, policy = best(lambda: pr.plan_policy(RETURNS, RISK, stages=stages, cost=COST))
    theirs, name, _ = plain(depth, COST)
    ratio, found = seconds / theirs, policy.certificate
    figures = [
        f"{found.gap:.3%}",
        duration(seconds),
        f"{duration(theirs)} ({name})",
        f"{ratio:.2f}×",
    ]
    print_table(
        ["gap", "polyrisk", "the plain LP", "ratio", "target, at most", "result"],
        [[*figures, f"{TARGET}×", verdict(found.ok and ratio <= TARGET)]],
    )
    print_table(
        ["case", "gap", "passes", "time", "CPU time", "target, at most", "result"],
        _harder(stages, list(CASES)[::shrink]),
    )


def _harder(stages: int, names: list[str]) -> Iterator[list[str]]:
    for name in names:
        start, cpu, given = time.perf_counter(), time.process_time(), {"cost": COST} | CASES[name]
        policy = pr.plan_policy(RETURNS, RISK, stages=stages, time_limit=SECONDS, **given)
        seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
        found, times = policy.certificate, map(duration, (seconds, cpu, SECONDS))
        met = found.ok and seconds <= SECONDS
        yield [name, f"{found.gap:.3%}", str(len(policy.bounds)), *times, verdict(met)]
