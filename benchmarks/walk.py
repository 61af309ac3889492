"""Times skfolio's walk-forward with each solver. Runs in the peers' environment.

Usage: python -m benchmarks.walk RETURNS.npy WINDOW STEP TAIL
"""

import json
import sys
import warnings
from functools import partial
from importlib.metadata import version

import numpy as np
import pandas as pd

from benchmarks import race


def main(returns: str, window: str, step: str, tail: str) -> None:
    from skfolio import RiskMeasure
    from skfolio.model_selection import WalkForward, cross_val_predict
    from skfolio.optimization import MeanRisk

    def walk(solver: str) -> list[np.ndarray]:
        model = MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=1 - float(tail), solver=solver)
        folds = WalkForward(train_size=int(window), test_size=int(step))
        return [held.weights for held in cross_val_predict(model, table, cv=folds)]

    warnings.simplefilter("ignore")
    table = pd.DataFrame(np.load(returns)).add_prefix("A")
    outcomes = {
        solver: race.best_within(partial(walk, solver.upper()), race.CAP)
        for solver in ("HiGHS", "Clarabel")
    }
    print(json.dumps({"outcomes": outcomes, "version": version("skfolio")}))


if __name__ == "__main__":
    main(*sys.argv[1:])
