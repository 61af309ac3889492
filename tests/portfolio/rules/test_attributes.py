"""Scores and sectors in rules, against the same rules written out by asset."""

from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pytest

import polyrisk as pr

RISK = pr.AVaR(tail=0.1)
RETURNS = pd.DataFrame(
    np.random.default_rng(0).normal(0.001, [0.005, 0.01, 0.02, 0.02], (80, 4)), columns=[*"ABCD"]
)
COLUMNS = {
    "ticker": [*"DCBAZ"],
    "sector": ["Tech", "Tech", "Energy", "Energy", "Mining"],
    "esg": [90, 70, 50, 30, None],
}
TABLE = pd.DataFrame(COLUMNS).set_index("ticker")
RULES = ["esg >= 60", "Energy <= 35%", "Mining <= 5%"]


def solved(attributes, rules, **more):
    given = pr.Constraints(attributes=attributes, rules=rules, **more)
    return pr.minimize_risk(RETURNS, RISK, constraints=given)


def test_every_container_gives_the_rules_written_out(tmp_path):
    wanted = solved(None, ["30 A + 50 B + 70 C + 90 D >= 60", "A + B <= 0.35"]).weights
    TABLE.to_csv(path := tmp_path / "a.csv", sep=";", decimal=",", na_rep="not rated")
    for given in (TABLE, COLUMNS, TABLE.to_dict(), pl.DataFrame(COLUMNS), path, str(path)):
        assert solved(given, RULES).weights.tolist() == pytest.approx(wanted.tolist())
    capped = solved(TABLE, RULES[:1], group_bounds={"Energy": (None, 0.35)})
    assert capped.weights.tolist() == pytest.approx(wanted.tolist())
    (tmp_path / "m.toml").write_text(f"attributes = 'a.csv'\nrules = {RULES}")
    read = pr.minimize_risk(RETURNS, RISK, constraints=pr.read_mandate(tmp_path / "m.toml"))
    assert read.weights.tolist() == pytest.approx(wanted.tolist())


@pytest.mark.parametrize(
    ("table", "rule", "message"),
    [
        (TABLE.drop("B"), "esg >= 60", "no row for 'B'"),
        (pd.concat([TABLE, TABLE.loc[["B"]]]), "esg >= 60", "more than one row for 'B'"),
        (TABLE.replace(70, np.nan), "esg >= 60", "'esg' is blank for 'C'"),
        (TABLE.replace(70, np.inf), "esg >= 60", "'inf' for 'C'"),
        (TABLE.replace(70, "high"), "esg >= 60", "'high' for 'C'"),
        (TABLE.replace("Tech", " "), "Energy <= 0.5", "'sector' is blank for 'C'"),
        (TABLE, "sector <= 0.5", "column of text"),
        (TABLE.assign(theme="Tech"), "Tech <= 0.5", "sector:Tech or theme:Tech"),
        (TABLE.assign(rating=[*"AABBB"]), "A <= 0.5", "rating:A or asset:A"),
    ],
)
def test_a_fault_is_an_error_only_where_a_rule_meets_it(table, rule, message):
    assert solved(table, ["D <= 0.5"]).certificate.ok
    with pytest.raises(pr.InputError, match=message):
        solved(table, [rule])


def test_full_names_settle_a_clash_and_codes_stay_numbers():
    table = TABLE.assign(rating=[*"AABBB"], code=["1", "1", "2", "2", "2"])
    best = solved(table, ["rating:A >= 0.7", "asset:A <= 0.1", "code:1 <= 1"]).weights
    assert (best["C"] + best["D"], best["A"]) == pytest.approx((0.7, 0.1))


def test_conflicts_name_the_rules():
    with pytest.raises(pr.InfeasibleError) as raised:
        solved(TABLE, ["esg >= 80", "Energy >= 50%"])
    assert {"esg >= 80", "Energy >= 50%"} <= set(raised.value.rules)


def test_a_backtest_keeps_the_rules_before_an_asset_lists():
    late = RETURNS.copy()
    late.iloc[:30, 1] = np.nan
    rules = pr.Constraints(attributes=TABLE, rules=[*RULES, "B <= 0.5"])
    weights = pr.backtest(late, RISK, window=20, step=20, constraints=rules).weights
    assert (weights @ TABLE["esg"][weights.columns] >= 60 - 1e-9).all()
    assert weights["B"].iloc[0] == 0
    assert (weights["A"] + weights["B"] <= 0.35 + 1e-9).all()


def test_a_plan_keeps_the_rules_at_every_node():
    tree = pr.tree_from_history(RETURNS, branching=[6, 6])
    rules = pr.Constraints(attributes=TABLE, rules=RULES)
    held = pr.plan_portfolio(tree, RISK, constraints=rules).holdings
    assert (held @ TABLE["esg"][held.columns] >= (60 - 1e-7) * held.sum(axis=1)).all()
    with pytest.raises(pr.InputError, match="sell_costs"):
        pr.plan_portfolio(tree, RISK, constraints=replace(rules, sell_costs=0.01))


@pytest.mark.parametrize("value", [1, 5e6])
def test_market_value_is_the_budget_of_a_book(value):
    """D is a future on the benchmark and A is cash, so together they match it exactly."""
    returns = RETURNS.assign(A=0.0)
    rules = pr.Constraints(
        budget=None,
        bounds=(None, None),
        attributes={"market_value": {"A": 1, "B": 1, "C": 1, "D": 0}},
        rules=[f"market_value = {value}"],
        benchmark_returns=returns["D"],
    )
    best = pr.minimize_risk(returns, pr.Relative(RISK), constraints=rules)
    assert best.certificate.ok
    assert (best.weights / value).tolist() == pytest.approx([1, 0, 0, 1], abs=1e-9)
    ratio = pr.maximize_ratio(
        returns, RISK, risk_free=1e-4, constraints=replace(rules, gross=3 * value)
    )
    assert ratio.ratio == pytest.approx((ratio.expected_return - 1e-4 * value) / ratio.risk)


@pytest.mark.parametrize(
    "text",
    [
        "ticker,sector\nA,Energy\nB,Energy\nC,Tech\nD,Tech\n",
        "ticker;sector;esg\r\nA;Energy;\r\nB;Energy;1,5\r\nC;Tech;2\r\nD;Tech;3\r\n\r\n",
    ],
)
def test_a_file_needs_no_number_in_its_first_row(text, tmp_path):
    (path := tmp_path / "a.csv").write_text(text, newline="")
    best = solved(path, ["Energy <= 35%"]).weights
    assert best["A"] + best["B"] == pytest.approx(0.35)
