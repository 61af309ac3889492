"""Races the peers on cell after cell, so that they are imported once. Runs in their environment.

Each line read is a job in JSON, and each line written has its outcomes.
"""

import json
import os
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version

import numpy as np

from benchmarks import race, timing
from benchmarks.cell import Cell


def heats(calls: dict[str, Callable[[], object]], limit: float, lanes: int) -> dict[str, dict]:
    """One run of each entrant, `lanes` at a time. Then a quick winner has its repeats, alone."""
    outcomes: dict[str, dict] = {}

    def enter(name: str) -> None:
        best = min((one.get("seconds", limit) for one in list(outcomes.values())), default=limit)
        outcomes[name] = race.best_within(calls[name], min(limit, race.MARGIN * best), runs=1)

    with ThreadPoolExecutor(lanes) as pool:
        list(pool.map(enter, calls))
    times = {name: one["seconds"] for name, one in outcomes.items() if "seconds" in one}
    if times and times[winner := min(times, key=times.get)] < timing.BUDGET:
        again = race.best_within(calls[winner], limit)
        outcomes[winner] = min(outcomes[winner], again, key=lambda one: one.get("seconds", np.inf))
    return outcomes


def main() -> None:
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # the peers print
    from benchmarks.cell_peers import PACKAGES, entrants

    warnings.simplefilter("ignore")
    for name, call in entrants(np.random.default_rng(0).normal(size=(40, 3)), Cell(40, 3)).items():
        if "Clarabel" in name:  # the peers import more on first use; HiGHS would start threads
            call()
    print(json.dumps({name: version(name) for name in PACKAGES}), file=replies, flush=True)
    for job in map(json.loads, sys.stdin):
        calls = entrants(np.load(job["returns"]), Cell(**job["cell"]))
        chosen = {name: calls[name] for name in calls if any(t in name for t in job["peers"])}
        print(json.dumps(heats(chosen, job["limit"], job["lanes"])), file=replies, flush=True)


if __name__ == "__main__":
    main()
