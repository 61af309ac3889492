"""polyrisk's whole frontier against the fastest peer's 20 points, from a DataFrame to weights.
The excess is the most by which that peer's points lie above the curve, as a share of its range.
"""

from collections.abc import Iterator

import numpy as np

import polyrisk as pr
from benchmarks import race
from benchmarks.problems import Problem, table_of
from benchmarks.suites.peers import race_peers
from benchmarks.tables import duration, print_table, verdict
from benchmarks.timing import best

# For each problem and tolerance, how many times faster polyrisk should be.
SPEEDUPS = {
    Problem(8_000, 20, points=20): {1e-4: 10, 0: 0.5},
    Problem(10_000, 100, points=20): {1e-4: 20},
}


def excess(problem: Problem, returns: np.ndarray, weights: list, frontier: pr.Frontier) -> float:
    points, corners = np.reshape(weights, (-1, problem.assets)), frontier.corners
    least = np.interp(points @ returns.mean(axis=0), corners["expected_return"], corners["risk"])
    risks = [problem.risk_of(returns, x) for x in points]
    return float(np.nanmax(risks - least) / np.ptp(corners["risk"]))


def rows(problem: Problem, targets: dict[float, float]) -> Iterator[list[str]]:
    returns = problem.returns()
    table, risk = table_of(returns), pr.AVaR(tail=problem.tail)
    outcomes = race_peers(problem, returns)["outcomes"]
    finished = {name: run for name, run in outcomes.items() if "seconds" in run}
    name = min(finished, key=lambda name: finished[name]["seconds"], default=None)
    for tolerance, target in targets.items():
        seconds, frontier = best(
            lambda t=tolerance: pr.efficient_frontier(table, risk, tolerance=t)
        )
        ours = [f"{problem}, tolerance {tolerance:g}", f"{len(frontier.corners):,}"]
        if name is None:
            ratio, theirs = race.CAP / seconds, ["none finished", f"> {duration(race.CAP)}", ""]
        else:
            peer = finished[name]
            above = excess(problem, returns, peer["weights"], frontier)
            ratio = peer["seconds"] / seconds
            theirs = [name, duration(peer["seconds"]), f"{above:.1e}"]
        speed = f"{'> ' * (name is None)}{ratio:.2f}×"
        yield [*ours, duration(seconds), *theirs, speed, f"{target:g}×", verdict(ratio >= target)]


def run(shrink: int) -> None:
    header = ["problem", "corners", "polyrisk", "fastest peer", "its time", "its excess"]
    print_table(
        [*header, "speed-up", "target", "result"],
        (row for case, targets in SPEEDUPS.items() for row in rows(case.shrunk(shrink), targets)),
    )
