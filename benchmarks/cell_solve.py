"""polyrisk's statement of a cell, and its time and memory in a process of its own."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import polyrisk as pr
from benchmarks.cell import GROUP_BOUNDS, STEP, TAIL, WINDOWS, Cell
from benchmarks.problems import table_of
from benchmarks.suites.large import resident
from benchmarks.timing import best
from polyrisk.data.synthetic import market

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
MEASURES = {
    "AVaR": pr.AVaR(tail=TAIL),
    "semideviation": pr.Semideviation(),
    "worst case": pr.WorstCase(),
    "CDaR": pr.CDaR(tail=TAIL),
    "max drawdown": pr.MaxDrawdown(),
    "EVaR": pr.EVaR(tail=TAIL),
    "second-order semideviation": pr.Semideviation(order=2),
    "standard deviation": pr.StandardDeviation(),
}


class Run(NamedTuple):
    """`weights` has a row for each corner of a frontier or window of a backtest."""

    seconds: float
    weights: np.ndarray
    memory: float


def file_of(cell: Cell) -> Path | None:
    return next(DATA.glob(f"{cell.file}-weekly-*.csv"), None)


def returns_of(cell: Cell) -> np.ndarray:
    rows = cell.scenarios + WINDOWS * STEP * (cell.goal == "backtest")
    if cell.file is None:
        return market(rows, cell.assets, seed=1)
    table = pd.read_csv(file := file_of(cell), index_col=0)
    if "prices" in file.name:
        table = table.drop(columns="Index").pct_change().iloc[1:]
    return table.to_numpy()[-rows:, : cell.assets]


def _norm_rule(cap: float) -> dict:
    import cvxpy as cp

    return {"norm": lambda w: cp.norm(w) <= cap}


def constraints(cell: Cell, names: pd.Index) -> pr.Constraints:
    rules = {"bounds": cell.bounds, "gross": cell.gross} if cell.bounds != (0, 1) else {}
    if cell.groups:
        groups = {f"G{k}": list(names[row > 0]) for k, row in enumerate(cell.members)}
        rules |= {"groups": groups, "group_bounds": dict.fromkeys(groups, GROUP_BOUNDS)}
    if cell.turnover or cell.costs:
        rules |= {"holdings": cell.equal, "turnover": cell.turnover, "costs": cell.costs or None}
    if cell.relative:
        rules["benchmark"] = cell.equal
    if cell.norm:
        rules["convex"] = _norm_rule(cell.norm)
    return pr.Constraints(**rules)


def solve(cell: Cell, table: pd.DataFrame, level: float | None) -> np.ndarray:
    """From the table to proved weights. `level` is the target return or the limit."""
    risk = pr.Relative(MEASURES[cell.risk]) if cell.relative else MEASURES[cell.risk]
    rules = {"constraints": constraints(cell, table.columns)}
    if cell.goal == "frontier":
        return pr.efficient_frontier(table, risk, **rules).weights.to_numpy()
    if cell.goal == "backtest":
        run = pr.backtest(table, risk, window=cell.scenarios, step=STEP, **rules)
        return run.weights.to_numpy()
    if cell.goal == "limit":
        result = pr.maximize_return(table, limits={risk: level}, **rules)
    elif cell.goal == "ratio":
        result = pr.maximize_ratio(table, risk, **rules)
    else:
        result = pr.minimize_risk(table, risk, min_return=level, **rules)
    if not result.certificate.ok:
        raise RuntimeError(f"{cell}: the certificate failed")
    return result.weights.to_numpy()[None]


def level_of(cell: Cell, returns: np.ndarray) -> float | None:
    levels = {"limit": cell.limit, "target return": cell.target}
    return levels[cell.goal](returns) if cell.goal in levels else None


def _measure(cell: Cell, path: Path) -> Run:
    returns = np.load(path)
    table, level, before = table_of(returns), level_of(cell, returns), resident("VmRSS")
    seconds, weights = best(lambda: solve(cell, table, level))
    return Run(seconds, weights, resident("VmHWM") - before)


def measure(cell: Cell, path: Path) -> Run:
    """The process is forked from one that has the imports, and has solved nothing."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, "cvxpy", "polyrisk.portfolio.problem"])
    with ProcessPoolExecutor(1, context) as process:
        return process.submit(_measure, cell, path).result()


def allowance(returns: np.ndarray) -> float:
    """Bytes: three times the table, four squares of its shorter side, and 100 MB."""
    return 3 * returns.nbytes + 4 * 8 * min(returns.shape) ** 2 + 100e6
