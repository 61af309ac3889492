"""Backtests against a ledger of shares kept by hand, and resamples against single solves."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market, market_tree

DATES = pd.bdate_range("2020-01-01", periods=160)
R = pd.DataFrame(market(160, 4) + 0.002, DATES, list("ABCD"))
LATE = R.assign(D=R["D"].where(DATES[50] <= DATES))
AVAR = pr.AVaR(tail=0.1)
RATIO = partial(pr.maximize_ratio, risk=AVAR, risk_free=-0.01)
MANDATE = pr.Constraints(
    bounds={"A": (0.1, 0.6), "*": (-0.1, 0.7)},
    groups={"late": ["C", "D"]},
    group_bounds={"late": (0.2, None)},
    rules=["B + D <= 0.5", "D <= 0.4"],
)
TRADING = pr.Constraints(turnover=0.1, costs=0.0005)


@pytest.mark.parametrize("growing", [False, True])
def test_each_decision_is_the_optimum_of_its_window(growing):
    run = pr.backtest(R, AVAR, window=40, step=7, growing=growing, constraints=MANDATE)
    assert run.weights.index.equals(DATES[40::7])
    for now in range(40, 160, 7):
        best = pr.minimize_risk(R.iloc[0 if growing else now - 40 : now], AVAR, constraints=MANDATE)
        assert run.weights.loc[DATES[now]].tolist() == pytest.approx(
            best.weights.tolist(), abs=1e-8
        )
        forecast = run.history.loc[DATES[now], ["forecast_avar", "forecast_var"]]
        assert forecast.tolist() == pytest.approx([best.risk, best.var])


def by_hand(weights, cost):
    prices, shares, cash, path = (1 + R).cumprod(), np.zeros(4), 1.0, []
    for before, date in pairwise(DATES[39:]):
        if date in weights.index:
            wealth, price = cash + shares @ prices.loc[before], prices.loc[before].to_numpy()
            wanted = weights.loc[date].to_numpy()
            wealth -= cost * np.abs(wealth * wanted - shares * price).sum()
            shares, cash = wealth * wanted / price, wealth * (1 - wanted.sum())
        path.append(cash + shares @ prices.loc[date])
    return np.array(path)


def test_wealth_follows_the_shares_held():
    rules = pr.Constraints(bounds=(-0.3, 1), budget=0.9)
    run = pr.backtest(R, AVAR, window=40, step=25, costs=0.003, constraints=rules)
    wealth = by_hand(run.weights, 0.003)
    assert run.history["wealth"].to_numpy() == pytest.approx(wealth)
    assert run.equal["wealth"].to_numpy() == pytest.approx(by_hand(0 * run.weights + 0.25, 0.003))
    path, own = np.append(1, wealth), run.summary["portfolio"]
    assert own["max_drawdown"] == pytest.approx((1 - path / np.maximum.accumulate(path)).max())
    assert own["realised_avar"] == pytest.approx(-np.sort(np.diff(path) / path[:-1])[:12].mean())
    gross = np.append(1, by_hand(run.weights, 0))
    assert own["var_breaches"] == (np.diff(gross) / gross[:-1] < -run.history["forecast_var"]).sum()


@pytest.mark.parametrize("rules", [None, MANDATE, TRADING])
@pytest.mark.parametrize("objective", [AVAR, RATIO], ids=["least", "ratio"])
def test_changing_the_future_changes_no_earlier_decision(objective, rules):
    other = LATE.copy()
    other.iloc[100:] = 2 * market(60, 4, seed=9)
    other.iloc[130:, 1] = np.nan
    one, two = (
        pr.backtest(table, objective, window=40, step=10, constraints=rules, on_infeasible="hold")
        for table in (LATE, other)
    )
    assert one.weights.loc[: DATES[100]].equals(two.weights.loc[: DATES[100]])
    assert one.history.loc[: DATES[99]].equals(two.history.loc[: DATES[99]])
    assert not one.weights.equals(two.weights)


def test_turnover_is_limited_from_the_drifted_weights():
    turnover = pr.backtest(R, AVAR, window=40, step=10, constraints=TRADING).history["turnover"]
    assert [turnover.iloc[0], turnover.iloc[1:].max()] == pytest.approx([1, 0.1])


@pytest.mark.parametrize("rules", [MANDATE, pr.Constraints(convex=[lambda x: cp.norm2(x) <= 0.6])])
def test_an_asset_joins_once_it_has_a_whole_window(rules):
    run = pr.backtest(LATE, AVAR, window=40, step=25, constraints=rules)
    whole = pr.backtest(R, AVAR, window=40, step=25, constraints=rules)
    assert (run.weights["D"].iloc[:2] == 0).all()
    assert run.weights.iloc[2:].to_numpy() == pytest.approx(
        whole.weights.iloc[2:].to_numpy(), abs=1e-5
    )
    assert run.equal["return"].iloc[0] == pytest.approx(R.iloc[40, :3].mean())
    assert "'D'" in run.notes[0]


def test_an_infeasible_window_stops_or_is_held():
    objective = partial(pr.minimize_risk, risk=AVAR, min_return=0.006)
    held = pr.backtest(R, objective, window=40, step=10, on_infeasible="hold")
    expected = [DATES[k] for k in range(40, 160, 10) if R.iloc[k - 40 : k].mean().max() < 0.006]
    assert 0 < len(expected) < 12
    assert held.infeasible.index.tolist() == expected
    assert (held.history.loc[expected, "turnover"] == 0).all()
    with pytest.raises(pr.InfeasibleError, match=f"before {expected[0].date()}.*rules reach"):
        pr.backtest(R, objective, window=40, step=10)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"returns": R.assign(B=R["B"].mask(DATES[70] == DATES, np.inf))}, "2020-04-08.*'B'"),
        ({"returns": pd.concat([R, R[:1]])}, "each date once"),
        ({"window": 160}, "none of the 160 rows"),
        ({"step": 0}, "step"),
        ({"costs": 5}, "shares of each trade"),
        ({"on_infeasible": "skip"}, "'stop' or 'hold'"),
        ({"objective": pr.VaR()}, "not convex"),
        ({"objective": lambda returns, constraints: [1, 0]}, "expected 4"),
        ({"objective": lambda returns, constraints: [900, -899, 0, 0]}, "all wealth is lost"),
        ({"executor": 2}, "Executor"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(pr.InputError, match=message):
        pr.backtest(**{"returns": R, "objective": AVAR, "window": 40} | given)


def test_bootstrap_intervals_cover_a_known_risk_and_narrow_with_more_data():
    true = 1.7549833193  # AVaR at 10% of a standard normal
    rng, runs = np.random.default_rng(0), {}
    for size in (200, 3200):
        runs[size] = [
            pr.bootstrap(rng.normal(0, 0.01, (size, 1)), AVAR, resamples=40) for _ in range(5)
        ]
    assert sum(run.risk.lower < true / 100 < run.risk.upper for run in runs[3200]) >= 3
    few, many = (np.mean([run.risk.upper - run.risk.lower for run in runs[k]]) for k in runs)
    assert 2.5 < few / many < 6


def test_a_measure_and_its_objective_function_resample_alike():
    rules = pr.Constraints(benchmark_returns=R["A"], bounds=(0, 0.5))
    one, two = (
        pr.bootstrap(R, objective, resamples=20, block=5, constraints=rules)
        for objective in (pr.Relative(AVAR), partial(pr.minimize_risk, risk=pr.Relative(AVAR)))
    )
    assert one.risks.tolist() == pytest.approx(two.risks.tolist())
    assert one.risks.nunique() == 20


def test_resamples_without_an_optimum_are_counted():
    objective = partial(pr.minimize_risk, risk=AVAR, min_return=R.mean().max())
    with pytest.warns(pr.DataWarning, match="no optimum"):
        run = pr.bootstrap(R, objective, resamples=20)
    assert 0 < run.failed == run.samples["A"].isna().sum() < 20


def test_processes_give_the_serial_results():
    calls = {
        "history": partial(pr.backtest, LATE, AVAR, window=40, step=3, constraints=MANDATE),
        "samples": partial(pr.bootstrap, R, RATIO, resamples=20),
        "consistent": partial(
            pr.plan_frontier, market_tree((5, 5), 3), pr.AVaR(tail=0.4), weights=3
        ),
    }
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for field, call in calls.items():
            assert getattr(call(executor=pool), field).equals(getattr(call(), field))
