"""Costs of buying and of selling, spread over a horizon, against a model in cvxpy."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import polyrisk as pr

RISK, N = pr.AVaR(tail=0.1), 5


def case(seed):
    rng = np.random.default_rng(seed)
    returns = rng.normal(0.002, 0.01, (60, N)) + np.linspace(0, 0.004, N)
    buy, sell = rng.uniform(0, 0.02, (2, N)) * (rng.random((2, N)) > 0.25)
    return returns, pr.Constraints(
        bounds=(-0.3, 0.8),
        holdings=rng.dirichlet(np.ones(N)),
        costs=buy,
        sell_costs=sell,
        cost_horizon=7.5,
        turnover=0.5 if seed % 2 else None,
        gross=1.3 if seed % 3 else None,
    )


def model(returns, rules):
    x, t = cp.Variable(N), cp.Variable()
    trade = x - rules.holdings
    cost = (rules.costs @ cp.pos(trade) + rules.sell_costs @ cp.neg(trade)) / rules.cost_horizon
    risk = t + cp.sum(cp.pos(cost - returns @ x - t)) / (0.1 * len(returns))
    kept = [cp.sum(x) == 1, x >= -0.3, x <= 0.8]
    kept += [cp.norm1(trade) <= (rules.turnover or 99), cp.norm1(x) <= (rules.gross or 99)]
    return risk, returns.mean(0) @ x - cost, kept


def least(objective, kept):
    return cp.Problem(cp.Minimize(objective), kept).solve(cp.CLARABEL)


@pytest.mark.parametrize("seed", range(6))
def test_every_objective_agrees_with_cvxpy(seed):
    returns, rules = case(seed)
    risk, mean, kept = model(returns, rules)
    low = pr.minimize_risk(returns, RISK, constraints=rules)
    assert low.risk == pytest.approx(least(risk, kept), abs=1e-8)
    cap = low.risk + 0.0005
    high = pr.maximize_return(returns, limits={RISK: cap}, constraints=rules)
    assert high.expected_return == pytest.approx(-least(-mean, [*kept, risk <= cap]), abs=1e-7)
    middle = (low.expected_return + high.expected_return) / 2
    curve = pr.efficient_frontier(returns, RISK, constraints=rules, tolerance=0)
    wanted = least(risk, [*kept, mean >= middle])
    assert curve.at(expected_return=middle).risk == pytest.approx(wanted, abs=1e-7)
    best = pr.maximize_ratio(returns, RISK, constraints=rules)
    assert least(best.ratio * risk - mean, kept) == pytest.approx(0, abs=1e-7)
    for one in (low, high, best):
        assert one.certificate.ok
        assert one.contributions.sum() == pytest.approx(one.risk)
        assert pr.evaluate(returns, RISK, one.weights, rules).risk == pytest.approx(one.risk)
        trade, at = one.trades["trade"], one.trades.index
        full = np.where(trade > 0, rules.costs[at], -rules.sell_costs[at]) * trade
        assert one.trades["cost"].tolist() == pytest.approx(full.tolist())


def test_a_horizon_in_time_is_counted_in_rows_of_the_table():
    daily = pr.Scenarios(pr.sample_returns()[:300], per_year=252)
    rules = pr.Constraints(holdings={"*": 0.1}, costs=0.02, cost_horizon="1 year")
    for table, rows in ((daily, 252), (daily.over("1 month"), 12)):
        plain = replace(rules, costs=0.02 / rows, cost_horizon=1)
        risks = [pr.minimize_risk(table, RISK, constraints=one).risk for one in (rules, plain)]
        assert risks[0] == pytest.approx(risks[1], abs=1e-12)


def test_a_cost_of_selling_can_bound_a_problem():
    returns = pd.DataFrame({"A": [0.02, 0.03], "B": [0.01, 0.01]})
    rules = pr.Constraints(bounds=(None, None), holdings=[0.5, 0.5], sell_costs=0.05)
    assert pr.maximize_return(returns, constraints=rules).trades.empty
    with pytest.raises(pr.UnboundedError):
        pr.maximize_return(returns, constraints=replace(rules, cost_horizon=10))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sell_costs": 0.01}, "need holdings"),
        ({"sell_costs": -0.01, "holdings": [1, 0]}, "sell_costs: the cost of '0' is -0.01"),
        ({"cost_horizon": 0}, "cost_horizon must be above 0"),
        ({"cost_horizon": "1 year"}, "no regular dates"),
    ],
)
def test_bad_costs_are_named(given, message):
    with pytest.raises(pr.InputError, match=message):
        pr.minimize_risk([[0.01, 0.02], [0, -0.01]], RISK, constraints=pr.Constraints(**given))
