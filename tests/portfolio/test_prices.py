"""Shadow prices against finite differences, and slacks against the weights."""

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market

R = pd.DataFrame(market(900, 6, seed=3) + 0.001, columns=list("ABCDEF"))
AVAR, DEEP, STEP = pr.AVaR(tail=0.1), pr.AVaR(tail=0.01), 1e-7
EQUAL = np.full(6, 1 / 6)
OBJECTIVES = {
    "risk": lambda rules: pr.minimize_risk(R, AVAR, constraints=rules),
    "expected_return": lambda rules: pr.maximize_return(
        R, limits={AVAR: 1.05 * AVAR(R @ EQUAL)}, constraints=rules
    ),
    "ratio": lambda rules: pr.maximize_ratio(R, AVAR, constraints=rules),
}
# For each rule's name: its constraints when the side that binds is raised by d.
RULES = {
    "budget": lambda d: {"budget": 0.9 + d, "bounds": (0.1, None)},
    "pair": lambda d: {"groups": {"pair": ["A", "B"]}, "group_bounds": {"pair": (0.4 + d,) * 2}},
    "typed": lambda d: {"rules": {"typed": f"2 A - 3 C = {d:.12f}"}},
    "turnover": lambda d: {"holdings": EQUAL, "turnover": 0.05 + d, "costs": 1e-5},
    "gross": lambda d: {"budget": None, "bounds": (0.1, 1), "gross": 0.7 + d},
    "bounds: D": lambda d: {"bounds": {"D": (0.2 + d, 0.2 + d), "*": (0, None)}},
    "Relative(AVaR(tail=0.01))": lambda d: {
        "benchmark": EQUAL,
        "limits": {pr.Relative(DEEP): 0.001 + d},
    },
}


@pytest.mark.parametrize("figure", OBJECTIVES)
@pytest.mark.parametrize("name", RULES)
def test_a_price_is_the_derivative_of_the_objective(figure, name):
    below, at, above = (
        OBJECTIVES[figure](pr.Constraints(**RULES[name](d))) for d in (-STEP, 0, STEP)
    )
    slope = (getattr(above, figure) - getattr(below, figure)) / (2 * STEP)
    assert at.rules.at[name, "price"] == pytest.approx(slope, rel=1e-4, abs=1e-8)
    assert abs(slope) > 1e-7 or (name, figure) == ("gross", "risk")


def test_the_price_of_a_target_is_the_slope_of_the_frontier():
    target = R.mean().nlargest(2).mean()
    at, above = (pr.minimize_risk(R, AVAR, min_return=target + d) for d in (0, 1e-10))
    slope = (above.risk - at.risk) / 1e-10
    assert at.rules.at["expected return", "price"] == pytest.approx(slope, rel=1e-4)


def test_a_slack_limit_reports_the_true_risk():
    best = pr.maximize_return(R, limits={AVAR: 5, DEEP: 7})
    alone = R[R.mean().idxmax()]
    assert best.risk == pytest.approx(AVAR(alone))
    assert -best.worst_case @ alone == pytest.approx(AVAR(alone))
    row = best.rules.loc[repr(DEEP)]
    assert [*row[["value", "slack", "price"]]] == pytest.approx([DEEP(alone), 7 - DEEP(alone), 0])


def test_trades_and_costs_are_listed_whatever_the_label_order():
    held = pd.Series([0.5, 0.5, 0, 0, 0, 0], R.columns)
    rules = pr.Constraints(holdings=held[::-1], turnover=0.2, costs={"A": 0.001, "*": 0.0001})
    best = pr.minimize_risk(R, AVAR, constraints=rules)
    trade = best.weights - held
    assert best.trades["trade"].to_dict() == pytest.approx(trade[trade != 0].to_dict())
    assert trade.abs().sum() == pytest.approx(0.2)
    cost = 0.0001 * 0.2 + 0.0009 * abs(trade["A"])
    assert best.trades["cost"].sum() == pytest.approx(cost)
    assert best.risk == pytest.approx(AVAR(R @ best.weights) + cost)
    assert best.expected_return == pytest.approx(R.mean() @ best.weights - cost)


def test_a_benchmark_may_be_given_by_its_returns():
    forms = {"benchmark": EQUAL}, {"benchmark_returns": (R @ EQUAL)[::-1]}
    for form in forms:
        best = pr.minimize_risk(R, pr.Relative(AVAR), constraints=pr.Constraints(**form))
        assert [best.risk, *best.weights] == pytest.approx([0, *EQUAL], abs=1e-9)
