"""Least AVaR 5%, long only, on the same rolling windows as skfolio's `cross_val_predict` with
`WalkForward`, each in one process. polyrisk's time includes a certificate for every window, and
the accounts of the portfolio and of equal weights. skfolio runs with HiGHS and with Clarabel, and
the faster counts. Each window's risk is recomputed from both sets of weights; the excess is
skfolio's relative to polyrisk's, from the least over the windows to the greatest.
"""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import polyrisk as pr
from benchmarks import walk
from benchmarks.problems import Problem, table_of
from benchmarks.suites.peers import PYTHON, ROOT
from benchmarks.tables import duration, print_table, verdict
from benchmarks.timing import best

TARGET, WINDOWS, STEP = 15, 120, 21
PROBLEMS = (Problem(756, 50), Problem(1_000, 20), Problem(252, 20))  # one window of each


def _skfolio(problem: Problem, returns: np.ndarray) -> dict:
    if not PYTHON.exists():
        raise SystemExit("The peers are not installed. `make bench` installs them.")
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder, "returns.npy"), returns)
        arguments = map(str, (file, problem.scenarios, STEP, problem.tail))
        command = [PYTHON, "-m", walk.__name__, *arguments]
        printed = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    return json.loads(printed.splitlines()[-1])


def _risks(problem: Problem, returns: np.ndarray, weights: object) -> np.ndarray:
    starts = range(0, len(returns) - problem.scenarios, STEP)
    pairs = zip(starts, np.reshape(weights, (-1, problem.assets)), strict=True)
    return np.array([problem.risk_of(returns[k : k + problem.scenarios], x) for k, x in pairs])


def _row(problem: Problem, windows: int) -> list[str]:
    window, risk = problem.scenarios, pr.AVaR(tail=problem.tail)
    returns = Problem(window + windows * STEP, problem.assets).returns()
    table = table_of(returns)
    seconds, ours = best(lambda: pr.backtest(table, risk, window=window, step=STEP))
    start, results = (
        [str(problem.assets), f"{window:,}", duration(seconds)],
        _skfolio(problem, returns),
    )
    finished = {name: one for name, one in results["outcomes"].items() if "seconds" in one}
    if not finished:
        return [*start, f"none finished: {results['outcomes']}", "", "", "", "not measured"]
    solver, theirs = min(finished.items(), key=lambda pair: pair[1]["seconds"])
    own = _risks(problem, returns, ours.weights.to_numpy())
    excess, ratio = (
        _risks(problem, returns, theirs["weights"]) / own - 1,
        theirs["seconds"] / seconds,
    )
    return [
        *start,
        f"{duration(theirs['seconds'])} ({results['version']}, {solver})",
        f"{excess.min():.0e} to {excess.max():.0e}",
        f"{ratio:.1f}×",
        f"{TARGET}×",
        verdict(ratio >= TARGET),
    ]


def run(shrink: int) -> None:
    windows = max(WINDOWS // shrink, 1)
    print(f"\n{windows} windows, {STEP} rows apart.")
    header = ["assets", "window", "polyrisk", "skfolio", "excess", "speed-up", "target", "result"]
    print_table(header, (_row(problem, windows) for problem in PROBLEMS))
