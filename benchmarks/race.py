"""Times the peers on one problem. Runs in their environment, where polyrisk is not installed.

Usage: python -m benchmarks.race RETURNS.npy PROBLEM.json RESULTS.json
"""

import json
import multiprocessing
import sys
import threading
import warnings
from collections.abc import Callable
from importlib.metadata import version
from itertools import islice
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import timing

CAP = 60.0  # seconds for one run
MARGIN, GRACE = 1.25, 0.5  # a first run is slower than a later one, so a close peer may finish
RULE = (
    f"A run is stopped after {CAP:g} s, or after {MARGIN:g} times the best time of any peer so far "
    f"plus {GRACE:g} s."
)
_FORKING = threading.Lock()  # no child may inherit the open end of another's pipe


def _report_runs(call: Callable[[], object], pipe: Connection, runs: int) -> None:
    try:
        for seconds, weights in islice(timing.runs(call), runs):
            if not np.isfinite(np.asarray(weights, dtype=float)).all():
                raise ValueError("no weights")
            pipe.send({"seconds": seconds, "weights": np.ravel(weights).astype(float).tolist()})
    except Exception as error:  # a peer's failure is a result, and is printed as one
        pipe.send({"error": f"{type(error).__name__}: {error}"})


def best_within(call: Callable[[], object], limit: float, runs: int = timing.RUNS) -> dict:
    """The best run in a child process. It is forked, so that no import is timed."""
    context = multiprocessing.get_context("fork")
    with _FORKING:
        receiver, sender = context.Pipe(duplex=False)
        child = context.Process(target=_report_runs, args=(call, sender, runs))
        child.start()
        sender.close()
    reports, otherwise = [], {"stopped": limit}
    try:
        while len(reports) < runs and receiver.poll(limit):
            reports.append(receiver.recv())
    except EOFError:
        otherwise = {"error": "the process died"}
    finally:
        child.kill()
        child.join()
    return min(reports, key=lambda report: report.get("seconds", np.inf), default=otherwise)


def main(returns: str, problem: str, results: str) -> None:
    from benchmarks.peers import PACKAGES, entrants

    warnings.simplefilter("ignore")
    table = pd.DataFrame(np.load(returns)).add_prefix("A")
    limit, outcomes = CAP, {}
    for name, call in entrants(table, json.loads(Path(problem).read_text())).items():
        outcomes[name] = best_within(call, limit)
        limit = min(limit, MARGIN * outcomes[name].get("seconds", CAP) + GRACE)
    versions = {package: version(package) for package in PACKAGES}
    Path(results).write_text(json.dumps({"outcomes": outcomes, "versions": versions}))


if __name__ == "__main__":
    main(*sys.argv[1:])
