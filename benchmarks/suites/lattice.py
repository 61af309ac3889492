"""The risk of a share's gains at every state of a binomial lattice. Each time includes building
the lattice."""

import numpy as np
import pandas as pd

import polyrisk as pr
from benchmarks.tables import duration, print_table, verdict
from benchmarks.timing import best

STAGES = 250
SECONDS = 1


def row(name: str, risk: pr.IncomeRisk | pr.Nested, stages: int) -> list[str]:
    def risks() -> pd.Series:
        prices = pr.binomial_lattice(stages, up=1.02, down=0.98, probability=0.55)
        return risk(prices, lambda stage, before, after: after - before)

    seconds, found = best(risks)
    result = [duration(seconds), duration(SECONDS), verdict(seconds <= SECONDS)]
    return [name, str(stages), f"{len(found):,}", *result]


def run(shrink: int) -> None:
    stages = max(STAGES // shrink, 2)
    measures: dict[str, pr.IncomeRisk | pr.Nested] = {
        "income risk": pr.IncomeRisk(discounts=0.999 ** np.arange(stages + 2), confidence=0.95),
        "nested AVaR": pr.Nested(pr.AVaR(tail=0.9)),
    }
    print_table(
        ["measure", "stages", "states", "time", "target, at most", "result"],
        (row(name, risk, stages) for name, risk in measures.items()),
    )
