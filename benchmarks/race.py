"""Times the peers on one problem. Runs in their environment, where polyrisk is not installed.

Usage: python -m benchmarks.race RETURNS.npy PROBLEM.json RESULTS.json
"""

import json
import multiprocessing
import sys
import warnings
from collections.abc import Callable
from importlib.metadata import version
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


def _report_runs(call: Callable[[], object], pipe: Connection) -> None:
    try:
        for seconds, weights in timing.runs(call):
            pipe.send({"seconds": seconds, "weights": np.ravel(weights).astype(float).tolist()})
    except Exception as error:  # a peer's failure is a result, and is printed as one
        pipe.send({"error": f"{type(error).__name__}: {error}"})


def best_within(call: Callable[[], object], limit: float) -> dict:
    """The best run in a child process. It is forked, so that no import is timed."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_report_runs, args=(call, sender))
    child.start()
    sender.close()
    reports, otherwise = [], {"stopped": limit}
    try:
        while receiver.poll(limit):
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
