"""The estimator for skfolio's cross-validation, which takes only subclasses of its own."""

from collections.abc import Callable
from typing import Any, Self

try:
    from skfolio.optimization import BaseOptimization  # type: ignore[import-untyped]
except ImportError as error:
    raise ImportError("this needs skfolio; run: pip install skfolio") from error

from polyrisk import sklearn
from polyrisk.portfolio.results import Portfolio
from polyrisk.portfolio.rules.constraints import Constraints, Criterion


class RiskOptimizer(BaseOptimization, sklearn.RiskOptimizer):  # type: ignore[misc]
    """It fits as `polyrisk.sklearn.RiskOptimizer` does. The rest is skfolio's: `predict` gives
    its `Portfolio`, with `portfolio_params`, and `score` is the Sharpe ratio."""

    def __init__(
        self,
        objective: Criterion | Callable[..., Portfolio] | None = None,
        constraints: Constraints | None = None,
        portfolio_params: dict[str, Any] | None = None,
    ) -> None:
        BaseOptimization.__init__(self, portfolio_params=portfolio_params)
        sklearn.RiskOptimizer.__init__(self, objective, constraints)

    def fit(self, X: Any, y: Any = None) -> Self:
        return sklearn.RiskOptimizer.fit(self, X)

    def predict(self, X: Any) -> Any:
        """skfolio's `Portfolio` is a history, so dated rows come oldest first."""
        if hasattr(X, "sample_weight"):  # skfolio's own distribution of returns
            return BaseOptimization.predict(self, X)
        table = self._assets(X)
        found = BaseOptimization.predict(self, table.returns.copy())
        if table.weighted:
            found.sample_weight = table.p
        return found
