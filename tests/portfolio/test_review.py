"""Given weights against the rules, and the figures for years and benchmarks."""

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr

R = pd.DataFrame(
    np.random.default_rng(3).normal(5e-4, 0.01, (200, 3)),
    pd.bdate_range("2024-01-01", periods=200),
    list("ABC"),
)
W = {"A": 0.7, "B": 0.4, "C": -0.1}
FREE = {"bounds": (None, None)}


def squares(w):
    import cvxpy as cp

    return cp.sum_squares(w) <= 0.5


@pytest.mark.parametrize(
    ("rules", "name", "value"),
    [
        ({"bounds": (0, 1)}, "bounds: C", -0.1),
        ({"budget": 0.9}, "budget", 1),
        ({"groups": {"g": ["A", "B"]}, "group_bounds": {"g": (0, 1)}}, "g", 1.1),
        ({"rules": ["A - B <= 0.2"]}, "A - B <= 0.2", 0.3),
        ({"gross": 1.1}, "gross", 1.2),
        ({"holdings": [1, 0, 0], "turnover": 0.5}, "turnover", 0.8),
        ({"limits": {pr.WorstCase(): 0.001}}, "WorstCase()", -(R @ pd.Series(W)).min()),
        ({"max_assets": 2}, "max assets", 3),
        ({"min_position": 0.2}, "min position", 0.1),
        ({"convex": {"spread": squares}}, "spread", 0.66),
    ],
)
def test_each_kind_of_rule_is_found_broken(rules, name, value):
    found = pr.evaluate(R, pr.AVaR(), W, pr.Constraints(**FREE | rules)).breaches
    assert found["value"].to_dict() == pytest.approx({name: value})
    assert found["slack"].item() < 0


@pytest.mark.parametrize("risk", [pr.AVaR(), pr.Relative(pr.AVaR()), pr.CDaR()])
def test_an_optimum_keeps_its_rules_and_has_the_same_figures(risk):
    rules = pr.Constraints(
        bounds=(0, 0.5),
        holdings=[1, 0, 0],
        costs=0.001,
        turnover=1.1,
        benchmark=[0.2, 0.3, 0.5],
        limits={pr.WorstCase(): 0.03},
    )
    best = pr.minimize_risk(R, risk, constraints=rules)
    own = pr.evaluate(R, risk, best.weights, rules)
    assert own.breaches.empty
    assert best.breaches.empty
    pd.testing.assert_frame_equal(own.rules.iloc[:, :4], best.rules.iloc[:, :4], atol=1e-10)
    for name in ("risk", "expected_return", "active_return", "tracking_error", "relative_risk"):
        assert getattr(own, name) == pytest.approx(getattr(best, name))
    assert own.contributions.sum() == pytest.approx(own.risk)


@pytest.mark.parametrize(
    ("cash", "budget", "broken"),
    [(100, 1, False), (-100, 1, True), (100, 0.9, False), (300, 0.9, True)],
)
def test_cash_counts_towards_a_whole_budget_and_a_loan_does_not(cash, budget, broken):
    account = pr.Account(values={"A": 500, "B": 400}, cash=cash)
    own = pr.evaluate(R, pr.AVaR(), account, pr.Constraints(budget=budget))
    assert (list(own.breaches.index), own.value) == (["budget"] * broken, 900 + cash)


def test_figures_against_a_benchmark_and_for_a_year():
    z, b = R @ pd.Series(W), R.mean(axis=1)
    own = pr.evaluate(R, pr.WorstCase(), W, pr.Constraints(benchmark_returns=b))
    assert own.yearly_return == pytest.approx(252 * z.mean())
    assert own.active_return == pytest.approx((z - b).mean())
    assert own.yearly_tracking_error == pytest.approx((z - b).std(ddof=0) * 252**0.5)
    assert own.beta == pytest.approx(np.polyfit(b, z, 1)[0])
    assert own.relative_risk == pytest.approx((b - z).max())


def test_the_active_return_takes_the_same_means_on_both_sides():
    rules = pr.Constraints(benchmark=[0, 1, 0])
    own = pr.evaluate(R, pr.AVaR(), [1, 0, 0], rules, expected_returns=[3e-4, 1e-4, 0])
    assert own.active_return == pytest.approx(2e-4)


def test_without_dates_or_rules_nothing_is_made_up():
    own = pr.evaluate(R.to_numpy(), pr.AVaR(), [2, -3, 0])
    assert (own.per_year, own.yearly_return, own.beta, own.effective_size) == (
        None,
        None,
        None,
        200,
    )
    assert own.rules.empty
    assert own.breaches.empty
