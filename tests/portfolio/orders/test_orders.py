"""Orders against a plain enumeration of every rounding, and on awkward accounts."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr

NAMES = ["A", "B", "C"]
RISK = pr.AVaR(tail=0.25)


def market(seed, rows=20, names=NAMES):
    draws = np.random.default_rng(seed).normal(0.004, 0.02, (rows, len(names)))
    return pd.DataFrame(draws, columns=names)


def every_rounding(shares, prices, lots, min_trade, floor, reach):
    options = []
    for held, price, lot in zip(shares, prices, lots, strict=True):
        most = int(reach / price / lot) + 1
        trades = {k * lot for k in range(-most, most + 1)} | {-held}
        allowed = [t for t in trades if t == 0 or abs(t) * price >= min_trade]
        options.append([t for t in allowed if floor <= (held + t) * price <= reach])
    return np.array(list(itertools.product(*options)))


def case(seed):
    """An account, a result, and by how much weights w and trades t break its rules."""
    rng, returns = np.random.default_rng(seed), market(seed)
    prices = rng.uniform(20, 90, 3).round(2)
    shares = rng.integers(0, 7, 3) + rng.choice([0, 0, 0.5], 3)
    account = pr.Account(
        shares=dict(zip(NAMES, shares, strict=True)),
        prices=dict(zip(NAMES, prices, strict=True)),
        cash=round(rng.uniform(30, 200), 2),
    )
    table, up = returns.to_numpy(), lambda x: np.maximum(x, 0)

    def avar(w):
        return -np.sort(w @ table.T, axis=1)[:, :5].mean(axis=1)

    limit = 1.3 * abs(pr.minimize_risk(returns, RISK).risk)
    turnover = 1.25 - account.weights.sum()
    rules, excess = [
        ({}, lambda w, t: 0 * w[:, 0]),
        ({"bounds": (0, 0.4)}, lambda w, t: up(w - 0.4).sum(1)),
        ({"rules": ["A + B >= 0.8"]}, lambda w, t: up(0.8 - w[:, :2].sum(1))),
        ({"turnover": turnover}, lambda w, t: up(abs(t).sum(1) - turnover)),
        ({"max_assets": 2}, lambda w, t: up((w != 0).sum(1) - 2)),
        ({"min_position": 0.3}, lambda w, t: (up(0.3 - w) * (w != 0)).sum(1)),
        ({"limits": {RISK: limit}}, lambda w, t: up(avar(w) - limit)),
        ({"rules": ["A = 0.3"]}, lambda w, t: abs(w[:, 0] - 0.3)),
        (
            {"bounds": (-1, 1), "gross": 1.4},
            lambda w, t: up(abs(w).sum(1) - 1.4) + up(abs(w) - 1).sum(1),
        ),
    ][kind := seed % 9]
    constraints = pr.Constraints(holdings=account, **rules)
    if kind in (6, 8):
        best = pr.maximize_return(returns, constraints=constraints)
    else:
        best = pr.minimize_risk(returns, RISK, constraints=constraints)
    return account, best, excess, -account.value * (kind == 8)


@pytest.mark.parametrize("seed", range(63))
def test_orders_are_the_best_of_every_rounding(seed):
    account, best, excess, floor = case(seed)
    rng, value = np.random.default_rng([seed, 1]), account.value
    lots, least = rng.choice([1, 1, 2, 3], 3), rng.choice([0, 60, 110])
    buy, sell = rng.choice([0, 0.01, 0.03], 2)
    orders = account.orders(best, lot=lots, min_trade=least, costs=buy, sell_costs=sell)

    shares, prices = account.shares.to_numpy(), account.prices.to_numpy()
    trades = every_rounding(shares, prices, lots, least, floor, 1.5 * value)
    money, after = trades * prices, (shares + trades) * prices
    costs = (abs(money) * np.where(money > 0, buy, sell)).sum(1)
    cash, weights = account.cash - money.sum(1) - costs, after / (value - costs)[:, None]
    broken = np.where(cash >= -1e-9, excess(weights, money / value) * (value - costs), np.inf)
    distance = abs(after / value - best.weights.to_numpy()).sum(1)
    (ours,) = np.flatnonzero((trades == orders.trades.to_numpy()).all(1))
    assert broken[ours] == pytest.approx(broken.min(), abs=1e-6)
    assert orders.distance == pytest.approx(distance[broken <= broken.min() + 1e-7].min())
    assert orders.cash == pytest.approx(cash[ours])
    assert orders.weights.to_numpy() == pytest.approx(weights[ours])
    assert orders.breaches.empty == (broken[ours] < 1e-7)
    assert orders.proved


def test_an_odd_lot_is_sold_entirely_and_unnamed_holdings_go():
    account = pr.Account(shares={"A": 137.25}, prices={"A": 10, "B": 3})
    orders = account.orders({"B": 1}, lot=100)
    assert orders.trades.to_dict() == {"A": -137.25, "B": 400}
    assert orders.cash == 172.5


def test_the_last_cent_is_spent_and_no_more():
    for cash, bought in ((0.3, 3), (0.3 - 1e-10, 2)):
        orders = pr.Account(shares={}, prices={"A": 0.1}, cash=cash).orders({"A": 1})
        assert (orders.trades["A"], orders.cash >= 0) == (bought, True)


def test_a_huge_account_is_rounded_to_the_share():
    account = pr.Account(shares={}, prices={"A": 1.0, "B": 3.0}, cash=3e9)
    assert account.orders({"A": 0.5, "B": 0.5}).trades.tolist() == pytest.approx(
        [1.5e9, 5e8], abs=3
    )


def test_a_debt_is_paid_and_a_short_sale_is_made():
    account = pr.Account(values={"A": 1200}, prices={"A": 10, "B": 20}, cash=-200)
    orders = account.orders({"A": 1.4, "B": -0.4})
    assert (orders.trades.to_dict(), orders.cash) == ({"A": 20, "B": -20}, 0)


def test_orders_never_borrow():
    with pytest.warns(pr.DataWarning, match="never borrow"):
        orders = pr.Account(shares={}, prices={"A": 10}, cash=100).orders({"A": 1.5})
    assert orders.trades["A"] == 10


@pytest.mark.parametrize(
    ("weights", "keywords", "message"),
    [
        ({"B": 1}, {}, "no price for 'B'"),
        ({"A": 100}, {}, "fractions"),
        ({"A": 1}, {"lot": 0}, "lot of 'A' is 0"),
        ({"A": 1}, {"costs": 5}, "cost of 'A' is 5"),
        ({"A": 1}, {"min_trade": -1}, "min_trade"),
        ({"A": 1}, {"returns": market(0)}, "carry no measure"),
    ],
)
def test_bad_input_is_named(weights, keywords, message):
    with pytest.raises(pr.InputError, match=message):
        pr.Account(shares={"A": 3}, prices={"A": 10}).orders(weights, **keywords)


ACCOUNT = pr.Account(shares={"A": 100}, prices={"A": 51, "B": 37, "C": 83}, cash=900)


def test_a_result_carries_its_costs_and_returns_through_a_pickle():
    returns = market(1)
    rules = pr.Constraints(holdings=ACCOUNT, costs=0.002, sell_costs=0.004, cost_horizon=50)
    best = pickle.loads(pickle.dumps(pr.minimize_risk(returns, RISK, constraints=rules)))
    orders = pickle.loads(pickle.dumps(ACCOUNT)).orders(best)
    assert orders.costs.tolist() == pytest.approx(
        (orders.money.abs() * np.where(orders.trades > 0, 0.002, 0.004)).tolist()
    )
    charge = orders.costs.sum() / (6000 - orders.costs.sum()) / 50
    after = RISK(returns @ orders.weights) + charge
    assert charge > 0
    assert orders.risks.tolist() == pytest.approx([RISK(returns["A"] * 0.85), best.risk, after])


def test_a_large_table_is_not_kept_but_can_be_given():
    returns = market(2, rows=70_000)
    best = pr.minimize_risk(returns, RISK)
    assert best.aim.table.values.size == 0
    assert np.isnan(ACCOUNT.orders(best).risks["after"])
    orders = ACCOUNT.orders(best, returns=returns[NAMES[::-1]])
    assert orders.risks["after"] == pytest.approx(RISK(returns @ orders.weights))
    with pytest.raises(pr.InputError, match="give the table that was solved"):
        ACCOUNT.orders(best, returns=2 * returns)


def test_a_result_without_its_rules_keeps_its_bounds():
    best = pr.minimize_risk(market(3), RISK, constraints=pr.Constraints(bounds=(0, 0.34)))
    assert ACCOUNT.orders(best.weights, lot=5).weights.max() > 0.34
    assert ACCOUNT.orders(replace(best, aim=None), lot=5).weights.max() <= 0.34


def test_a_limit_on_a_large_table_is_kept_from_the_columns_held():
    returns = market(2, rows=55_000, names=[*NAMES, "D"]) + np.array([0.01, 0, 0, -0.05])
    best = pr.maximize_return(returns, limits={RISK: 0.009})
    assert best.aim.table.values.shape == (55_000, 3)
    kept, plain = (
        max(RISK(returns @ ACCOUNT.orders(aim, lot=k).weights) for k in range(9, 40, 2))
        for aim in (best, best.weights)
    )
    assert kept <= 0.009 < plain


def test_a_budget_in_money_gives_the_same_orders():
    returns = market(4)
    shares, money = (
        pr.minimize_risk(returns, RISK, constraints=pr.Constraints(budget=b, bounds=(0, 0.4 * b)))
        for b in (1, 6000)
    )
    assert ACCOUNT.orders(money).trades.equals(ACCOUNT.orders(shares).trades)


def test_a_convex_rule_is_kept_or_said_to_be_unchecked():
    cp = pytest.importorskip("cvxpy")
    rules = pr.Constraints(convex={"spread": lambda w: cp.norm(w) <= 0.62})
    best = pr.maximize_return(market(5), constraints=rules)
    kept = [np.linalg.norm(ACCOUNT.orders(best, lot=k).weights) for k in (1, 4, 6, 7)]
    plain = [np.linalg.norm(ACCOUNT.orders(best.weights, lot=k).weights) for k in (1, 4, 6, 7)]
    assert max(kept) <= 0.62 < max(plain)
    with pytest.warns(pr.DataWarning, match="could not be checked against 'spread'"):
        ACCOUNT.orders(pickle.loads(pickle.dumps(best)))
