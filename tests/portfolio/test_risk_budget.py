"""Risk budgets against a textbook conic model and closed forms."""

import json
from dataclasses import replace
from functools import partial

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.cli.main import main
from polyrisk.lp.checks.certificate import prove
from polyrisk.portfolio.budgets import budget_program
from polyrisk.portfolio.problem import Problem

RNG = np.random.default_rng(1)
R = 0.01 * (RNG.standard_t(5, (60, 6)) + RNG.normal(size=(60, 1))) * [1, 2, 3, 1, 2, 0.5]
P = RNG.dirichlet(np.full(60, 5))
SHARES = np.array([1, 2, 3, 4, 5, 5]) / 20
AVAR = pr.AVaR(tail=0.1)


def avar(z):
    threshold = cp.Variable()
    return P @ cp.pos(threshold - z) / 0.1 - threshold


def deviation(z):
    return cp.norm(cp.multiply(np.sqrt(P), z - P @ z))


MODELS = {
    AVAR: lambda y: avar(R @ y),
    pr.WorstCase(): lambda y: cp.max(-R @ y),
    pr.Semideviation(): lambda y: P @ cp.pos(P @ R @ y - R @ y),
    pr.StandardDeviation(): lambda y: deviation(R @ y),
    AVAR + 2 * pr.StandardDeviation(): lambda y: avar(R @ y) + 2 * deviation(R @ y),
    pr.Maximum(AVAR, 0.8 * pr.WorstCase()): lambda y: cp.maximum(avar(R @ y), 0.8 * cp.max(-R @ y)),
    pr.Robust(AVAR, radius=0.002): lambda y: avar(R @ y) + 0.02 * cp.max(y),
}
OTHERS = [
    pr.CDaR(tail=0.2),
    pr.EVaR(tail=0.2),
    pr.GiniDeviation(),
    pr.Spectral.wang(1),
    pr.Expectile(tail=0.1),
    pr.Downside(order=2),
    pr.RobustShortfall(pr.Loss.kinked(slope=9)),
]


@pytest.mark.parametrize("risk", [*MODELS, *OTHERS], ids=repr)
def test_contributions_meet_the_shares(risk):
    found = pr.risk_budget(R, risk, budgets=20 * SHARES, probabilities=P)
    assert found.certificate.ok
    assert found.risk == pytest.approx(pr.evaluate(R, risk, found.weights, probabilities=P).risk)
    np.testing.assert_allclose(found.contributions / found.risk, SHARES, rtol=0, atol=1e-9)
    if risk in MODELS:
        y = cp.Variable(6)
        cp.Problem(cp.Minimize(100 * MODELS[risk](y) - SHARES @ cp.log(y))).solve(cp.CLARABEL)
        np.testing.assert_allclose(found.weights, y.value / y.value.sum(), atol=1e-4)


def test_two_assets_at_parity_have_weights_inverse_to_volatility():
    weights = pr.risk_budget(R[:, :2], pr.StandardDeviation()).weights
    assert weights[0] / weights[1] == pytest.approx(R[:, 1].std() / R[:, 0].std(), rel=1e-6)


def test_values_on_industry_returns(shared_data):
    returns = pr.read_returns(shared_data / "ff49-weekly-returns.csv").iloc[-200:]
    found = pr.risk_budget(returns, pr.AVaR(tail=0.05))
    assert found.risk == pytest.approx(0.0375908, abs=5e-8)
    assert found.weights.agg(["min", "max"]).tolist() == pytest.approx(
        [0.008124, 0.06364], abs=5e-7
    )
    equal = pr.Constraints(benchmark={"*": 1 / 49})
    least = pr.minimize_risk(returns, pr.Dominance(), constraints=equal).risk
    assert least == pytest.approx(-0.00388279, abs=1e-8)


def test_the_certificate_refuses_other_weights():
    program = budget_program(Problem.of(R, None, None, None), AVAR, None)
    solution = pr.risk_budget(R, AVAR).solution
    moved = replace(solution, point=solution.point + 1e-6 * np.array([1, -1, 0, 0, 0, 0]))
    assert prove(program, solution).certificate.ok
    assert not prove(program, moved).certificate.ok


def test_money_costs_and_backtests():
    plain = pr.risk_budget(R, AVAR)
    money = pr.risk_budget(R, AVAR, constraints=pr.Constraints(budget=1e6))
    np.testing.assert_allclose(money.weights, 1e6 * plain.weights)
    objective = partial(pr.risk_budget, risk=AVAR)
    run = pr.backtest(R, objective, window=40, step=10, costs=0.001)
    np.testing.assert_allclose(run.weights.iloc[0], objective(R[:40]).weights)


@pytest.mark.parametrize(
    ("risk", "keywords", "reason"),
    [
        (pr.Entropic(), {}, "homogeneous"),
        (pr.Downside(target=0.01), {}, "homogeneous"),
        (pr.RobustShortfall(pr.Loss.quadratic()), {}, "homogeneous"),
        (pr.Relative(AVAR), {"constraints": pr.Constraints(benchmark=SHARES)}, "homogeneous"),
        (AVAR, {"constraints": pr.Constraints(bounds=(0, 0.3))}, "leave out bounds"),
        (AVAR, {"constraints": pr.Constraints(max_assets=3)}, "leave out max assets"),
        (AVAR, {"constraints": pr.Constraints(budget=None)}, "above 0"),
        (AVAR, {"budgets": [1, 1, 0, 1, 1, 1]}, "that of '2' is 0"),
    ],
)
def test_refusals_give_the_reason(risk, keywords, reason):
    with pytest.raises(pr.InputError, match=reason):
        pr.risk_budget(R, risk, **keywords)


def test_a_hedge_is_allowed_until_a_long_portfolio_has_no_risk():
    hedged = np.column_stack([R, 0.01 * RNG.normal(size=60) - R[:, 0]])
    assert pr.risk_budget(hedged, AVAR).certificate.ok
    with pytest.raises(pr.UnboundedError, match="100% in '6'"):
        pr.risk_budget(np.column_stack([R, np.full(60, 0.001)]), AVAR)


def test_the_command_stores_a_result_that_passes_its_audit(tmp_path):
    data, stored = tmp_path / "returns.csv", tmp_path / "result.json"
    pd.DataFrame(R, columns=list("ABCDEF")).to_csv(data, index=False)
    flags = ["--objective", "budget", "--budgets", "A=3,*=1", "-o", str(stored)]
    assert main(["solve", str(data), *flags]) == 0
    result = json.loads(stored.read_text())
    assert result["contributions"]["A"] / result["risk"] == pytest.approx(3 / 8)
    assert pr.audit(stored, pr.read_returns(data)).ok
    result["problem"]["budgets"]["A"] = 0.3
    stored.write_text(json.dumps(result))
    assert not pr.audit(stored, pr.read_returns(data)).ok
