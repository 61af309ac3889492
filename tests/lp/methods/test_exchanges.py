"""Few holdings: the solves on a few columns, the exchanges, and the branching on long tables."""

import itertools
import time

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import polyrisk as pr
from polyrisk.lp.methods.integer import search

RISK = pr.AVaR(tail=0.2)


def market(seed, scenarios, assets):
    rng = np.random.default_rng(seed)
    common = rng.normal(0, 0.02, (scenarios, 1))
    return common + rng.normal(0.004, 0.02, (scenarios, assets)) * rng.uniform(0.8, 1.4, assets)


@pytest.fixture
def ticks(monkeypatch):
    """A clock that gains a millisecond when it is read, so that a search is the same anywhere."""
    readings = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: next(readings) / 1000)


@pytest.fixture
def tracker(shared_data):
    returns = pd.read_csv(shared_data / "sp500-weekly-prices.csv", index_col=0).pct_change()[1:]
    return returns.drop(columns="Index"), returns["Index"]


def tail_loss(outcomes, tail):
    count = tail * len(outcomes)
    return -np.clip(count - np.arange(len(outcomes)), 0, 1) @ np.sort(outcomes) / count


@pytest.mark.parametrize(
    "rules",
    [
        {"max_assets": 3},
        {"min_position": 0.22},
        {"max_assets": 3, "min_position": 0.3, "bounds": (-0.5, 1)},
        {"max_assets": 2, "bounds": ([0.1, 0, 0, 0, 0, 0, 0], 1)},
        {"max_assets": 2, "bounds": ([0.1, 0.1, 0, 0, 0, 0, 0], 1)},
        {"max_assets": 3, "holdings": [1 / 7] * 7, "turnover": 1.2, "costs": 0.002},
        {"max_assets": 3, "bounds": (-1, 1), "gross": 1.2},
        {"max_assets": 2, "groups": {"g": [0, 1]}, "group_bounds": {"g": (0.3, 0.6)}},
        {"max_assets": 2, "limits": {pr.WorstCase(): 0.047}},
    ],
    ids=lambda rules: "-".join(rules),
)
def test_branching_and_the_milp_prove_the_same_optimum(rules, monkeypatch):
    returns, given = market(4, 50, 7), pr.Constraints(**rules)
    by_milp = pr.minimize_risk(returns, RISK, constraints=given)
    monkeypatch.setattr(search, "MILP_ROWS", 0)
    monkeypatch.setattr(search, "exchanges", lambda *_: ())  # so that branching must find it
    by_branching = pr.minimize_risk(returns, RISK, constraints=given)
    assert by_milp.certificate.ok
    assert by_branching.certificate.ok
    assert by_branching.risk == pytest.approx(by_milp.risk, abs=1e-9)


def test_a_long_table_gets_the_best_pair():
    returns = market(0, 700, 5)

    def least(pair):
        m = len(returns)  # the dual of Rockafellar and Uryasev's LP
        rows, total = np.c_[returns[:, pair].T, [1, 1]], [np.r_[np.ones(m), 0]]
        bounds = [(0, 1 / (0.2 * m))] * m + [(None, None)]
        return -linprog(np.r_[np.zeros(m), -1], rows, [0, 0], total, [1], bounds).fun

    best = pr.minimize_risk(returns, RISK, constraints=pr.Constraints(max_assets=2))
    assert best.certificate.ok
    assert best.risk == pytest.approx(min(map(least, itertools.combinations(range(5), 2))))


def test_a_long_table_shows_a_conflict():
    returns = market(0, 700, 6)
    free, few = (
        pr.minimize_risk(returns, RISK, constraints=pr.Constraints(max_assets=most)).risk
        for most in (None, 2)
    )
    for rules in ({"bounds": (0, 0.3)}, {"limits": {RISK: (free + few) / 2}}):
        with pytest.raises(pr.InfeasibleError) as caught:
            pr.minimize_risk(returns, RISK, constraints=pr.Constraints(**rules, max_assets=2))
        assert "max assets" in caught.value.rules


@pytest.mark.usefixtures("ticks")
def test_branching_cut_short_brackets_the_optimum():
    returns = market(2, 700, 10)
    short, full = (
        pr.minimize_risk(returns, RISK, constraints=pr.Constraints(max_assets=3, time_limit=limit))
        for limit in (0.12, 60)
    )
    assert full.certificate.ok
    assert not short.certificate.ok
    assert short.certificate.lower < full.risk <= short.risk + 1e-12


@pytest.mark.usefixtures("ticks")
def test_exchanges_track_an_index(tracker):
    returns, index = tracker
    rules = pr.Constraints(bounds=(0, 0.1), benchmark_returns=index, max_assets=30, time_limit=0.6)
    best = pr.minimize_risk(returns, pr.Relative(pr.AVaR(tail=0.05)), constraints=rules)
    assert np.count_nonzero(best.weights) == 30
    assert best.weights.between(0, 0.1).all()
    assert tail_loss(returns @ best.weights - index, 0.05) <= 0.0026
    assert not best.certificate.ok


@pytest.mark.usefixtures("ticks")
def test_a_limit_that_rounding_breaks_is_still_met(tracker):
    returns, index = tracker
    rules = pr.Constraints(bounds=(0, 0.1), benchmark_returns=index, max_assets=30, time_limit=0.1)
    limits = {pr.Relative(pr.AVaR(tail=0.05)): 0.005}
    best = pr.maximize_return(returns, limits=limits, constraints=rules)
    assert np.count_nonzero(best.weights) <= 30
    assert tail_loss(returns @ best.weights - index, 0.05) <= 0.005 + 1e-10


@pytest.mark.usefixtures("ticks")
def test_a_convex_rule_that_rounding_breaks_is_still_met(tracker):
    returns, index = tracker
    gaps = returns.sub(index, axis=0)
    centred = (gaps - gaps.mean()).to_numpy() / np.sqrt(len(gaps))
    rules = pr.Constraints(
        convex=lambda w: cp.norm(centred @ w) <= 0.004, max_assets=30, time_limit=0.2
    )
    best = pr.minimize_risk(returns, pr.AVaR(tail=0.05), constraints=rules)
    assert np.count_nonzero(best.weights) <= 30
    assert np.std(returns @ best.weights - index) <= 0.004 * (1 + 1e-6)
