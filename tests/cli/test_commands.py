import re
from decimal import Decimal
from pathlib import Path

import pytest

import polyrisk as pr
from polyrisk.cli.flags.measures import MEASURES


def test_the_result_goes_to_stdout_and_notes_to_stderr(cli, shared_data):
    code, out, err = cli("solve", shared_data / "ff49-weekly-returns.csv")
    assert code == 0
    assert re.search(r"Risk +0\.0379373048\n", out)
    assert "Optimal." in out
    assert "Assumed" not in out
    assert err == "Assumed returns: 2,325 returns for 49 assets, in fractions.\n"


@pytest.mark.parametrize(
    ("flags", "risk"),
    [
        ("--confidence 0.95", 0.0379373048),
        ("--max-weight 10%", 0.0433070114),
        ("--min-weight -1 --max-weight 1", 0.0277167393),
        ("--min-return 0.004", 0.0412953969),
        ("--risk mean-avar", 0.0172878386),
        ("--risk mean-semideviation --weight 1", 0.0023373172),
    ],
)
def test_flags_give_the_textbook_optimum(cli, shared_data, flags, risk):
    found = cli(f"solve --json {flags}", shared_data / "ff49-weekly-returns.csv").json
    assert found["risk"] == pytest.approx(risk, abs=1e-10)
    assert found["certificate"]["ok"]


def test_json_is_complete_and_says_that_the_sample_is_synthetic(cli):
    run = cli("solve --json")
    found = run.json
    assert "synthetic" in run.err
    assert found["settings"]["synthetic"]
    assert found["format_version"] == 1
    assert list(found["weights"]) == list(pr.sample_returns().columns)
    assert sum(found["contributions"].values()) == pytest.approx(found["risk"])
    loss = -sum(row["probability"] * row["outcome"] for row in found["worst_case"])
    assert loss == pytest.approx(found["risk"])


def test_risk_reads_what_solve_wrote(cli):
    solved = cli("solve --json")
    Path("best.json").write_text(solved.out)
    assert cli("risk --weights best.json --json").json["risk"] == pytest.approx(solved.json["risk"])


@pytest.mark.parametrize("weights", ["A=0.75,B=0.25", "B=25%,*=75%", "held.csv"])
def test_weights_are_matched_by_name(cli, weights):
    Path("held.csv").write_text("asset,weight\nB,0.25\nA,0.75\n")
    found = cli("risk two.csv --risk worst-case --json --weights", weights).json
    assert found["risk"] == pytest.approx(0.75 * 0.04 - 0.25 * 0.02)


def test_probabilities_and_means_are_matched_by_name(cli):
    Path("p.csv").write_text("day,probability\nwed,0.2\ntue,0.3\nmon,0.5\n")
    Path("means.csv").write_text("asset,mean\nB,0.01\nA,0.07\n")
    flags = "--probabilities p.csv --expected-returns means.csv --weights A=1,B=0"
    found = cli(f"risk two.csv --tail 0.5 --json {flags}").json
    assert (found["risk"], found["expected_return"]) == pytest.approx((0.04, 0.07))


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("solve absent.csv", 2, "absent.csv"),
        ("solve --no-such-flag", 2, "No such option"),
        ("solve --tail -0.1", 2, "from 0 to 1"),
        ("solve --confidence 95", 2, "such as 0.95"),
        ("solve --tail 0.05 --confidence 0.95", 2, "not both"),
        ("solve --risk variance", 2, "must be one of"),
        ("solve --risk var", 2, "not convex"),
        ("solve --weight 0.5", 2, "takes no --weight"),
        ("solve --max-weight lots", 2, "--max-weight"),
        ("solve --min-weight nan", 2, "--min-weight"),
        ("solve --kind prices", 2, "no FILE"),
        ("risk two.csv --weights A=1", 2, "*=0"),
        ("risk two.csv --weights C=1,*=0", 2, "'C'"),
        ("risk two.csv --weights A=1,A=0,B=0", 2, "'A'"),
        ("risk two.csv --weights A=nan,B=0", 2, "'A'"),
        ("risk two.csv --weights absent.json", 2, "absent.json"),
        ("verify --risk var", 2, "not convex"),
        ("solve two.csv --max-weight 0.1 --json", 3, "conflict"),
        ("solve two.csv --min-return 0.08", 3, "per period"),
        ("solve --risk expectation --min-weight none", 3, "trade"),
    ],
)
def test_a_mistake_gets_its_exit_code_and_cause(cli, line, code, cause):
    run = cli(line)
    assert (run.code, run.out) == (code, "")
    assert cause in run.err
    assert "Traceback" not in run.err


def test_a_tail_that_looks_like_a_confidence_draws_a_warning(cli):
    run = cli("solve --tail 0.95 --json")
    assert (run.code, run.json["tail"]) == (0, 0.95)
    assert re.search("Warning: .*--tail 0.05 or --confidence 0.95", run.err)
    assert "Warning" not in cli("solve --confidence 0.95").err


def test_names_stay_text(cli):
    Path("odd.csv").write_text("day,[red],[/b]:smile:\n[bold],-0.02,0.01\ntue,0.01,-0.02\n")
    out = cli("solve odd.csv").out
    assert all(name in out for name in ("[red]", "[/b]:smile:", "[bold]"))
    assert "'[red]'" in cli("risk odd.csv --weights [/i]=1").err


def test_displayed_weights_add_up(cli):
    Path("three.csv").write_text("A,B,C\n-0.01,0,0\n0,-0.01,0\n0,0,-0.01\n")
    shown = re.findall(r"^  [ABC] +([\d.]+)%", cli("solve three.csv").out, re.MULTILINE)
    assert sorted(shown) == ["33.33", "33.33", "33.34"]
    assert sum(map(Decimal, shown)) == 100


POLYHEDRAL = [name for name, make in MEASURES.items() if isinstance(make(), pr.Polyhedral)]


@pytest.mark.parametrize("name", [*POLYHEDRAL, "entropic"])
def test_verify_agrees_with_solve_on_every_measure(cli, name):
    solved = cli("solve --json --risk", name)
    Path("best.json").write_text(solved.out)
    run = cli("verify --weights best.json --json --risk", name)
    assert (run.code, run.json["ok"]) == (0, True)
    for route in ("formula", "primal", "dual", "attained"):
        assert run.json[route] == pytest.approx(solved.json["risk"], abs=1e-11)


def test_verify_exits_1_for_a_wrong_formula(cli, monkeypatch):
    assert "Verified." in cli("verify").out
    monkeypatch.setattr(pr.AVaR, "value", pr.VaR().value)
    code, out, _ = cli("verify")
    assert code == 1
    assert "Not verified. The routes disagree." in out


def test_verify_exits_1_for_a_broken_axiom(cli):
    run = cli("verify --risk var --axioms --json")
    case = run.json["axioms"]["counterexamples"]["convexity"]
    assert (run.code, run.json["ok"]) == (1, False)
    assert case["left"] > case["right"]


def test_risk_without_weights_says_that_they_are_equal(cli):
    run = cli("risk two.csv --risk worst-case --json")
    assert run.json["risk"] == pytest.approx(0.01)
    assert "equal weights" in run.err
