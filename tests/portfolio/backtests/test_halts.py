"""Backtests through halts, against a plain loop over shares."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.cli.app import run as command
from polyrisk.data.synthetic import market

MISREAD = Path(__file__).parents[2] / "data" / "inputs" / "misread"
DATES = pd.bdate_range("2020-01-01", periods=91)
PRICES = pd.DataFrame(100 * np.cumprod(1 + market(91, 3), axis=0), DATES, list("ABC"))
PRICES.iloc[42:58, 1] = PRICES.iloc[55, 2] = PRICES.iloc[71, 0] = np.nan
AVAR = pr.AVaR(tail=0.1)


def walk(prices=PRICES, objective=AVAR, **options):
    returns = pr.read_returns(io.StringIO(prices.to_csv()), whole_history=True)
    return pr.backtest(returns, objective, window=30, step=5, **options)


def by_hand(wanted):
    """Every five days, the money that is not in halted shares is split as wanted."""
    last, shares, cash, path = PRICES.ffill().to_numpy(), np.zeros(3), 1.0, []
    for day in range(30, 90):
        if day % 5 == 0:
            free = PRICES.iloc[day].notna().to_numpy()
            money, split = cash + shares[free] @ last[day, free], wanted(DATES[day + 1])[free]
            shares[free], cash = money * split / (split.sum() or 1) / last[day, free], 0
        path.append(shares @ last[day + 1])
    return path


@pytest.mark.parametrize("rules", [None, pr.Constraints(turnover=0.2)])
def test_wealth_follows_the_shares(rules):
    run = walk(constraints=rules)
    assert run.history.index.equals(DATES[31:])
    own = by_hand(lambda date: run.weights.loc[date].to_numpy())
    assert run.history["wealth"].tolist() == pytest.approx(own)
    assert run.equal["wealth"].tolist() == pytest.approx(by_hand(lambda date: np.ones(3)))
    assert run.weights.sum(axis=1).tolist() == pytest.approx([1] * 12)


def test_fixed_weights_yield_to_a_halt():
    fixed = np.array([0.2, 0.5, 0.3])
    ruled = walk(constraints=pr.Constraints(bounds=(fixed, fixed)))
    for run in (ruled, walk(objective=lambda returns, constraints: fixed)):
        assert run.history["wealth"].tolist() == pytest.approx(by_hand(lambda date: fixed))
    assert "no way to keep the rules" in ruled.notes[-1]


def test_the_others_keep_their_bounds_around_a_halt():
    run = walk(constraints=pr.Constraints(bounds=(0.1, 0.5)))
    assert run.weights[["A", "C"]][:5].stack().between(0.1 - 1e-9, 0.5 + 1e-9).all()
    assert "rules at '2020-03-19'. " in run.notes[-1]  # the one day on which only A trades


def test_no_decision_knows_how_a_halt_ends():
    other = PRICES.copy()
    other.iloc[51:] *= [1.1, 0.8, 1.2]
    other.iloc[58:66, 1] = np.nan
    one, two = walk(), walk(other)
    assert one.weights[: DATES[51]].equals(two.weights[: DATES[51]])
    assert one.history[: DATES[50]].equals(two.history[: DATES[50]])


def test_a_halted_asset_does_not_look_like_cash():
    seen = []
    walk(objective=lambda returns, constraints: seen.append(returns) or [0.4, 0.3, 0.3])
    window = next(one for one in seen if one.index[-1] == DATES[60])
    assert len(window) == 30
    assert window.B[DATES[42] : DATES[57]].std() > 0.3 * window.B[: DATES[41]].std()
    assert (1 + window.B).prod() == pytest.approx(PRICES.B.iloc[60] / PRICES.B.iloc[30])


def test_a_blank_in_an_asset_that_is_not_held_loses_no_day(capsys):
    path, mandate = MISREAD / "returns-one-blank.csv", MISREAD / "alpha-only.toml"
    flags = ["--window", "30", "--step", "5", "--mandate", str(mandate), "--json"]
    assert command(["backtest", str(path), *flags]) == 0
    wealth = json.loads(capsys.readouterr().out)["summary"]["portfolio"]["final_wealth"]
    rules = pr.Constraints(bounds={"ALPHA": (1, 1), "*": (0, 0)})
    frame = pd.read_csv(path, index_col=0, parse_dates=True)
    run = pr.backtest(frame, AVAR, window=30, step=5, constraints=rules)
    assert [wealth, run.history["wealth"].iloc[-1]] == pytest.approx([0.978687] * 2, abs=1e-6)
