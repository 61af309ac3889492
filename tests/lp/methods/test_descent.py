"""Newton steps alone reach the optimum of a conic model, on tall and on wide tables."""

import tracemalloc

import cvxpy as cp
import numpy as np
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market
from polyrisk.lp.methods.cuts import cuts, newton

RULES = {
    "long only": lambda n: {},
    "gross": lambda n: {"bounds": (-0.1, 0.2), "gross": 1.2},
    "trades": lambda n: {"holdings": np.full(n, 1 / n), "turnover": 0.4, "costs": 1e-4},
    "both": lambda n: RULES["gross"](n) | RULES["trades"](n) | {"sell_costs": 3e-4},
}


@pytest.fixture
def active_set_alone(monkeypatch):
    monkeypatch.setattr(newton, "_model", None)
    monkeypatch.setattr(cuts.Cuts, "_by_tangents", None)


def conic_optimum(
    returns, bounds=(0, 1), gross=9, holdings=0, turnover=9, costs=0, sell_costs=None
):
    x, sales = cp.Variable(returns.shape[1]), costs if sell_costs is None else sell_costs
    paid = cp.sum(costs * cp.pos(x - holdings) + sales * cp.neg(x - holdings))
    means = returns.mean(axis=0)
    below = cp.norm(cp.pos((means - returns) @ x)) / len(returns) ** 0.5
    rules = [cp.sum(x) == 1, x >= bounds[0], x <= bounds[1], cp.norm1(x) <= gross]
    rules.append(cp.norm1(x - holdings) <= turnover)
    return cp.Problem(cp.Minimize(100 * (below - means @ x + paid)), rules).solve("CLARABEL") / 100


@pytest.mark.parametrize("shape", [(200, 25), (60, 90)])
@pytest.mark.parametrize("rules", RULES)
def test_the_active_set_finds_the_conic_optimum(shape, rules, active_set_alone):
    returns, given = market(*shape, seed=2), RULES[rules](shape[1])
    risk = pr.MeanSemideviation(weight=1, order=2)
    found = pr.minimize_risk(returns, risk, constraints=pr.Constraints(**given))
    assert found.risk == pytest.approx(conic_optimum(returns, **given), abs=1e-9)


def test_a_wide_table_needs_no_square_of_its_assets(active_set_alone):
    returns = market(100, 3000)
    pr.minimize_risk(returns[:, :5], pr.StandardDeviation())  # the imports
    tracemalloc.start()
    try:
        assert pr.minimize_risk(returns, pr.StandardDeviation()).certificate.ok
        assert tracemalloc.get_traced_memory()[1] < 8 * 3000**2 / 3
    finally:
        tracemalloc.stop()


def test_evar_is_the_worst_case_where_many_outcomes_tie(active_set_alone):
    returns, rules = market(150, 30), pr.Constraints(bounds=(-1, 1))
    found = pr.minimize_risk(returns, pr.EVaR(tail=0.05), constraints=rules)
    x = cp.Variable(30)
    worst = cp.Problem(cp.Minimize(cp.max(-returns @ x)), [cp.sum(x) == 1, cp.abs(x) <= 1])
    assert found.risk == pytest.approx(worst.solve("CLARABEL"), abs=1e-9)


@pytest.mark.parametrize("risk", [pr.StandardDeviation(), pr.Semideviation(order=2)])
def test_more_free_weights_than_scenarios_leave_no_deviation(risk, monkeypatch):
    monkeypatch.setattr(cuts, "descend", None)
    returns = market(40, 120)
    found = pr.minimize_risk(returns, risk, constraints=pr.Constraints(bounds=(-1, 1)))
    assert np.ptp(returns @ found.weights.to_numpy()) < 1e-10
