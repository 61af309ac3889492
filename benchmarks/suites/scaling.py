"""The cost of ten times the scenarios."""

from dataclasses import replace
from functools import cache

from benchmarks.problems import Problem, table_of
from benchmarks.tables import duration, print_table, verdict
from benchmarks.timing import best

STARTS = (
    Problem(8_000, 20),
    Problem(10_000, 100),
    Problem(100_000, 100),
    Problem(10_000, 100, "semideviation"),
)


@cache
def seconds(problem: Problem) -> float:
    table = table_of(problem.returns())
    return best(lambda: problem.solve(table).risk)[0]


def row(problem: Problem) -> list[str]:
    small, large = seconds(problem), seconds(replace(problem, scenarios=10 * problem.scenarios))
    ratio = large / small
    times = [duration(small), duration(large)]
    return [str(problem), *times, f"{ratio:.1f}×", "10×", verdict(ratio <= 10)]


def run(shrink: int) -> None:
    print_table(
        ["problem", "time", "ten times the scenarios", "ratio", "target, at most", "result"],
        (row(problem.shrunk(shrink)) for problem in STARTS),
    )
