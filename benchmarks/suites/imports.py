"""A fresh interpreter that imports polyrisk, against one that imports pandas and highspy."""

import subprocess
import sys

from benchmarks.tables import duration, print_table, verdict
from benchmarks.timing import best

RATIO = 1.25


def seconds(modules: str) -> float:
    return best(lambda: subprocess.run([sys.executable, "-c", f"import {modules}"], check=True))[0]


def run(shrink: int) -> None:
    floor, ours = seconds("pandas, highspy"), seconds("polyrisk")
    ratio = ours / floor
    print_table(
        ["polyrisk", "pandas and highspy", "ratio", "target, at most", "result"],
        [[duration(ours), duration(floor), f"{ratio:.2f}×", f"{RATIO}×", verdict(ratio <= RATIO)]],
    )
