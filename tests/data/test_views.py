import numpy as np
import pandas as pd
import pytest

import polyrisk as pr

DAYS = pd.bdate_range("2020-01-01", periods=400)
R = pd.DataFrame(np.random.default_rng(0).normal(3e-4, 0.01, (400, 3)), DAYS, list("ABC"))
S = pr.Scenarios(R)
CRASH = {"A": -0.2, "B": -0.1, "C": 0.0}


@pytest.mark.parametrize("rows", [2, 7, 21, 400])
def test_a_horizon_compounds_every_run(rows):
    wanted = (1 + R).rolling(rows).apply(np.prod, raw=True).dropna() - 1
    pd.testing.assert_frame_equal(S.over(rows).returns, wanted, atol=1e-13)
    assert S.over(rows).per_year == 252 / rows


def test_a_half_life_is_a_time_even_after_a_horizon():
    p = S.over("1 month").decayed("1 year").p
    assert p[-253] == pytest.approx(p[-1] / 2)


@pytest.mark.parametrize("seed", range(5))
def test_views_agree_with_a_conic_model(seed):
    cp = pytest.importorskip("cvxpy")
    rng = np.random.default_rng(seed)
    p, (a, b, c) = rng.dirichlet(np.full(400, 5)), rng.uniform(-2e-3, 2e-3, 3).round(6)
    views = [f"A - B >= {a}", f"2 * C = {b}", f"{c} <= A + C <= {c + 1e-4}", f"A - B >= {a - 1e-4}"]
    found = pr.Scenarios(R, probabilities=p).with_views(views)
    m = (q := cp.Variable(400)) @ R.to_numpy()
    rules = [
        cp.sum(q) == 1,
        m[0] - m[1] >= a,
        2 * m[2] == b,
        cp.abs(m[0] + m[2] - c - 5e-5) <= 5e-5,
    ]
    least = cp.Problem(cp.Minimize(cp.sum(cp.rel_entr(q, p))), rules).solve("CLARABEL")
    assert found.p @ np.log(found.p / p) == pytest.approx(least, abs=1e-6)
    assert found.p == pytest.approx(q.value, abs=1e-5)
    assert 2 * found.means[2] == pytest.approx(b, abs=1e-13)


def test_impossible_scenarios_stay_impossible():
    p = np.r_[np.zeros(200), np.full(200, 1 / 200)]
    found = pr.Scenarios(R, probabilities=p).with_views("A = 25.2%/year")
    assert not found.p[:200].any()
    assert found.means[0] == pytest.approx(0.001, abs=1e-13)


def test_the_views_that_conflict_are_named():
    with pytest.raises(pr.InfeasibleError) as error:
        S.with_views(["A >= 0.1%", "C >= 0", "B >= A", "B <= 0.09999%"])
    assert error.value.rules == ("A >= 0.1%", "B >= A", "B <= 0.09999%")
    with pytest.raises(pr.InputError, match=r"the view 'C >= 7%'.*/year"):
        S.with_views(["A >= 0.1%", "A <= 0", "C >= 7%"])


@pytest.mark.parametrize(
    "table", [CRASH, {"x": CRASH}, pd.DataFrame([CRASH])[["C", "A", "B"]], pd.Series(CRASH)]
)
def test_stress_rows_are_matched_by_label(table):
    found = S.with_stress(table, probability=0.02)
    assert found.returns.iloc[-1].to_dict() == CRASH
    assert found.p[[0, -1]] == pytest.approx([0.98 / 400, 0.02])
    assert found.per_year == 252


def test_a_benchmark_follows_the_table():
    index, s = R["A"].rename("Index"), S.over(5)
    stressed = s.with_stress(CRASH | {"Index": -0.2}, probability=0.01)
    assert stressed.series(index, "it") == pytest.approx(stressed.values[:, 0])
    with pytest.raises(pr.InputError, match="stress"):
        s.with_stress(CRASH, probability=0.01).series(index, "it")
    with pytest.raises(pr.InputError, match="no return for 'C'"):
        s.with_stress({"A": 0, "B": 0}, probability=0.01)


@pytest.mark.parametrize("table", [S.over(5), S.with_stress(CRASH, probability=0.01)])
def test_what_needs_a_history_refuses_other_rows(table):
    for job in (
        lambda: pr.minimize_risk(table, pr.MaxDrawdown()),
        lambda: pr.maximize_return(table, limits={pr.MaxDrawdown(): 1}),
        lambda: pr.evaluate(table, pr.MaxDrawdown(), 1 / 3),
        lambda: pr.backtest(table, pr.AVaR(), window=100),
        lambda: pr.bootstrap(table, pr.AVaR()),
    ):
        with pytest.raises(pr.InputError, match=r"follow one another|needs a history"):
            job()


def test_a_thin_tail_draws_a_warning():
    with pytest.warns(pr.DataWarning, match="effective size"):
        pr.minimize_risk(S.decayed(15), pr.AVaR(tail=0.05))


def test_any_rate_may_be_yearly():
    risk, means = pr.AVaR(), {"A": "12.6%/year", "B": 0.0, "C": "0.01%"}
    best = pr.minimize_risk(R, risk, min_return="10%/year", expected_returns=means)
    assert best.weights @ [5e-4, 0, 1e-4] == pytest.approx(0.1 / 252)
    curve = pr.efficient_frontier(R, risk, expected_returns=means, tolerance=0)
    assert curve.at(expected_return="10%/year").risk == pytest.approx(best.risk)
    ratio = pr.maximize_ratio(R, risk, risk_free="2%/year", expected_returns=means).ratio
    assert curve.best_ratio(risk_free="2%/year").ratio == pytest.approx(ratio)
    with pytest.raises(pr.InputError):
        pr.maximize_return(R, limits={risk: "5%/year"})
