"""A stored benchmark that is a column of the data, and must agree with it."""

import numpy as np

from polyrisk.audits.stored import Stored
from polyrisk.data.scenarios import Scenarios
from polyrisk.portfolio.rules.binding import without_column


def without_benchmark(problem: Stored, data: Scenarios) -> Scenarios:
    name = problem["constraints"].get("benchmark_column")
    return without_column(data, name.text()) if name else data


def benchmark_faults(problem: Stored, data: Scenarios) -> list[str]:
    rules = problem["constraints"]
    if not (name := rules.get("benchmark_column")):
        return []
    if (column := (data.indices or {}).get(name.text())) is None:
        return [f"the benchmark is the column {name.text()!r}, which the data do not have"]
    stored = rules["benchmark_returns"].numbers(len(column))
    same = np.allclose(stored, column, rtol=1e-7, atol=1e-12)
    return [f"the benchmark's returns are not those of the column {name.text()!r}"] * (not same)
