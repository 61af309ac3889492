"""Least AVaR on a synthetic Parquet folder, twice the total memory limit of two Dask workers.
Dask's nanny ends a worker that passes 95% of its limit, and spilling to disk is off. Peaks are
resident sizes; the client is a fresh process, and holds the scheduler too.
"""

import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import polyrisk as pr
from benchmarks.problems import Problem, table_of
from benchmarks.suites.large import resident
from benchmarks.tables import duration, print_table, verdict

WORKERS, LIMIT, FILES = 2, 400e6, 80
AGREEMENT = 1e-9


def solve_on_cluster(problem: Problem, folder: str) -> dict:
    import dask
    from distributed import Client, LocalCluster

    memory = {"target": False, "spill": False, "pause": False, "terminate": 0.95}
    dask.config.set({f"distributed.worker.memory.{name}": v for name, v in memory.items()})
    size = {"n_workers": WORKERS, "threads_per_worker": 1, "memory_limit": int(LIMIT)}
    with (
        LocalCluster(host="127.0.0.1", dashboard_address=None, **size) as cluster,
        Client(cluster) as client,
    ):
        before, start = client.run(os.getpid), time.perf_counter()
        best = problem.solve(table := pr.Partitioned(folder))
        return {
            "seconds": time.perf_counter() - start,
            "weights": best.weights.to_numpy(),
            "traffic": table.traffic,
            "worker": max(client.run(resident, "VmHWM").values()),
            "client": resident("VmHWM"),
            "survived": client.run(os.getpid) == before,
        }


def run(shrink: int) -> None:
    problem = Problem(2_000_000, 100).shrunk(shrink)
    returns, spawn = problem.returns(), multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, spawn) as process:
        for k, part in enumerate(np.array_split(returns, FILES)):
            table_of(part).to_parquet(Path(folder, f"part.{k}.parquet"), use_dictionary=False)
        found = process.submit(solve_on_cluster, problem, folder).result()
    error = abs(problem.risk_of(returns, found["weights"]) - problem.solve(table_of(returns)).risk)
    multiple, moved = returns.nbytes / (WORKERS * LIMIT), found["traffic"].bytes
    data = f"{returns.nbytes / 1e6:,.0f} MB, or {multiple:.2f} times the limits"
    peak = f"{found['worker'] / 1e6:.0f} MB{'' if found['survived'] else ', after a restart'}"
    within = found["survived"] and found["worker"] <= LIMIT
    print_table(
        [str(problem), "measured", "target", "result"],
        [
            ["data", data, "2 times", verdict(multiple >= 2)],
            ["largest worker's peak", peak, f"{LIMIT / 1e6:.0f} MB", verdict(within)],
            ["client's peak", f"{found['client'] / 1e6:.0f} MB", "", ""],
            ["passes over the data", str(found["traffic"].passes), "", ""],
            ["moved", f"{moved / 1e6:.0f} MB, or {moved / returns.nbytes:.0%} of the data", "", ""],
            ["time, one run", duration(found["seconds"]), "", ""],
            ["risk, less in memory", f"{error:.1e}", f"{AGREEMENT:g}", verdict(error <= AGREEMENT)],
        ],
    )
