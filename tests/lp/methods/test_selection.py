import itertools
import os
import signal
import threading

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import polyrisk as pr

RISK = pr.AVaR(tail=0.2)


def market(seed, scenarios=40, assets=5):
    rng = np.random.default_rng(seed)
    common = rng.normal(0, 0.02, (scenarios, 1))
    return common + rng.normal(0.004, 0.02, (scenarios, assets)) * rng.uniform(0.5, 2, assets)


def boxes(n, bounds=(0, None), max_assets=None, min_position=None, **_):
    """The bounds of every allowed choice of assets and sides."""
    low, high = -np.inf if bounds[0] is None else bounds[0], bounds[1] or np.inf
    held = [(min_position, high), (low, -min_position)] if min_position else [(low, high)]
    for box in itertools.product([(0, 0), *((a, b) for a, b in held if a <= b)], repeat=n):
        if 0 < sum(side != (0, 0) for side in box) <= (max_assets or n):
            yield box


def least_avar(returns, box):
    """Rockafellar and Uryasev's LP."""
    m, n = returns.shape
    found = linprog(
        np.r_[np.zeros(n), 1, np.full(m, 1 / (0.2 * m))],
        -np.c_[returns, np.ones(m), np.eye(m)],
        np.zeros(m),
        [np.r_[np.ones(n), np.zeros(m + 1)]],
        [1],
        [*box, (None, None), *[(0, None)] * m],
    )
    return found.fun if found.success else np.inf


def assert_obeys(best, max_assets=None, min_position=None, **_):
    held = best.weights[best.weights != 0].abs()
    assert len(held) <= (max_assets or len(held))
    assert held.min() >= (min_position or 0) * (1 - 1e-15)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "rules",
    [
        {"max_assets": 2},
        {"min_position": 0.3},
        {"max_assets": 3, "min_position": 0.25, "bounds": (0, 0.45)},
        {"max_assets": 3, "min_position": 0.3, "bounds": (-0.5, 1.5)},
        {"max_assets": 3, "bounds": (None, None)},
    ],
    ids=str,
)
def test_least_risk_is_the_least_over_all_subsets(seed, rules):
    returns = market(seed)
    best = pr.minimize_risk(returns, RISK, constraints=pr.Constraints(**rules))
    assert best.certificate.ok
    assert_obeys(best, **rules)
    least = min(least_avar(returns, box) for box in boxes(5, **rules))
    assert best.risk == pytest.approx(least, abs=1e-9)


OBJECTIVES = {
    "risk": lambda r, c: pr.minimize_risk(r, pr.MeanAVaR(tail=0.2, weight=0.8), constraints=c),
    "expected_return": lambda r, c: pr.maximize_return(r, limits={RISK: 0.035}, constraints=c),
    "ratio": lambda r, c: pr.maximize_ratio(r, RISK, constraints=c),
}


@pytest.mark.parametrize("figure", OBJECTIVES)
@pytest.mark.parametrize(
    "linear",
    [
        {"limits": {pr.WorstCase(): 0.06}},
        {"bounds": (None, None), "gross": 1.8},
        {"holdings": [0.25] * 4, "turnover": 1.2, "costs": 0.0005},
        {"groups": {"g": [0, 1]}, "group_bounds": {"g": (0.3, 0.6)}},
    ],
    ids=lambda linear: list(linear)[-1],
)
def test_every_objective_under_linear_rules(figure, linear):
    returns, selection = market(3, assets=4), {"max_assets": 2, "min_position": 0.35}
    found = []
    for box in boxes(4, **linear, **selection):
        if max(high for _, high in box) <= 0:  # it cannot meet the budget
            continue
        rules = pr.Constraints(**linear | {"bounds": tuple(zip(*box, strict=True))})
        try:
            found.append(getattr(OBJECTIVES[figure](returns, rules), figure))
        except pr.InfeasibleError:
            continue
    best = OBJECTIVES[figure](returns, pr.Constraints(**linear, **selection))
    assert best.certificate.ok
    assert_obeys(best, **selection)
    assert getattr(best, figure) == pytest.approx((min if figure == "risk" else max)(found))
    assert best.rules.loc["max assets", "value"] == np.count_nonzero(best.weights)


def test_the_price_of_the_least_position_is_its_derivative_in_money():
    def solve(least):
        rules = pr.Constraints(budget=1e6, min_position=least)
        return pr.minimize_risk(market(0), RISK, constraints=rules)

    line = solve(3e5).rules.loc["min position"]
    assert line["value"] == pytest.approx(3e5)
    assert line["price"] > 0
    assert line["price"] == pytest.approx((solve(3e5 + 10).risk - solve(3e5 - 10).risk) / 20)


def test_real_pairs(shared_data):
    returns = pd.read_csv(shared_data / "dow-jones-weekly-returns.csv", index_col=0).iloc[-300:, :9]
    best = pr.minimize_risk(returns, RISK, constraints=pr.Constraints(max_assets=2))
    least = min(least_avar(returns.to_numpy(), box) for box in boxes(9, max_assets=2))
    assert best.certificate.ok
    assert best.risk == pytest.approx(least, abs=1e-9)


@pytest.mark.parametrize("seconds", [0, 0.01])
@pytest.mark.parametrize("figure", ["risk", "ratio"])
def test_a_search_cut_short_brackets_the_optimum(figure, seconds):
    returns = market(1, 100, 8) + 0.002
    short, full = (
        OBJECTIVES[figure](returns, pr.Constraints(max_assets=2, time_limit=limit))
        for limit in (seconds, 60)
    )
    assert_obeys(short, max_assets=2)
    assert full.certificate.ok
    assert seconds or not short.certificate.ok
    bounds = short.certificate
    assert bounds.lower - 1e-12 <= getattr(full, figure) <= bounds.upper + 1e-12


def test_conflicts_are_named_unless_time_runs_out():
    rules = {"bounds": (0, 0.3), "max_assets": 3, "min_position": 0.01}
    with pytest.raises(pr.InfeasibleError) as caught:
        pr.minimize_risk(market(0), RISK, constraints=pr.Constraints(**rules))
    assert set(caught.value.rules) == {"budget", "max assets", "bounds"}
    with pytest.raises(pr.SolverError, match="Raise time_limit"):
        pr.minimize_risk(market(0), RISK, constraints=pr.Constraints(**rules, time_limit=0))


def test_a_conflict_in_which_only_the_gross_exposure_limits_the_weights():
    rules = pr.Constraints(bounds=(None, None), gross=2, min_position=1.2)
    with pytest.raises(pr.InfeasibleError) as caught:
        pr.minimize_risk(market(0), RISK, constraints=rules)
    assert set(caught.value.rules) == {"budget", "gross", "min position"}


def test_positions_without_a_limit_are_refused():
    with pytest.raises(pr.InputError, match="finite bounds"):
        pr.maximize_return(market(0), constraints=pr.Constraints(bounds=(None, None), max_assets=2))


@pytest.mark.skipif(os.name != "posix", reason="sends itself a signal")
def test_ctrl_c_stops_the_search():
    rules = pr.Constraints(bounds=(-1, 1), max_assets=15, time_limit=100)
    timer = threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            pr.minimize_risk(market(0, 200, 60), RISK, constraints=rules)
    finally:
        timer.cancel()
