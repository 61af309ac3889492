import cvxpy as cp
import numpy as np
import pytest

import polyrisk as pr

RNG = np.random.default_rng(0)
R = 0.02 * RNG.standard_t(5, (150, 5)) + RNG.uniform(0, 0.004, 5)
P = RNG.dirichlet(np.full(150, 5))
CASES = {
    "long": ({}, lambda w: [w >= 0]),
    "free": ({"bounds": (None, None)}, lambda w: []),
    "capped": ({"bounds": (-0.1, 0.3)}, lambda w: [w >= -0.1, w <= 0.3]),
    "limit": ({"limits": {pr.WorstCase(): 0.035}}, lambda w: [w >= 0, R @ w >= -0.035]),
}


@pytest.mark.parametrize("aversion", [0.5, 20, 2000])
@pytest.mark.parametrize("case", CASES)
def test_equals_the_exponential_cone(case, aversion):
    (rules, rows), risk, w = CASES[case], pr.Entropic(aversion=aversion), cp.Variable(5)
    best = pr.minimize_risk(R, risk, probabilities=P, constraints=pr.Constraints(**rules))
    objective = cp.Minimize(cp.log_sum_exp(np.log(P) - aversion * R @ w) / aversion)
    reference = cp.Problem(objective, [cp.sum(w) == 1, *rows(w)]).solve(cp.CLARABEL)
    assert best.certificate.ok
    assert [best.risk, best.certificate.lower] == pytest.approx([reference] * 2, abs=1e-7)
    held = pr.evaluate(R, risk, best.weights, probabilities=P)
    assert best.contributions.sum() == pytest.approx(held.risk, abs=1e-12)
    assert best.contributions.to_numpy() == pytest.approx(held.contributions, abs=1e-12)


def test_the_price_of_a_target_is_the_slope_of_the_risk():
    risk, target = pr.Entropic(aversion=50), 0.9 * R.mean(axis=0).max()
    low, best, high = (pr.minimize_risk(R, risk, min_return=target + h) for h in (-1e-6, 0, 1e-6))
    price = best.rules.loc["expected return", "price"]
    assert price == pytest.approx((high.risk - low.risk) / 2e-6, rel=1e-3)


@pytest.mark.filterwarnings("ignore::polyrisk.DataWarning")
def test_units_costs_and_benchmarks():
    rules = pr.Constraints(holdings=[1, 0, 0, 0, 0], costs=0.001, benchmark=0.2)
    best = pr.minimize_risk(R, pr.Relative(pr.Entropic(aversion=30)), constraints=rules)
    z = R @ (best.weights - 0.2) - best.trades["cost"].sum()
    assert [best.risk, best.contributions.sum()] == pytest.approx([pr.Entropic(aversion=30)(z)] * 2)
    small, large = (pr.minimize_risk(k * R, pr.Entropic(aversion=30 / k)) for k in (1e-6, 1e9))
    assert small.weights.to_numpy() == pytest.approx(large.weights, abs=1e-7)


def test_refusals():
    risk, free = pr.Entropic(), pr.Constraints(bounds=(None, None))
    with pytest.raises(pr.InfeasibleError):
        pr.minimize_risk(R, risk, min_return=1)
    with pytest.raises(pr.UnboundedError, match="every scenario"):
        pr.minimize_risk(np.c_[R, R[:, 0] + 0.001], risk, constraints=free)
    with pytest.raises(pr.InputError, match="no corners"):
        pr.efficient_frontier(R, risk, tolerance=0)
