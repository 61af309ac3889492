"""In `bet.csv`, a weight a on A earns 0.025 a on average, and loses 0.04 a at worst."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.cli import output

BET = "bet.csv --risk worst-case"


@pytest.fixture(autouse=True)
def _files(cli):
    Path("bet.csv").write_text("day,A,B\nmon,0.09,0\ntue,-0.04,0\n")


@pytest.mark.parametrize(
    ("flags", "weight"),
    [
        ("--risk worst-case --limit 0.01", 0.25),
        ("--limit worst-case=1%", 0.25),
        ("--limit avar:0.5=0.02 --limit worst-case=0.03", 0.5),
        ("--limit mean-avar:0.5:0.5=0.003", 0.4),
    ],
)
def test_the_greatest_return_meets_its_limits(cli, flags, weight):
    found = cli(f"solve bet.csv --objective return --json {flags}").json
    assert found["weights"]["A"] == pytest.approx(weight)
    assert found["objective"] == "expected return"
    assert found["certificate"]["upper"] == pytest.approx(0.025 * weight)


def test_a_limit_has_its_slack_and_price(cli):
    line = f"solve {BET} --objective return --limit 0.01"
    rule = {"value": 0.01, "lower": None, "upper": 0.01, "slack": 0, "price": 0.025 / 0.04}
    assert cli(f"{line} --json").json["rules"]["WorstCase()"] == pytest.approx(rule)
    out = cli(line).out
    assert re.search(r"WorstCase\(\) +0.01 +<= 0.01 +0 +0.625\n", out)
    assert "has an expected return above 0.0062500000" in out


def test_solve_and_frontier_agree_on_the_best_ratio(cli):
    pr.sample_returns().iloc[:150].to_csv("short.csv")
    solved = cli("solve short.csv --objective ratio --risk-free 0.0001 --json").json
    assert solved["ratio"] == pytest.approx((solved["expected_return"] - 0.0001) / solved["risk"])
    traced = cli("frontier short.csv --tolerance 0 --risk-free 0.0001 --json").json
    assert traced["best_ratio"]["ratio"] == pytest.approx(solved["ratio"])
    assert re.search(r"Ratio +0\.625000", cli(f"solve {BET} --objective ratio").out)


def test_trades_and_turnover_come_from_the_mandate(cli):
    Path("m.toml").write_text("holdings = {A = 1, B = 0}\nturnover = 0.5\ncosts = 0.001\n")
    found = cli(f"solve {BET} --mandate m.toml --json").json
    trade = {"holding": 1, "weight": 0.75, "trade": -0.25, "cost": 0.00025}
    assert found["trades"]["A"] == pytest.approx(trade)
    assert found["rules"]["turnover"]["price"] == pytest.approx(0.001 - 0.04 / 2)
    assert re.search(r"A +100.00% +-25.00% +75.00%", cli(f"solve {BET} --mandate m.toml").out)


@pytest.mark.parametrize(
    ("flags", "weights", "overrides"),
    [
        ("", (0.5, 0.5), False),
        ("--max-weight 0.9", (0.6, 0.4), True),
        ("--max-weight 0.9 --limit worst-case=1", (0.7, 0.3), True),
        ("--limit avar=0.01", (0.25, 0.75), False),
        ("--budget 0.6", (0.3, 0.3), True),
    ],
)
def test_flags_amend_the_mandate(cli, flags, weights, overrides):
    limit = '[[limits]]\nrisk = "worst-case"\nmax = 0.024\n'
    Path("m.toml").write_text(f"[bounds]\nA = [0, 0.5]\nB = [0.3, 1]\n{limit}")
    run = cli(f"solve bet.csv --objective return --mandate m.toml --json {flags}")
    assert tuple(run.json["weights"].values()) == pytest.approx(weights)
    assert ("overrides m.toml" in run.err) == overrides


@pytest.mark.parametrize(
    ("flags", "weight"),
    [
        ("--risk worst-case --relative", 0.3),
        ("--objective return --limit relative:worst-case=0.004", 0.4),
    ],
)
def test_risk_can_be_relative_to_the_benchmark(cli, flags, weight):
    Path("m.toml").write_text("benchmark = {A = 0.3, B = 0.7}\n")
    found = cli(f"solve bet.csv --mandate m.toml --json {flags}").json
    assert found["weights"]["A"] == pytest.approx(weight)
    assert found["measure"] == "Relative(WorstCase())"


def test_a_search_out_of_time_states_its_gap(cli):
    returns = np.random.default_rng(0).normal(0, 0.01, (200, 12))
    pd.DataFrame(returns).add_prefix("A").to_csv("many.csv", index=False)
    Path("m.toml").write_text("max_assets = 3\ntime_limit = 0\n")
    certificate = cli("solve many.csv --mandate m.toml --json").json["certificate"]
    code, out, _ = cli("solve many.csv --mandate m.toml")
    assert (code, certificate["ok"]) == (0, False)
    assert "Not proved optimal. The search reached its time limit." in out
    assert f"may be better by up to {certificate['gap']:.3g}" in out


@pytest.mark.parametrize("choice", ["--at-return 0.00625", "--at-risk 0.01"])
def test_a_frontier_gives_its_corners_points_and_choice(cli, choice):
    found = cli(f"frontier {BET} --points 3 --json {choice}").json
    assert [corner["risk"] for corner in found["corners"]] == pytest.approx([0, 0.04])
    assert [point["weights"]["A"] for point in found["points"]] == pytest.approx([0, 0.5, 1])
    assert found["chosen"]["weights"]["A"] == pytest.approx(0.25)
    assert (found["ray"], found["settings"]["points"], found["format_version"]) == (None, 3, 1)


def test_the_trade_off_weight_picks_a_corner(cli):
    for weight, held in ((0, 1), (0.3, 1), (0.5, 0)):  # they tie at 0.025 / 0.065
        chosen = cli(f"frontier {BET} --json --at-weight {weight}").json["chosen"]
        assert chosen["weights"]["A"] == pytest.approx(held)


def test_a_frontier_reports_its_ray_and_a_missing_ratio(cli):
    ray = cli(f"frontier {BET} --min-weight none --json").json["ray"]
    assert (ray["risk"], ray["weights"]["A"]) == pytest.approx((1.6, 40))
    assert "adds 1.6 of risk" in cli(f"frontier {BET} --min-weight none").out
    code, out, _ = cli(f"frontier {BET} --risk-free 0.5")
    assert code == 0
    assert "No portfolio beats the risk-free rate of 0.5" in out


def test_only_a_long_run_logs_its_progress(cli, monkeypatch):
    assert "Tracing" not in cli("frontier --tolerance 0.1").err
    monkeypatch.setattr(output, "QUIET_SECONDS", 0)
    run = cli("frontier --tolerance 0.1 --json")
    assert "Tracing: 100%" in run.err
    assert run.json["corners"]


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("solve --risk-free 0", 2, "--risk-free would have no effect"),
        ("solve --objective ratio --min-return 0", 2, "--min-return would have no effect"),
        ("solve --objective return --tail 0.1 --limit avar=1", 2, "--tail would have no effect"),
        ("solve --relative", 2, "--mandate"),
        ("solve --limit much", 2, "--limit much"),
        ("solve --limit avra=1", 2, "did you mean 'avar'"),
        ("solve --limit worst-case:0.1=1", 2, "write worst-case=LIMIT"),
        ("solve --limit 1 --limit avar:0.05=2", 2, "a limit already"),
        ("solve --mandate absent.toml", 2, "absent.toml"),
        ("solve --objective ratio --risk-free 1", 3, "no portfolio beats"),
        ("frontier --at-risk 0 --at-weight 0", 2, "give one"),
        ("frontier --at-risk nan", 2, "--at-risk"),
        ("frontier --points 0", 2, "--points"),
        ("frontier --tolerance -1", 2, "--tolerance"),
        ("frontier bet.csv --at-return 1", 3, "the frontier reaches"),
    ],
)
def test_a_mistake_gets_its_exit_code_and_cause(cli, line, code, cause):
    run = cli(line)
    assert (run.code, run.out) == (code, "")
    assert cause in run.err
