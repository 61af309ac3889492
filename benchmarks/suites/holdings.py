"""Searches for few holdings that the time limit ends, by least AVaR 5%. The tracker follows the
index of ../shared/data/sp500-weekly-prices.csv with 30 names of at most 10% each. The other tables
are synthetic. Each is run once, and may overrun by a second or 10%.
"""

import time
from collections.abc import Iterator

import pandas as pd

import polyrisk as pr
from benchmarks.cell_solve import DATA
from benchmarks.problems import Problem
from benchmarks.tables import duration, print_table, verdict

RISK, TRACKING = pr.AVaR(tail=0.05), 0.0026
PRICES = DATA / "sp500-weekly-prices.csv"
SYNTHETIC = {Problem(500, 150): 10, Problem(30_000, 60): 8, Problem(3_000, 100, bounds=(-1, 1)): 15}


def row(name: str, returns, risk, rules: pr.Constraints, target: float | None = None) -> list[str]:
    began = time.perf_counter()
    best = pr.minimize_risk(returns, risk, constraints=rules)
    seconds, limit = time.perf_counter() - began, rules.time_limit
    met = seconds <= limit + max(1, limit / 10) and (target is None or best.risk <= target)
    figures = [f"{best.risk:.6f}", f"{best.certificate.lower:.6f}", f"{target or ''}"]
    return [
        f"{name}, {rules.max_assets} held",
        duration(limit),
        duration(seconds),
        *figures,
        verdict(met),
    ]


def rows(shrink: int) -> Iterator[list[str]]:
    if PRICES.exists():
        returns = pd.read_csv(PRICES, index_col=0).pct_change()[1:]
        index = returns.pop("Index")
        rules = pr.Constraints(
            bounds=(0, 0.1), benchmark_returns=index, max_assets=30, time_limit=10 / shrink
        )
        yield row("index tracker", returns, pr.Relative(RISK), rules, TRACKING)
    for whole, most in SYNTHETIC.items():
        problem = whole.shrunk(shrink)
        rules = pr.Constraints(bounds=problem.bounds, max_assets=most, time_limit=5 / shrink)
        yield row(str(problem), problem.returns(), RISK, rules)


def run(shrink: int) -> None:
    header = ["problem", "time limit", "time", "risk", "lower bound", "target risk", "result"]
    print_table(header, rows(shrink))
    if not PRICES.exists():
        print("\nThe tracker is left out, as ../shared/data lacks its file.")
