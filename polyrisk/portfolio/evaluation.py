"""What a set of weights risks and earns, by the direct formulas."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.data.notes import warn_of
from polyrisk.data.oddities import of_means
from polyrisk.data.scenarios import Returns, Scenarios
from polyrisk.display import card
from polyrisk.inputs import Floats, Vector, per_label, vector
from polyrisk.lp.measures.base import Measure, as_measure
from polyrisk.lp.measures.var import VaR
from polyrisk.portfolio.rules.constraints import Criterion, measure_of


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """A portfolio's figures, per period of the data.

    `risk` is `-worst_case @ outcomes`, less the penalty of a convex measure, and the assets'
    `contributions` add up to it. Where the measure has a tail (the smallest, if several), `var`
    is the VaR at that `tail`, and `tail_scenarios` counts the scenarios in it.
    """

    measure: Criterion
    weights: pd.Series
    expected_return: float
    risk: float
    var: float | None
    tail: float | None
    tail_scenarios: int | None
    contributions: pd.Series
    worst_case: pd.Series
    outcomes: pd.Series
    probabilities: pd.Series

    def __repr__(self) -> str:
        figures = f"risk={self.risk:.10g}, expected_return={self.expected_return:.10g}"
        held = f"holding {np.count_nonzero(self.weights)} of {len(self.weights)} assets"
        return f"{type(self).__name__}({self.measure!r}, {figures}, {held})"

    def _repr_html_(self) -> str:
        return card(f"{type(self).__name__} under {self.measure!r}", *self._shown())

    def _shown(self) -> tuple[dict[str, object], dict[str, pd.DataFrame]]:
        """The figures and the tables that a notebook shows."""
        table = pd.DataFrame({"weight": self.weights, "contribution": self.contributions})
        held = table[table.ne(0).any(axis=1)].sort_values("weight", ascending=False, kind="stable")
        figures: dict[str, object] = {"Risk": self.risk, "Expected return": self.expected_return}
        if self.tail is not None:
            figures[f"VaR at tail {self.tail:g}"] = self.var
        figures["Assets held"] = f"{np.count_nonzero(self.weights):,} of {len(table):,}"
        return figures, {"Holdings": held}


def evaluate(
    returns: Returns,
    risk: Measure,
    weights: Vector,
    *,
    probabilities: Vector | None = None,
    expected_returns: Vector | None = None,
) -> Evaluation:
    """The figures of the given weights, under any measure.

    >>> from polyrisk import AVaR
    >>> evaluate([[0.5, -0.25], [-0.5, 0.25]], AVaR(tail=0.5), [0.5, 0.5]).risk
    0.125
    """
    scenarios = Scenarios.of(returns, probabilities)
    measure, x = (
        matched(as_measure(risk), scenarios),
        per_label(weights, "weights", scenarios.assets),
    )
    z = scenarios.values @ x
    q, mean = measure.density(z, scenarios.p), expected(scenarios, expected_returns) @ x
    shares = measure.allocation(z, scenarios.p) @ scenarios.values
    return Evaluation(
        measure=risk,
        expected_return=float(mean),
        risk=float(measure.value(z, scenarios.p)) + 0.0,
        **figures(scenarios, risk, x, z, q, -x * shares),
    )


def expected(scenarios: Scenarios, expected_returns: Vector | None) -> Floats:
    if expected_returns is None:
        return scenarios.means
    means = vector(expected_returns, "expected_returns", scenarios.assets)
    warn_of(of_means(means, scenarios.means, scenarios.values, scenarios.assets))
    return means


def matched(measure: Measure, scenarios: Scenarios) -> Measure:
    """What a measure holds by position is for the caller's rows, and follows them."""
    rows = scenarios.rows
    found = measure.matched(rows.names)
    return found if rows.order is None else found.matched(rows.sorted_names)


def figures(
    scenarios: Scenarios, risk: Criterion, x: Floats, z: Floats, q: Floats, contributions: Floats
) -> dict[str, Any]:
    """The labelled fields of a result, and those of its tail."""
    p, tail = scenarios.p, next((tail for tail in measure_of(risk).tails if tail < 1), None)
    var = inside = None
    if tail is not None:
        var = float(VaR(tail=tail).value(z, p)) + 0.0
        worse, tied = (z < -var) & (p > 0), p[(z == -var) & (p > 0)]
        unfilled = tail * (1 - 1e-10) - p[worse].sum()
        inside = int(worse.sum() + (np.cumsum(tied) - tied < unfilled).sum())
    by_asset, back = {"weights": x, "contributions": contributions}, scenarios.rows.restore
    by_scenario = {"worst_case": back(q), "outcomes": back(z), "probabilities": back(p)}
    series = {
        name: pd.Series(values + 0.0, labels, name=name, copy=False)
        for labels, group in ((scenarios.assets, by_asset), (scenarios.rows.names, by_scenario))
        for name, values in group.items()
    }
    return {"var": var, "tail": tail, "tail_scenarios": inside, **series}
