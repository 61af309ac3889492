"""From a DataFrame to the weights, without imports; polyrisk's time includes its certificate.
Each peer runs with its default solver, and with HiGHS where it has the choice. Every risk is
recomputed from the weights. The excess is relative to polyrisk's certified optimum.
"""

import json
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from benchmarks import race
from benchmarks.problems import SPEEDUPS, Problem, table_of
from benchmarks.tables import duration, print_table, verdict
from benchmarks.timing import best

ROOT = Path(__file__).resolve().parents[2]
PYTHON = ROOT / ".venv-peers" / "bin" / "python"
SHORT = 1e-6  # a relative excess of risk, or a breach of the rules, that is more than rounding


@dataclass(frozen=True)
class Finish:
    name: str
    seconds: float
    risk: float
    violation: float

    def remark(self, optimum: float) -> str:
        if self.violation > SHORT:
            return f"breaks the rules by {self.violation:.1e}"
        return "stops short" if self.risk / optimum - 1 > SHORT else ""


def race_peers(problem: Problem, returns: np.ndarray) -> dict:
    if not PYTHON.exists():
        raise SystemExit("The peers are not installed. `make bench` installs them.")
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("returns.npy", "problem.json", "results.json")]
        np.save(files[0], returns)
        files[1].write_text(json.dumps(asdict(problem)))
        command = [PYTHON, "-m", race.__name__, *files]
        subprocess.run(command, cwd=ROOT, stdout=subprocess.DEVNULL, check=True)
        return json.loads(files[2].read_text())


def compare(problem: Problem, target: int) -> tuple[list[str], dict]:
    """Print every entrant. Return the summary's row and the peers' versions."""
    returns = problem.returns()
    table = table_of(returns)

    def finish(name: str, seconds: float, weights: object) -> Finish:
        x = np.asarray(weights, dtype=float)
        return Finish(name, seconds, problem.risk_of(returns, x), problem.violation(x))

    seconds, result = best(lambda: problem.solve(table))
    ours = finish("polyrisk", seconds, result.weights)
    results = race_peers(problem, returns)
    outcomes = results["outcomes"]
    peers = [finish(name, **run) for name, run in outcomes.items() if "seconds" in run]
    peers.sort(key=lambda peer: peer.seconds)
    header = [str(problem), "time", "risk", "excess", "remark"]
    print_table(header, _rows([ours, *peers], outcomes))

    start = [str(problem), duration(ours.seconds)]
    if not peers:
        return [*start, "none finished", "", "", f"{target}×", "not measured"], results["versions"]
    fastest, ratio = peers[0], peers[0].seconds / ours.seconds
    remark = fastest.remark(ours.risk)
    peer = [f"{fastest.name} ({remark})" if remark else fastest.name, duration(fastest.seconds)]
    outcome = [f"{ratio:.1f}×", f"{target}×", verdict(ratio >= target)]
    return start + peer + outcome, results["versions"]


def _rows(finishes: list[Finish], outcomes: dict) -> Iterator[list[str]]:
    optimum = finishes[0].risk
    for one in finishes:
        excess = f"{one.risk / optimum - 1:.1e}"
        yield [one.name, duration(one.seconds), f"{one.risk:.10f}", excess, one.remark(optimum)]
    for name, outcome in outcomes.items():
        if "stopped" in outcome:
            yield [name, f"> {duration(outcome['stopped'])}", "", "", "stopped"]
        elif "error" in outcome:
            yield [name, "", "", "", f"failed: {' '.join(outcome['error'].split())[:80]}"]


def run(shrink: int) -> None:
    print(race.RULE)
    compared = [compare(problem.shrunk(shrink), target) for problem, target in SPEEDUPS.items()]
    header = ["problem", "polyrisk", "fastest peer", "its time", "speed-up", "target", "result"]
    print_table(header, [row for row, _ in compared])
    print(f"\nPeers: {', '.join(' '.join(pair) for pair in compared[0][1].items())}.")
