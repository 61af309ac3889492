"""A scikit-learn estimator. It needs the extra `sklearn`, and nothing imports it by default."""

from collections.abc import Callable
from typing import Self

import numpy as np
import pandas as pd

from polyrisk.data.oddities import already_judged
from polyrisk.data.scenarios import Returns, Scenarios
from polyrisk.inputs import Floats
from polyrisk.lp.measures.avar import AVaR
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.objectives import minimize_risk
from polyrisk.portfolio.results import Portfolio
from polyrisk.portfolio.rules.binding import without_benchmarks
from polyrisk.portfolio.rules.constraints import Constraints, Criterion, Relative

try:
    from sklearn.base import BaseEstimator
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "this needs scikit-learn; in polyrisk's source folder, run: pip install '.[sklearn]'"
    ) from error


class RiskOptimizer(BaseEstimator):  # type: ignore[misc]
    """`objective` is a measure to minimise, by default AVaR at tail 0.05, or a function such as
    `partial(maximize_ratio, risk=…)`. Fitting sets `weights_`, and the certified `portfolio_`.

    >>> from polyrisk import WorstCase
    >>> RiskOptimizer(WorstCase()).fit([[0.03, -0.01], [-0.01, 0.03]]).weights_.round(9)
    array([0.5, 0.5])
    """

    def __init__(
        self,
        objective: Criterion | Callable[..., Portfolio] | None = None,
        constraints: Constraints | None = None,
    ) -> None:
        self.objective, self.constraints = objective, constraints

    def fit(self, X: Returns, y: None = None) -> Self:
        objective, table = AVaR() if self.objective is None else self.objective, self._assets(X)
        if isinstance(objective, Measure | Relative) or not callable(objective):
            self.portfolio_ = minimize_risk(table, objective, constraints=self.constraints)
        else:  # a function of the user's may expect what the user gave
            with already_judged():
                self.portfolio_ = objective(X, constraints=self.constraints)
        validate_data(self, _features(table), skip_check_array=True)
        self.weights_: Floats = self.portfolio_.weights.to_numpy()
        return self

    def predict(self, X: Returns) -> Floats:
        """The portfolio's return in each row, in the order given."""
        table = self._admitted(X)
        return table.rows.restore(table.values @ self.weights_)

    def score(self, X: Returns, y: None = None) -> float:
        """Minus the AVaR at tail 0.05, whatever the objective, so that candidates compare."""
        table = self._admitted(X)
        return -AVaR()(table.values @ self.weights_, probabilities=table.p)

    def _assets(self, X: Returns) -> Scenarios:
        """The table, less a column that is the benchmark."""
        return without_benchmarks(Scenarios.of(X), self.constraints)

    def _admitted(self, X: Returns) -> Scenarios:
        check_is_fitted(self)
        table = self._assets(X)
        validate_data(self, _features(table), skip_check_array=True, reset=False)
        return table


def _features(table: Scenarios) -> pd.DataFrame:
    """What scikit-learn checks the assets' names and number on. Dates are not among them."""
    return pd.DataFrame(np.zeros((1, len(table.assets))), columns=table.assets)
