"""One large solve against one product `R @ x` on the same matrix, in both memory layouts.
Extra memory is a fresh process's peak resident size, less its size with the matrix loaded.
"""

import multiprocessing
import re
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.problems import Problem, table_of
from benchmarks.tables import duration, print_table, verdict
from benchmarks.timing import best

PRODUCTS = 60
MEMORY = 0.5  # of the matrix's size
STATUS = Path("/proc/self/status")


def resident(field: str) -> float:
    """Bytes, as Linux reports them; NaN elsewhere."""
    found = re.search(rf"{field}:\s*(\d+) kB", STATUS.read_text()) if STATUS.exists() else None
    return 1024 * int(found[1]) if found else np.nan


def measure(problem: Problem, path: Path) -> tuple[float, float, float]:
    returns = np.load(path)
    table, x = table_of(returns), np.full(problem.assets, 1 / problem.assets)
    before = resident("VmRSS")
    solve, _ = best(lambda: problem.solve(table).risk)
    extra = resident("VmHWM") - before
    product, _ = best(lambda: returns @ x)
    return solve, product, extra


def rows(problem: Problem, order: str, layout: str) -> Iterator[list[str]]:
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, spawn) as process:
        path = Path(folder, "returns.npy")
        np.save(path, np.asarray(problem.returns(), order=order))
        solve, product, extra = process.submit(measure, problem, path).result()
    ratio, share = solve / product, extra / (8 * problem.scenarios * problem.assets)
    time = f"{duration(solve)}, or {ratio:.1f} products of {duration(product)}"
    yield [f"time, {layout}", time, f"{PRODUCTS} products", verdict(ratio <= PRODUCTS)]
    memory = f"{extra / 1e6:.0f} MB, or {share:.0%} of the matrix"
    result = "not measured" if np.isnan(extra) else verdict(share <= MEMORY)
    yield [f"extra memory, {layout}", memory, f"{MEMORY:.0%}", result]


def run(shrink: int) -> None:
    problem = Problem(1_000_000, 100).shrunk(shrink)
    layouts = {"C": "row-major", "F": "column-major"}
    print_table(
        [str(problem), "measured", "target, at most", "result"],
        (row for order, layout in layouts.items() for row in rows(problem, order, layout)),
    )
