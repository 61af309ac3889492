"""How far a plan's first weights move between five seeds, and how good they are. Each cell has
their mean l1 distance from their average, and then their mean risk on all the history's runs of
one stage, in percent. "Least" is the least such risk of any weights. The first row has three
stages, and its targets are half the distance of `cluster` at no more risk. The other rows have one
stage: without costs or a target, later stages that are the same at every node change nothing.
"""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

import polyrisk as pr
from benchmarks.cell_solve import DATA
from benchmarks.tables import print_table, verdict

METHODS = ("sample", "cluster", "match")
MEAN_AVAR = pr.MeanAVaR(tail=0.2)


class Case(NamedTuple):
    file: str
    first: int
    assets: int
    period: int
    branching: tuple[int, ...]
    risk: pr.Measure
    seed: int = 0
    bounds: tuple[float, float | None] = (0, None)

    def __str__(self) -> str:
        bounds = "" if self.bounds == (0, None) else f", bounds {self.bounds}"
        return (
            f"{self.file.split('-')[0]} {self.first + 1}–{self.first + self.assets}, "
            f"{self.period} rows, {'×'.join(map(str, self.branching))}, {self.risk!r}{bounds}, "
            f"seeds from {self.seed}"
        )

    def history(self) -> pd.DataFrame:
        table = pd.read_csv(DATA / f"{self.file}.csv", index_col=0)
        if self.file.endswith("prices"):
            table = table.dropna().pct_change(fill_method=None).iloc[1:]
        return table.iloc[:, self.first : self.first + self.assets].reset_index(drop=True)


DOW, FF, FTSE = (f"{name}-weekly-returns" for name in ("dow-jones", "ff49", "ftse100"))
CASES = [
    Case(DOW, 0, 5, 13, (20, 20, 20), MEAN_AVAR),
    Case(DOW, 0, 5, 13, (20,), MEAN_AVAR, seed=100),
    Case(DOW, 5, 5, 13, (20,), MEAN_AVAR),
    Case(DOW, 15, 6, 52, (20,), pr.MeanAVaR(tail=0.15, weight=0.6)),
    Case(DOW, 20, 8, 1, (40,), pr.AVaR(tail=0.05)),
    Case(FF, 10, 10, 4, (30,), pr.MeanSemideviation()),
    Case(FF, 30, 6, 26, (12,), pr.AVaR(tail=0.25)),
    Case(FTSE, 20, 10, 13, (40,), pr.AVaR(tail=0.1), bounds=(0, 0.2)),
    Case(FTSE, 40, 6, 4, (30,), pr.AVaR(tail=0.1), bounds=(-1, 1)),
    Case("sp500-weekly-prices", 1, 8, 4, (20,), pr.MeanAVaR(tail=0.3, weight=0.8)),
    Case("us-stocks-daily-prices", 0, 8, 21, (25,), pr.AVaR(tail=0.08)),
    Case(FF, 0, 49, 13, (20,), MEAN_AVAR),
]


def first_weights(case: Case, history: pd.DataFrame, method: str, seed: int) -> np.ndarray:
    how = {"period": case.period, "method": method, "seed": seed}
    tree = pr.tree_from_history(history, case.branching, **how)
    plan = pr.plan_portfolio(tree, case.risk, constraints=pr.Constraints(bounds=case.bounds))
    return plan.weights.iloc[0].to_numpy()


def row(case: Case) -> list[str]:
    history, found = case.history(), {}
    runs = np.expm1(np.log1p(history).rolling(case.period).sum().dropna()).to_numpy()
    for method in METHODS:
        weights = np.array([first_weights(case, history, method, case.seed + k) for k in range(5)])
        distance = np.abs(weights - weights.mean(axis=0)).sum(axis=1).mean()
        found[method] = distance, np.mean([case.risk(runs @ w) for w in weights])
    least = pr.minimize_risk(runs, case.risk, constraints=pr.Constraints(bounds=case.bounds)).risk
    (distance, risk), (theirs, their_risk) = found["match"], found["cluster"]
    cells = [f"{moved:.3f}, {100 * value:.3f}" for moved, value in found.values()]
    verdicts = verdict(distance <= theirs / 2), verdict(risk <= their_risk)
    return [str(case), *cells, f"{100 * least:.3f}", *verdicts]


def run(shrink: int) -> None:
    cases = CASES if shrink == 1 else CASES[1:2]
    present = [case for case in cases if (DATA / f"{case.file}.csv").exists()]
    header = ["assets, stage, branches, measure", *METHODS, "least"]
    with warnings.catch_warnings(action="ignore", category=pr.DataWarning):  # of few branches
        print_table([*header, "half the distance", "no more risk"], map(row, present))
    if absent := len(cases) - len(present):
        print(f"\n{absent} rows are left out, as ../shared/data lacks their files.")
