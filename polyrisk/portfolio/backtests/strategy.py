"""A strategy: an objective, with its own rules and its own reading of each window."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from inspect import signature
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from polyrisk.data.scenarios import Scenarios
from polyrisk.data.units import Rate, Span
from polyrisk.errors import InputError
from polyrisk.inputs import Vector
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.backtests.forecasts import Forecast
from polyrisk.portfolio.objectives import minimize_risk
from polyrisk.portfolio.rules.constraints import Constraints, Criterion, Relative, measure_of

# A measure to minimise; fixed weights; or a function of the returns and `constraints=`, which
# gives a portfolio or weights, such as `partial(maximize_ratio, risk=AVaR())`.
Objective: TypeAlias = Criterion | Callable[..., Any] | Vector


@dataclass(frozen=True, eq=False)
class BacktestStrategy:
    """An objective with settings of its own, which replace those given to `backtest`.

    Each window is decayed by `half_life`, shifted to the `means` and tilted to meet the `views`,
    as by the methods of `Scenarios`. `expected_returns` is a function of the window, or a table
    of dates by assets that is read as of each decision.
    """

    objective: Objective
    _: KW_ONLY
    constraints: Constraints | None = None
    expected_returns: Forecast | None = None
    half_life: Span | None = None
    means: Mapping[Any, Rate] | None = None
    views: Sequence[str] | None = None

    @classmethod
    def of(cls, given: "Objective | BacktestStrategy", **shared: Any) -> "BacktestStrategy":
        """In its plainest form. The `shared` settings fill those that it lacks."""
        own = given if isinstance(given, BacktestStrategy) else cls(given)
        if isinstance(own.objective, partial):
            own = own._unpacked(own.objective)
        if not (callable(own.objective) or own.is_fixed or isinstance(own.objective, Relative)):
            raise InputError(
                f"the objective must be a measure or a function, or weights, not {own.objective!r}"
            )
        for rules in (own.constraints, shared.get("constraints")):
            if not isinstance(rules, Constraints | None):
                raise InputError(f"constraints must be a Constraints, not {rules!r}")
        if own.constraints and (common := shared.get("constraints")):
            own = replace(own, constraints=_on_the_same_account(own.constraints, common))
        return replace(own, **{k: v for k, v in shared.items() if getattr(own, k) is None})

    def _unpacked(self, objective: "partial[Any]") -> "BacktestStrategy":
        """`minimize_risk` with nothing but a measure is that measure, which is solved faster."""
        given = {name: value for name, value in objective.keywords.items() if value is not None}
        if "probabilities" in given:
            raise InputError("the objective cannot have probabilities: each sample has other rows")
        lifted = {"constraints": given.pop("constraints")} if "constraints" in given else {}
        if callable(means := given.get("expected_returns")) or isinstance(means, pd.DataFrame):
            lifted["expected_returns"] = given.pop("expected_returns")
        plain = objective.func is minimize_risk and not objective.args and given.keys() == {"risk"}
        return replace(self, objective=given["risk"] if plain else objective, **lifted)

    @property
    def is_fixed(self) -> bool:
        return are_weights(self.objective)

    @property
    def takes_forecasts(self) -> bool:
        """Whether the objective is a function with a place for `expected_returns=`."""
        if isinstance(self.objective, Measure) or not callable(self.objective):
            return False
        parameters = signature(self.objective).parameters.values()
        return any(p.name == "expected_returns" or p.kind is p.VAR_KEYWORD for p in parameters)

    @property
    def tail(self) -> float:
        """That of its measure, or else 0.05."""
        risk: Any = self.objective
        risk = risk.keywords.get("risk") if isinstance(risk, partial) else risk
        own = measure_of(risk).tails if isinstance(risk, Measure | Relative) else ()
        return next((tail for tail in own if tail < 1), 0.05)

    def seen(self, window: Scenarios, absent: Sequence[Any]) -> Scenarios:
        """The window as the strategy sees it. The `absent` assets are not listed in it."""
        if self.half_life is not None:
            window = window.decayed(self.half_life)
        if self.means is not None:
            window = window.with_means({k: v for k, v in self.means.items() if k not in absent})
        return window.with_views(self.views) if self.views else window


def are_weights(given: object) -> bool:
    """A mapping of numbers is one strategy, and any other mapping names several."""
    if isinstance(given, Mapping | list | tuple):
        values = given.values() if isinstance(given, Mapping) else given
        return bool(given) and all(isinstance(value, Real) for value in values)
    return isinstance(given, pd.Series | np.ndarray)


def _on_the_same_account(own: Constraints, shared: Constraints) -> Constraints:
    """Strategies that are compared start from the same holdings, and share a benchmark."""
    if own.benchmark is None and own.benchmark_returns is None:
        own = replace(own, benchmark=shared.benchmark, benchmark_returns=shared.benchmark_returns)
    return replace(own, holdings=shared.holdings) if own.holdings is None else own
