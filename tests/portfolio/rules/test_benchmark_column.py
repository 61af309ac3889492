"""A benchmark that is named, against the same one given as a series."""

import json

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.cli.main import main
from polyrisk.sklearn import RiskOptimizer

RISK = pr.Relative(pr.AVaR(tail=0.1))
STEPS = np.random.default_rng(1).normal(0, 0.01, (121, 4))
DATES = pd.bdate_range("2024-01-01", periods=121, name="date")
PRICES = pd.DataFrame(100 * np.cumprod(1 + STEPS, 0), DATES, ["A", "Index", "B", "Fund"])
RETURNS = PRICES.pct_change().dropna()


def against(benchmark):
    return pr.Constraints(benchmark_returns=benchmark)


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PRICES[::-1].to_csv("p.csv")
    return "p.csv"


@pytest.mark.parametrize(
    "weights",
    [
        lambda r, c: pr.minimize_risk(r, RISK, constraints=c).weights,
        lambda r, c: pr.minimize_risk(r[::-1], RISK, constraints=c).weights,
        lambda r, c: pr.minimize_risk(pr.Scenarios(r).over(5), RISK, constraints=c).weights,
        lambda r, c: pr.efficient_frontier(r, RISK, constraints=c).weights,
        lambda r, c: pr.evaluate(r, RISK, {"*": 1 / 3}, c).contributions,
        lambda r, c: pr.backtest(r, RISK, window=40, step=30, constraints=c).weights,
        lambda r, c: pr.bootstrap(r, RISK, resamples=3, constraints=c).weights,
        lambda r, c: RiskOptimizer(RISK, c).fit(r).predict(r),
    ],
)
def test_a_column_or_an_index_that_was_set_aside_is_its_series(weights, path):
    wanted = weights(RETURNS[10:].drop(columns="Index"), against(RETURNS["Index"]))
    for table in (RETURNS[10:], pr.read_returns(path)[10:]):
        np.testing.assert_allclose(weights(table, against("Index")), wanted, atol=1e-8)


def test_an_index_in_percent_and_in_stress_rows(tmp_path):
    (100 * RETURNS).to_csv(tmp_path / "r.csv")
    table = pr.Scenarios(pr.read_returns(tmp_path / "r.csv", units="percent"))
    crash = {"A": -0.1, "B": -0.1, "Fund": -0.1}
    stressed = table.with_stress({"crash": crash | {"Index": -0.3}}, probability=0.01)
    found = pr.evaluate(stressed, RISK, [1, 0, 0], against("Index")).outcomes
    np.testing.assert_allclose(found, [*(RETURNS["A"] - RETURNS["Index"]), 0.2], atol=1e-12)
    with pytest.raises(pr.InputError, match="'Index' has no value in a stress"):
        pr.evaluate(
            table.with_stress({"crash": crash}, probability=0.01), RISK, [1, 0, 0], against("Index")
        )


def test_a_resampled_table_does_not_keep_a_daily_index(path):
    weekly = pr.read_returns(path).resample("W-FRI").sum()[:-1]
    with pytest.raises(pr.InputError, match="'Index'"):
        pr.minimize_risk(weekly, RISK, constraints=against("Index"))


def test_a_file_wins_over_a_column(path, tmp_path):
    (tmp_path / "m.toml").write_text('benchmark_returns = "Fund"')
    assert pr.read_mandate("m.toml").benchmark_returns == "Fund"
    PRICES["B"].to_csv("Fund")
    np.testing.assert_allclose(pr.read_mandate("m.toml").benchmark_returns, RETURNS["B"])


@pytest.mark.parametrize("command", ["solve", "frontier"])
def test_a_stored_result_holds_every_rule_and_is_audited(command, path, tmp_path, capsys):
    (tmp_path / "a.csv").write_text("asset,sector,esg\nA,Tech,80\nB,Energy,40\nZ,Mining,\n")
    (tmp_path / "m.toml").write_text('rules = ["esg >= 70", "Mining <= 5%"]')
    flags = "--benchmark Fund --relative --mandate m.toml --attributes a.csv --holdings *=0.5"
    flags += " --costs 1% --sell-costs 0.2% --turnover 0.9 --json"
    assert main([command, path, *flags.split()]) == 0
    assert "held for one period" in capsys.readouterr().err
    assert main([command, path, *flags.split(), "--cost-horizon", "1 year"]) == 0
    out, err = capsys.readouterr()
    assert "held for one period" not in err
    (tmp_path / "a.csv").unlink()
    assert pr.audit(json.loads(out), table := pr.read_returns(path)).ok
    assert pr.audit(json.loads(out), table.assign(Fund=table["A"])).verdict == "failed"
    for key, value in (
        ("cost_horizon", 21),
        ("attributes", {"esg": {"A": 60, "B": 40}, "x": {"A": "u", "B": "u", "Z": "Mining"}}),
    ):
        result = json.loads(out)
        result["problem"]["constraints"][key] = value
        assert pr.audit(result, table).verdict == "failed"
