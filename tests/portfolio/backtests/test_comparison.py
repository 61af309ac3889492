import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market

DATES = pd.bdate_range("2020-01-01", periods=170)
R = pd.DataFrame(market(170, 4) + 0.001, DATES, list("ABCD"))
AVAR, FIXED = pr.AVaR(tail=0.2), {"A": 0.6, "B": 0.4, "*": 0}
RATIO = partial(pr.maximize_ratio, risk=AVAR, risk_free="-200%/year")
MEANS = R.rolling(20).mean().dropna().iloc[::7]
walk = partial(pr.backtest, window=60, step="month")


def plain_loop(decide, buy=0.0, sell=0.0):
    """Money in each asset, day by day."""
    money, wealth, path = np.zeros(4), 1.0, [1.0]
    for t in range(60, len(R)):
        if DATES[t].month != DATES[t - 1].month:
            weights = np.asarray(decide(R.iloc[t - 60 : t]), dtype=float)
            trade = weights * wealth - money
            money = weights * (wealth - buy * trade.clip(0).sum() + sell * trade.clip(max=0).sum())
        if money.any():
            money = money * (1 + R.iloc[t].to_numpy())
            path.append(wealth := money.sum())
    return np.array(path)


def test_each_strategy_and_its_figures_match_a_plain_loop():
    capped, view = pr.Constraints(bounds=(0, 0.3)), ["A - B >= 5%/year"]
    strategies = {
        "least": AVAR,
        "capped": partial(pr.minimize_risk, risk=AVAR, constraints=capped),
        "viewed": pr.BacktestStrategy(AVAR, half_life="1 month", views=view),
        "ratio": pr.BacktestStrategy(RATIO, half_life=30, expected_returns=MEANS),
        "fixed": FIXED,
    }
    by_hand = {
        "least": lambda w: pr.minimize_risk(w, AVAR).weights,
        "capped": lambda w: pr.minimize_risk(w, AVAR, constraints=capped).weights,
        "viewed": lambda w: (
            pr.minimize_risk(pr.Scenarios(w).decayed(21).with_views(view), AVAR).weights
        ),
        "ratio": lambda w: (
            RATIO(
                pr.Scenarios(w).decayed(30), expected_returns=MEANS[: w.index[-1]].iloc[-1]
            ).weights
        ),
        "fixed": lambda w: [0.6, 0.4, 0, 0],
    }
    runs = pickle.loads(pickle.dumps(walk(R, strategies, costs=0.001, sell_costs=0.004)))
    assert list(runs.summary) == list(runs) == list(strategies)
    for name, decide in by_hand.items():
        path, own = plain_loop(decide, 0.001, 0.004), runs.summary[name]
        r = path[1:] / path[:-1] - 1
        assert runs[name].history["wealth"].to_numpy() == pytest.approx(path[1:], rel=1e-8)
        assert own["yearly_return"] == pytest.approx(252 * r.mean())
        assert own["yearly_volatility"] == pytest.approx(252**0.5 * r.std(ddof=1))
        assert own["sharpe"] == pytest.approx(252**0.5 * r.mean() / r.std(ddof=1))
        downside = np.mean(r.clip(max=0) ** 2) ** 0.5
        assert own["sortino"] == pytest.approx(252**0.5 * r.mean() / downside)
        assert own["unproved"] == 0


def test_changing_the_future_changes_no_past_decision():
    def weights(returns, means):
        strategies = {
            "table": pr.BacktestStrategy(RATIO, expected_returns=means),
            "function": partial(RATIO, expected_returns=lambda window: window.tail(9).mean()),
            "decayed": pr.BacktestStrategy(AVAR, half_life=20, views=["A >= B"]),
        }
        return pd.concat([run.weights for run in walk(returns, strategies).values()], axis=1)

    def changed(table):
        return table.mask(pd.Series(table.index >= "2020-06-01", table.index), -2 * table, axis=0)

    before, after = weights(R, MEANS), weights(changed(R), changed(MEANS))
    pd.testing.assert_frame_equal(before[:"2020-06-01"], after[:"2020-06-01"])
    assert not np.allclose(before["2020-07-01":], after["2020-07-01":])


@pytest.mark.parametrize(
    ("step", "firsts"), [("quarter", ["04-01", "07-01"]), ("2 months", ["04-01", "06-01", "08-03"])]
)
def test_calendar_steps_hold_from_the_first_row_of_a_period(step, firsts):
    run = walk(R, FIXED, window="3 months", step=step)
    assert run.weights.index.strftime("%m-%d").tolist() == firsts


def test_a_window_keeps_its_year_and_the_ledger_charges_costs_in_full():
    rules = pr.Constraints(costs=0.001, sell_costs=0.003, cost_horizon="1 year")
    target = partial(pr.minimize_risk, risk=AVAR, min_return="-90%/year")
    run = walk(pr.Scenarios(R.to_numpy(), per_year=252), target, step=50, constraints=rules)
    assert run.history["cost"].iloc[0] == pytest.approx(0.001)
    assert run.history["cost"].iloc[50] == pytest.approx(0.002 * run.history["turnover"].iloc[50])
    assert run.history["turnover"].iloc[50] > 0
    undated = walk(R.to_numpy(), lambda returns, constraints: [0.25] * 4, step=50).summary
    assert undated.loc["unproved"].tolist() == [3, 0]
    assert undated.loc[["yearly_return", "sharpe"]].isna().all(axis=None)


def test_a_benchmark_column_and_attributes_of_a_late_listing():
    table = R.assign(C=R["C"].where(DATES[50] <= DATES))
    scores = pd.DataFrame({"esg": [50, 70, 90], "sector": ["x", "x", "Energy"]}, list("ABC"))
    rules = pr.Constraints(
        benchmark_returns="D", attributes=scores, rules=["esg >= 65", "Energy <= 5%"]
    )
    run = walk(table, {"ruled": partial(pr.minimize_risk, risk=AVAR, constraints=rules)})["ruled"]
    assert (run.weights @ scores["esg"] >= 65 - 1e-7).all()
    own, index = run.history["return"], R["D"][run.history.index]
    assert run.history["benchmark_wealth"].iloc[-1] == pytest.approx((1 + index).prod())
    figures = run.summary["portfolio"]
    assert figures["beta"] == pytest.approx(np.polyfit(index, own, 1)[0])
    assert figures["active_return"] == pytest.approx((own - index).mean())
    assert figures["yearly_tracking_error"] == pytest.approx((own - index).std() * 252**0.5)
    assert figures["relative_risk"] == pytest.approx(AVAR(own - index))


@pytest.mark.parametrize(
    ("returns", "objective", "keywords", "message"),
    [
        (pr.Scenarios(R).decayed(20), AVAR, {}, "half_life="),
        (R, RATIO, {"expected_returns": R.mean()}, "function of the window"),
        (R, RATIO, {"expected_returns": MEANS["2020-05-01":]}, "on or before 2020-03-31"),
        (R.to_numpy(), AVAR, {}, "no dates"),
        (R, AVAR, {"step": "year"}, "no year begins"),
        (R, {"odd": "avar"}, {}, "strategy 'odd'"),
        (R, {}, {}, "no strategies"),
    ],
)
def test_refusals(returns, objective, keywords, message):
    with pytest.raises(pr.InputError, match=message):
        walk(returns, objective, **keywords)
