"""The curved measures, from the table to the certificate, long only unless bounds are given.
Every risk is recomputed from the weights; for risk parity it is the AVaR divided by the geometric
mean of n times the weights, which parity minimises. A gap is a share of a typical outcome.
Memory is the peak that Python and numpy allocate in one more solve, and leaves out the LP solver's.
"""

import tracemalloc
from dataclasses import replace
from functools import cache

from benchmarks import race
from benchmarks.measures import Curved
from benchmarks.problems import Problem, table_of
from benchmarks.suites.peers import compare
from benchmarks.tables import duration, print_table, verdict
from benchmarks.timing import best

RACED = ("gini", "evar", "semideviation-2", "parity")
LARGE = ("gini", "wang", "evar", "semideviation-2")
SPEEDUP, AVARS, SPECTRALS = 10, 20, 2


@cache
def timed(problem: Problem) -> tuple[float, object]:
    table = table_of(problem.returns())
    return best(lambda: problem.solve(table))


def megabytes(problem: Problem) -> str:
    table = table_of(problem.returns())
    tracemalloc.start()
    try:
        problem.solve(table)
        return f"{tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB"
    finally:
        tracemalloc.stop()


def row(problem: Curved, other: Problem, target: int | None) -> list[str]:
    (seconds, result), returns = timed(problem), problem.returns()
    if abs(problem.risk_of(returns, result.weights.to_numpy()) / result.risk - 1) > 1e-7:
        raise RuntimeError(f"{problem}: the risk is not that of the weights")
    gap, ratio = problem.check_gap(returns, result), seconds / timed(other)[0]
    half = replace(problem, scenarios=problem.scenarios // 2)
    memory = [megabytes(problem), megabytes(half)] if target == AVARS else ["", ""]
    aim = [f"{target}×", verdict(ratio <= target)] if target else ["none", ""]
    figures = [duration(seconds), f"{gap:.0e}", *memory, duration(timed(other)[0])]
    return [str(problem), *figures, f"{ratio:.1f}×", *aim]


def against(title: str, problems: list[Curved], other: Problem, target: int | None) -> None:
    memory = ["memory", "with half the rows"]
    header = ["problem", "time", "gap", *memory, title, "ratio", "target, at most", "result"]
    print_table(header, (row(problem, other, target) for problem in problems))


def run(shrink: int) -> None:
    print(race.RULE)
    compared = [compare(Curved(2_000, 50, risk).shrunk(shrink), SPEEDUP) for risk in RACED]
    header = ["problem", "polyrisk", "fastest peer", "its time", "speed-up", "target", "result"]
    print_table(header, [line for line, _ in compared])

    large = [Curved(10_000, 100, risk).shrunk(shrink) for risk in LARGE]
    against("our AVaR", large, Problem(large[0].scenarios, 100), AVARS)
    against("our Wang", [replace(large[0], risk="mixture")], large[1], SPECTRALS)
    short = [Curved(2_500, 200, risk, (-1, 1)).shrunk(shrink) for risk in LARGE]
    against("our AVaR", short, Problem(short[0].scenarios, 200, bounds=(-1, 1)), None)
    print(f"\nPeers: {', '.join(' '.join(pair) for pair in compared[0][1].items())}.")
