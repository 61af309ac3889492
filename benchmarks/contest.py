"""Runs cells beside the peers, and prints a row for each.

BENCH_CELLS and BENCH_PEERS keep the cells and the entrants whose names contain one of some texts,
separated by ";". BENCH_PEERS=none runs polyrisk alone. BENCH_LANES peers run at a time.
"""

import json
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import heats, race
from benchmarks.cell import Cell
from benchmarks.cell_solve import allowance, file_of, measure, returns_of
from benchmarks.suites.peers import PYTHON, ROOT, SHORT
from benchmarks.tables import duration, print_table, verdict
from polyrisk import PolyriskError

SLACK, LEAST = 1.1, 1.0  # a peer has this share of the time that the target allows, and so many s
HEADER = ["problem", "objective", "polyrisk", "memory, MB", "fastest peer", "its time"]
HEADER += ["its excess", "speed-up", "target", "result"]


class Entry(NamedTuple):
    """`target` is the speed-up, which is 1 where a peer needs less than `quick` seconds."""

    cell: Cell
    target: float
    optimum: float | None = None
    quick: float = 0


class Speedup(NamedTuple):
    ratio: float
    stopped: bool  # then the ratio is a bound below

    def __str__(self) -> str:
        tenths = np.floor(10 * self.ratio) / 10
        return f"over {tenths:g} times" if self.stopped else f"{tenths:g} times"


Racer = Callable[[Cell, Path, float], dict[str, dict]]


def _texts(variable: str) -> list[str]:
    return os.environ.get(variable, "").split(";")


@contextmanager
def _peers() -> Iterator[Racer]:
    peers, lanes = _texts("BENCH_PEERS"), int(os.environ.get("BENCH_LANES", "1"))
    if peers == ["none"]:
        yield lambda cell, path, limit: {}
        return
    if not PYTHON.exists():
        raise SystemExit("The peers are not installed. `make bench` installs them.")
    command, pipe = [PYTHON, "-m", heats.__name__], subprocess.PIPE
    with subprocess.Popen(command, cwd=ROOT, stdin=pipe, stdout=pipe, text=True) as server:
        versions = json.loads(server.stdout.readline())
        print(f"\nPeers: {', '.join(map(' '.join, versions.items()))}; {lanes} at a time.")
        if any(peers):
            print(f"Only the entrants named {' or '.join(peers)} run.")
        print(
            f"A peer is stopped at {race.CAP:g} s, or at {SLACK:g} times the target multiple of "
            f"polyrisk's time but not before {LEAST:g} s,\nor at {race.MARGIN:g} times another "
            "peer's time. If all are stopped, the speed-up is over the figure shown."
        )

        def racer(cell: Cell, path: Path, limit: float) -> dict[str, dict]:
            job = {"cell": asdict(cell), "returns": str(path), "limit": limit}
            print(json.dumps(job | {"peers": peers, "lanes": lanes}), file=server.stdin, flush=True)
            return json.loads(server.stdout.readline())

        yield racer


def _pairs(cell: Cell, returns: np.ndarray, weights: object) -> list[tuple]:
    """Each row of weights, with the returns that it was chosen on."""
    rows, windows = np.reshape(weights, (-1, cell.assets)), cell.windows(returns)
    return list(zip(windows * len(rows) if cell.goal == "frontier" else windows, rows, strict=True))


def _objectives(cell: Cell, returns: np.ndarray, weights: object) -> np.ndarray:
    return np.array([cell.objective(*pair) for pair in _pairs(cell, returns, weights)])


def _violation(cell: Cell, returns: np.ndarray, weights: object) -> float:
    return max(cell.violation(*pair) for pair in _pairs(cell, returns, weights))


def excess(cell: Cell, returns: np.ndarray, ours: np.ndarray, theirs: object) -> str:
    """How much worse a peer's objective is, relatively, at the point where they differ most."""
    own, other = _objectives(cell, returns, ours), _objectives(cell, returns, theirs)
    if cell.goal == "frontier":
        means = returns.mean(axis=0)
        own = np.interp(np.reshape(theirs, (-1, cell.assets)) @ means, ours @ means, own)
    shares, breach = (other - own) / np.abs(own), _violation(cell, returns, theirs)
    return f"{max(shares, key=abs):.0e}" + f"; breaks a rule by {breach:.0e}" * (breach > SHORT)


def _checked(entry: Entry, returns: np.ndarray, weights: np.ndarray) -> float:
    """polyrisk's objective: a backtest's mean, or a frontier's least risk."""
    cell, values = entry.cell, _objectives(entry.cell, returns, weights)
    value = float(values.min() if cell.goal == "frontier" else values.mean())
    if (breach := _violation(cell, returns, weights)) > 1e-8:
        raise RuntimeError(f"{cell}: polyrisk breaks a rule by {breach:.1e}")
    if entry.optimum is not None and abs(value - entry.optimum) > 1e-9:
        raise RuntimeError(f"{cell}: the optimum is {entry.optimum}, not {value}")
    return -value if cell.goal in ("limit", "ratio") else value


def _row(entry: Entry, racer: Racer, path: Path, speedups: dict[Cell, Speedup]) -> list[str]:
    cell, returns = entry.cell, returns_of(entry.cell)
    np.save(path, returns)
    try:
        ours = measure(cell, path)
    except PolyriskError as error:
        return [str(cell), f"failed: {error}", *[""] * 7, verdict(False)]
    room = allowance(returns)
    memory = f"{ours.memory / 1e6:.0f} of {room / 1e6:.0f}" + " **over**" * (ours.memory > room)
    value = _checked(entry, returns, ours.weights)
    row = [str(cell), f"{value:.8g}", duration(ours.seconds), memory]

    limit = min(max(SLACK * entry.target * ours.seconds, LEAST), race.CAP)
    outcomes = racer(cell, path, limit)
    times = {name: one["seconds"] for name, one in outcomes.items() if "seconds" in one}
    if times:
        name = min(times, key=times.get)
        seconds, worse = times[name], excess(cell, returns, ours.weights, outcomes[name]["weights"])
        row += [name, duration(seconds), worse]
    elif stopped := sum("stopped" in one for one in outcomes.values()):
        seconds = limit
        row += [f"{stopped} of {len(outcomes)} stopped, none finished", f"> {duration(limit)}", ""]
    else:
        return [*row, "all failed" if outcomes else "none ran", *[""] * 4, "not measured"]
    speedups[cell] = speedup = Speedup(seconds / ours.seconds, not times)
    target = 1 if seconds < entry.quick else entry.target
    return [*row, str(speedup), f"{target:g} times", verdict(speedup.ratio >= target)]


def contest(entries: Iterable[Entry], shrink: int) -> None:
    chosen = [e for e in entries if any(text in str(e.cell) for text in _texts("BENCH_CELLS"))]
    if absent := [e for e in chosen if e.cell.file and not file_of(e.cell)]:
        print(f"\n{len(absent)} cells are left out, as ../shared/data lacks their files.")
    chosen, speedups = [entry for entry in chosen if entry not in absent], {}
    if shrink != 1:
        chosen = [e._replace(cell=e.cell.shrunk(shrink), optimum=None) for e in chosen]
    with _peers() as racer, tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "returns.npy")
        print_table(HEADER, (_row(entry, racer, path, speedups) for entry in chosen))
    if speedups:
        worst, best = min(speedups, key=speedups.get), max(speedups, key=speedups.get)
        print(f"\nWorst: {worst}: {speedups[worst]}.\nBest: {best}: {speedups[best]}.")
