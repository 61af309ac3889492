"""`read_returns` against `pandas.read_csv`, on a clean CSV of synthetic returns at full precision
and on one of dated prices to four places.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.tables import duration, print_table, verdict
from benchmarks.timing import best
from polyrisk import read_returns
from polyrisk.data.synthetic import market

ROWS, ASSETS, RATIO = 100_000, 100, 2


def row(name: str, table: pd.DataFrame) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder, "table.csv"))
        ours = best(lambda: read_returns(path).shape)[0]
        floor = best(lambda: pd.read_csv(path).shape)[0]
    ratio = ours / floor
    what = f"{name}, {len(table):,} × {table.shape[1]}"
    times = [duration(ours), duration(floor)]
    return [what, *times, f"{ratio:.2f}×", f"{RATIO}×", verdict(ratio <= RATIO)]


def run(shrink: int) -> None:
    returns = pd.DataFrame(market(ROWS // shrink, ASSETS)).add_prefix("A")
    hours = pd.date_range("2010-01-01", periods=len(returns), freq="h", name="date")
    prices = (100 * np.exp((returns - returns.mean()).cumsum() / 10)).round(4).set_axis(hours)
    print_table(
        ["file", "polyrisk", "pandas", "ratio", "target, at most", "result"],
        (row(name, table) for name, table in (("returns", returns), ("prices", prices))),
    )
