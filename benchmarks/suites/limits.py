"""The greatest return under an AVaR 5% limit, and under a second limit on AVaR 5% relative to equal
weights, long only, with seed 1. The first limit lies a share of the way from the least risk to that
of the best asset. The second is a share of the relative risk that the first alone would leave. The
targets are half of the usual times of version 0.1.0. The breach is by a direct formula.
"""

from collections.abc import Iterator

import numpy as np

import polyrisk as pr
from benchmarks.problems import Problem, table_of
from benchmarks.tables import duration, print_table, verdict
from benchmarks.timing import best
from polyrisk.data.synthetic import market

ONE, TWO = 0.025, 0.055  # seconds
FIRST, SECOND = (0.05, 0.2, 0.5, 0.8), (0.3, 0.6, 0.9)


def _rows(problem: Problem) -> Iterator[list[str]]:
    returns = market(problem.scenarios, problem.assets, seed=1)
    table, risk = table_of(returns), pr.AVaR(tail=problem.tail)
    equal = np.full(problem.assets, 1 / problem.assets)
    rules, relative = pr.Constraints(benchmark=equal), pr.Relative(risk)

    def timed(limits: dict, target: float) -> tuple[np.ndarray, list[str]]:
        seconds, found = best(lambda: pr.maximize_return(table, limits=limits, constraints=rules))
        x = found.weights.to_numpy()
        held = {risk: x, relative: x - equal}
        breach = max(problem.risk_of(returns, held[one]) - cap for one, cap in limits.items())
        met = seconds <= target and found.certificate.ok and breach < 1e-10
        return x, [duration(seconds), f"{max(breach, 0):.0e}", duration(target), verdict(met)]

    least = pr.minimize_risk(table, risk).risk
    most = problem.risk_of(returns, np.eye(problem.assets)[returns.mean(axis=0).argmax()])
    for first in FIRST:
        limit = {risk: least + first * (most - least)}
        x, cells = timed(limit, ONE)
        yield [f"{first:.0%}", "none", *cells]
        for second in SECOND:
            both = limit | {relative: second * problem.risk_of(returns, x - equal)}
            yield [f"{first:.0%}", f"{second:.0%}", *timed(both, TWO)[1]]


def run(shrink: int) -> None:
    problem = Problem(10_000, 10).shrunk(shrink)
    header = [f"{problem}: first limit", "second", "time", "breach", "target, at most", "result"]
    print_table(header, _rows(problem))
