"""What a set of weights risks and earns, by the direct formulas."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from polyrisk.data.accounts.account import MOST_LEVERAGE
from polyrisk.data.files.reading import IN_MONEY
from polyrisk.data.notes import warn_of
from polyrisk.data.oddities import of_means
from polyrisk.data.scenarios import Scenarios
from polyrisk.data.units import rate, rates
from polyrisk.data.views.methods import effective_size
from polyrisk.display import card
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector, number, vector
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.var import VaR
from polyrisk.portfolio.basis import PLAIN, Basis
from polyrisk.portfolio.rules.constraints import Criterion, measure_of

BOUNDS = "bounds: "  # begins the name of an asset's row among the rules
RULE_COLUMNS = pd.Index(["value", "lower", "upper", "slack", "price"])


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """A portfolio's figures, per period of the data.

    `risk` is `-worst_case @ outcomes`, less the penalty of a convex measure, and the assets'
    `contributions` add up to it. Where the measure has a tail (the smallest, if several), `var`
    is the VaR at that `tail`, and `tail_scenarios` counts the scenarios in it.

    With a benchmark, `active_return` is the expected return above the benchmark's,
    `tracking_error` the standard deviation of the difference, and `relative_risk` its measure.
    `value` is the money that a weight of 1 stands for, if the weights were an account's.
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
    _: KW_ONLY
    active_return: float | None = None
    tracking_error: float | None = None
    beta: float | None = None
    relative_risk: float | None = None
    value: float | None = None
    readings: pd.DataFrame | None = None  # of the rules, if the weights were checked against any
    basis: Basis = PLAIN

    @cached_property
    def rules(self) -> pd.DataFrame:
        """Each rule's `value`, `lower`, `upper` and `slack`. Only an optimum's has a `price`."""
        none = pd.DataFrame(index=pd.Index([], dtype=str, name="rule"), columns=RULE_COLUMNS)
        return none.astype(float) if self.readings is None else self.readings

    @property
    def breaches(self) -> pd.DataFrame:
        """The rules that are broken. Their slack is negative."""
        return self.rules[self.rules["slack"] < 0]

    @property
    def per_year(self) -> float | None:
        return self.basis.per_year

    @property
    def yearly_return(self) -> float | None:
        """The expected return times the periods in a year."""
        return self.per_year and self.expected_return * self.per_year

    @property
    def yearly_active_return(self) -> float | None:
        return self.per_year and self.active_return and self.active_return * self.per_year

    @property
    def yearly_tracking_error(self) -> float | None:
        """Scaled by the square root of time, as is customary for this figure alone."""
        error = self.tracking_error
        return self.per_year and error and error * math.sqrt(self.per_year)

    @property
    def effective_size(self) -> float:
        """The number of equally likely scenarios that would say as much."""
        return effective_size(self.probabilities.to_numpy())

    def worth(self, value: float | None) -> Self:
        """The same result for a portfolio of this value, so that reports show money too."""
        if value is None:
            return self
        if number(value, "value") <= 0:
            raise InputError(f"value must be an amount of money above 0, not {value!r}")
        if self.basis.in_money:
            raise InputError(f"the figures are in money already; leave out the value, {value:,g}")
        return replace(self, value=float(value))

    def said(self, figure: float, text: str) -> str:
        """A figure's text, and then the money that it stands for, if that is known."""
        return text if self.value is None else f"{text}, or {self.value * figure:z,.2f} in money"

    def headlines(self) -> dict[str, tuple[float, str]]:
        """Each main figure, exactly and as a person would say it."""
        basis = self.basis

        def loss(figure: float, text: str) -> tuple[float, str]:
            return figure, self.said(figure, text)

        found = {
            "Risk": loss(self.risk, basis.risk(self.risk, self.measure)),
            "Expected return": (self.expected_return, basis.mean(self.expected_return)),
        }
        if self.var is not None:
            found[f"VaR at tail {self.tail:g}"] = loss(self.var, basis.rate(self.var))
        if self.active_return is not None and self.tracking_error is not None:
            found["Active return"] = self.active_return, basis.mean(self.active_return)
            error, yearly = self.tracking_error, self.yearly_tracking_error
            beside = f", {basis.yearly(yearly)}" if yearly and self.per_year != 1 else ""
            found["Tracking error"] = error, basis.rate(error) + beside
        if self.beta is not None:
            found["Beta"] = self.beta, f"{self.beta:z.2f}"
        if (relative := self.relative_risk) is not None:
            found["Relative risk"] = loss(relative, basis.risk(relative, self.measure))
        return found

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
        figures: dict[str, object] = {name: x for name, (x, _) in self.headlines().items()}
        if self.per_year:
            figures["Figures are"] = self.basis.per
            figures["Yearly return"] = self.yearly_return
            figures["Yearly tracking error"] = self.yearly_tracking_error
        if self.probabilities.nunique() > 1:
            figures["Effective number of scenarios"] = round(self.effective_size)
        figures["Assets held"] = f"{np.count_nonzero(self.weights):,} of {len(table):,}"
        return figures, {"Holdings": held, "Breaches": self.breaches.drop(columns="price")}


def expected(scenarios: Scenarios, expected_returns: Vector | None) -> Floats:
    if expected_returns is None:
        return scenarios.means
    given = rates(expected_returns, "expected_returns", scenarios.per_year)
    means = vector(given, "expected_returns", scenarios.assets)
    warn_of(of_means(means, scenarios.means, scenarios.values, scenarios.assets))
    return means


def matched(measure: Measure, scenarios: Scenarios) -> Measure:
    """What a measure holds by position is for the caller's rows, and follows them."""
    if measure.chronological:
        scenarios.require_history(repr(measure))
    scenarios.warn_of_thin(min((tail for tail in measure.tails if tail > 0), default=1))
    rows = scenarios.rows
    found = measure.per_period(lambda text, what: rate(text, what, scenarios.per_year))
    found = found.matched(rows.names)
    return found if rows.order is None else found.matched(rows.sorted_names)


def _in_money(scenarios: Scenarios, x: Floats, z: Floats) -> bool:
    """Whether the reader was told so, the weights are too large for fractions, or the outcomes
    are: a loss of more than all that is held, or a usual move of half of it."""
    gross = np.abs(x).sum()
    if abs(x.sum()) > MOST_LEVERAGE or gross >= 10 * MOST_LEVERAGE:
        return True
    told = any(IN_MONEY in note for note in scenarios.notes)
    return told or bool(max(-z.min(), 2 * (scenarios.p @ np.abs(z))) > max(gross, 1))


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
    basis = Basis.of(scenarios, _in_money(scenarios, x, z))
    return {"basis": basis, "var": var, "tail": tail, "tail_scenarios": inside, **series}
