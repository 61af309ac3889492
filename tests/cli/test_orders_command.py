"""From a broker's export to the order list, its page and its audit."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr

SOLVE = "solve prices.csv --holdings broker.csv --mandate m.toml --orders orders.csv"


@pytest.fixture(autouse=True)
def files(cli):
    steps = np.random.default_rng(0).normal(0, 0.01, (60, 3))
    dates = pd.bdate_range("2024-01-01", periods=60, name="date")
    pd.DataFrame(50 * np.exp(steps.cumsum(0)), dates, ["A", "B", "=C"]).to_csv("prices.csv")
    Path("broker.csv").write_text("Symbol,Quantity,Price\nA,200.5,40\nB,0,70\nCash,500,1\n")
    Path("m.toml").write_text("bounds = [0, 0.4]\ncosts = 0.001\n")


def test_the_list_adds_up_at_the_exports_prices(cli):
    result = cli(f"{SOLVE} --lot B=10,*=1")
    sheet = pd.read_csv("orders.csv", index_col="asset")
    assert list(sheet) == ["side", "shares", "price", "money", "cost", "cash_left"]
    assert sheet["side"].to_dict() == {"A": "sell", "B": "buy", "'=C": "buy"}
    assert (*sheet.loc[["A", "B"], "price"], sheet.loc["B", "shares"] % 10) == (40, 70, 0)
    money = sheet["shares"] * sheet["price"]
    flows = money * np.where(sheet["side"] == "buy", -1.001, 0.999)
    assert sheet["cash_left"].tolist() == pytest.approx((500 + flows.cumsum()).tolist(), abs=1e-5)
    assert sheet["cash_left"].min() >= 0
    for words in (
        "Risk before",
        "Risk at the optimum",
        "Risk after rounding",
        "Every rule is kept",
    ):
        assert words in result.out


def test_a_broken_rule_is_named(cli):
    assert "The orders break 'bounds: A'" in cli(f"{SOLVE} --min-trade 9000").err


@pytest.mark.parametrize("field", ["trade", "cost", "weight", "shares_before"])
def test_the_audit_repeats_the_arithmetic(cli, field):
    cli(f"{SOLVE} -o result.json")
    stored, returns = json.loads(Path("result.json").read_text()), pr.read_returns("prices.csv")
    assert pr.audit(stored, returns).ok
    stored["orders"]["assets"]["B"][field] += 1
    assert [f.topic for f in pr.audit(stored, returns).findings if f.verdict == "failed"] == [
        "orders"
    ]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve prices.csv --orders orders.csv", "what the account is worth"),
        ("solve prices.csv --lot 10", "it is for --orders"),
        ("solve prices.csv --holdings broker.csv --orders broker.csv", "would replace an input"),
    ],
)
def test_misuse_is_refused(cli, command, message):
    result = cli(command)
    assert (result.code != 0, Path("orders.csv").exists()) == (True, False)
    assert message in result.err


def test_a_page_lists_the_orders():
    returns = pr.read_returns("prices.csv")
    best = pr.minimize_risk(returns, pr.AVaR())
    orders = pr.read_account("broker.csv", returns).orders(best)
    assert "Risk after rounding" in pr.html_report(best, orders=orders)
