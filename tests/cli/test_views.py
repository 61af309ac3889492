import copy
from pathlib import Path

import pytest

import polyrisk as pr

R = pr.sample_returns().iloc[:300, :4].set_axis(["A", "B", "C", "Index"], axis=1)
VIEW = "A - B >= 2%/year"
FLAGS = "--horizon month --half-life 200 --means C=6%/year --stress s.csv --stress-probability 1%"


@pytest.fixture
def run(cli):
    R.to_csv("r.csv")
    Path("s.csv").write_text("scenario,Index,C,B,A\ncrash,-15%,-10%,-20%,-30%\n")
    return lambda line: cli(f"{line} r.csv --per-year 52 {FLAGS}", "--view", VIEW)


def table():
    s = pr.Scenarios(pr.read_returns("r.csv"), per_year=52).over(4).decayed(200)
    crash = {"crash": {"A": -0.3, "B": -0.2, "C": -0.1, "Index": -0.15}}
    return s.with_means({"C": 0.06 / 13}).with_views(VIEW).with_stress(crash, probability=0.01)


@pytest.mark.parametrize("more", ["", "--benchmark Index --relative"])
def test_a_result_is_audited_from_the_file_alone(run, cli, more):
    result = run(f"solve --json -o out.json --min-return 4%/year {more}").json
    assert result["problem"]["min_return"] == pytest.approx(0.04 / 13)
    Path("s.csv").unlink()
    assert cli("audit out.json r.csv").code == 0
    assert pr.audit(result, table()).verdict == "passed"
    assert pr.audit(result, table().decayed(50)).verdict == "failed"
    changes = [{"rows": 5}, {"half_life": 90}, {"means": {"C": 0}}, {"views": ["A >= 1%"]}]
    for k, change in enumerate([*changes, {"probability": 0.02}]):
        altered = copy.deepcopy(result)
        altered["problem"]["steps"][k] |= change
        assert pr.audit(altered, pr.read_returns("r.csv")).verdict == "failed"


def test_every_command_takes_the_flags(run, cli):
    s = table()
    assert run("solve --json").json["risk"] == pytest.approx(pr.minimize_risk(s, pr.AVaR()).risk)
    assert run("risk --json").json["risk"] == pytest.approx(pr.evaluate(s, pr.AVaR(), 1 / 3).risk)
    assert run("verify").code == run("report").code == 0
    assert run("frontier -o f.json --risk-free 1%/year --at-return 3%/year").code == 0
    assert cli("audit f.json r.csv").code == 0


def test_yearly_rates_in_files_and_bare_ones(run, cli):
    Path("m.csv").write_text("asset,mean\nA,5.2%/year\nB,0.1%\nC,0.052/year\n")
    for flag in ("--expected-returns", "--means"):
        found = cli(f"risk r.csv --per-year 52 --json {flag} m.csv").json
        assert found["expected_return"] == pytest.approx(0.001)
    assert "7%/year" in cli("solve r.csv --min-return 7%").err
    assert "--per-year" in cli("solve two.csv --min-return 7%/year").err
    assert "overlap" in cli("solve r.csv --horizon 4 --bootstrap 5").err
