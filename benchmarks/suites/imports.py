"""A fresh interpreter that imports what a solve needs from polyrisk, against one that imports
pandas and highspy. `import polyrisk` alone loads neither.
"""

import compileall
import subprocess
import sys

import polyrisk
from benchmarks.tables import duration, print_table, verdict
from benchmarks.timing import best

RATIO = 1.25


def seconds(statement: str) -> float:
    return best(lambda: subprocess.run([sys.executable, "-c", statement], check=True))[0]


def run(shrink: int) -> None:
    compileall.compile_dir(polyrisk.__path__[0], quiet=1)  # as installing it does
    floor = seconds("import pandas, highspy")
    ours = seconds("from polyrisk import AVaR, minimize_risk, read_returns")
    ratio = ours / floor
    print_table(
        ["polyrisk", "pandas and highspy", "ratio", "target, at most", "result"],
        [[duration(ours), duration(floor), f"{ratio:.2f}×", f"{RATIO}×", verdict(ratio <= RATIO)]],
    )
