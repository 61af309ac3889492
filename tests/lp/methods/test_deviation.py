"""The critical line against a conic model, and where it must leave a cost to the cuts."""

import cvxpy as cp
import numpy as np
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market
from polyrisk.lp.methods.cuts import deviation

RISK = pr.StandardDeviation()


@pytest.fixture
def line_alone(monkeypatch):
    monkeypatch.setattr(deviation, "Cuts", None)


@pytest.mark.parametrize("shape", [(150, 20), (60, 80)])
@pytest.mark.parametrize("seed", range(3))
def test_trades_against_an_index_under_unequal_probabilities(shape, seed, line_alone):
    random, (k, n) = np.random.default_rng(seed), shape
    returns, p, held = market(k, n, seed=seed), random.dirichlet([9] * k), np.full(n, 1 / n)
    returns[:, 1] = returns[:, 0]
    index = returns @ random.dirichlet([0.2] * n) + random.normal(0, 0.002, k)
    rules = pr.Constraints(
        bounds=(-0.1, 0.2),
        gross=1.1,
        holdings=held,
        turnover=0.5,
        costs=1e-4,
        benchmark_returns=index,
    )
    risk = pr.Relative(2 * RISK + pr.AVaR(tail=1))
    found = pr.minimize_risk(returns, risk, probabilities=p, constraints=rules)
    x = cp.Variable(n)
    z, traded = returns @ x - index, cp.norm1(x - held)
    total = 2 * cp.norm(cp.multiply(p**0.5, z - p @ z)) - p @ z + 1e-4 * traded
    stated = [cp.sum(x) == 1, x >= -0.1, x <= 0.2, cp.norm1(x) <= 1.1, traded <= 0.5]
    least = cp.Problem(cp.Minimize(100 * total), stated).solve("CLARABEL") / 100
    assert found.risk == pytest.approx(least, abs=1e-9)


def test_the_best_ratio_is_the_tangency_portfolio(line_alone):
    returns = market(400, 8, seed=4) + 0.002
    tangency = np.linalg.solve(np.cov(returns.T), returns.mean(axis=0))
    found = pr.maximize_ratio(returns, RISK, constraints=pr.Constraints(bounds=(-5, 5)))
    assert found.weights.to_numpy() == pytest.approx(tangency / tangency.sum(), abs=1e-4)


def test_a_frontier_keeps_its_set_from_point_to_point(line_alone):
    returns, x, mean = market(200, 12, seed=5), cp.Variable(12, nonneg=True), cp.Parameter()
    spread = cp.norm(100 * (returns - returns.mean(axis=0)) @ x) / 200**0.5
    rules = [cp.sum(x) == 1, 1e3 * returns.mean(axis=0) @ x >= 1e3 * mean]
    model = cp.Problem(cp.Minimize(spread), rules)
    for _, corner in pr.efficient_frontier(returns, RISK).corners[5:-1:15].iterrows():
        mean.value = corner["expected_return"]
        assert corner["risk"] == pytest.approx(model.solve("CLARABEL") / 100, abs=1e-8)


def test_a_frontier_from_cash_starts_at_no_risk():
    returns = np.c_[market(200, 6, seed=1) + 0.002, np.full(200, 1e-4)]
    frontier = pr.efficient_frontier(returns, RISK)
    best, point = pr.maximize_ratio(returns[:, :6], RISK, risk_free=1e-4), frontier.at(risk=1e-3)
    assert frontier.corners["risk"].iloc[0] == pytest.approx(0, abs=1e-9)
    assert point.expected_return == pytest.approx(1e-4 + 1e-3 * best.ratio, rel=1e-4)
