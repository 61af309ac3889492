"""Stored results, audited with the solvers switched off."""

import copy
import json
from pathlib import Path

import cvxpy
import highspy
import numpy as np
import pandas as pd
import pytest

import polyrisk as pr

HERE = Path(__file__).parent
MANDATE = """
turnover = 1.2
gross = 1.4
costs = 0.0002
bounds = { "*" = [-0.2, 0.6], A = [0.05, 0.5] }
groups = { pair = ["A", "B"] }
group_bounds = { pair = [0.1, 0.7] }
rules = { tilt = "C >= 0.5 * D" }
holdings = { A = 0.5, B = 0.5, "*" = 0 }
benchmark = { "*" = 0.25 }
limits = [{ risk = "worst-case", max = 0.04 }]
"""
RULED = "--mandate rules.toml"


@pytest.fixture(autouse=True)
def returns(cli):
    rng = np.random.default_rng(1)
    values = rng.normal([0.002, 0.004, 0.006, 0.008], [0.01, 0.015, 0.02, 0.03], (80, 4))
    table = pd.DataFrame(values.round(5), [f"s{k}" for k in range(80)], list("ABCD"))
    table.to_csv("data.csv")
    pd.Series(rng.dirichlet(np.full(80, 3)), table.index, name="p").to_csv("p.csv")
    Path("means.csv").write_text("asset,mean\nA,0.001\nB,0.003\nC,0.002\nD,0.005\n")
    Path("rules.toml").write_text(MANDATE)
    Path("few.toml").write_text("max_assets = 2\nmin_position = 0.1")
    return table


@pytest.fixture
def check(cli, monkeypatch):
    """Audit a result on the command line, while any solver would raise."""

    def refuse(*_, **__):
        raise AssertionError("the audit called a solver")

    def run(result, line="data.csv"):
        Path("result.json").write_text(result if isinstance(result, str) else json.dumps(result))
        with monkeypatch.context() as patch:
            patch.setattr(highspy.Highs, "run", refuse)  # a solver may be one made earlier
            patch.setattr(highspy, "Highs", refuse)
            patch.setattr(cvxpy.Problem, "solve", refuse)
            with pytest.raises(AssertionError):
                pr.minimize_risk([[0.1, 0.0], [-0.1, 0.01]], pr.AVaR())
            found = cli(f"audit result.json {line}")
        return found._replace(out=" ".join(found.out.split()))

    return run


def changed(result, path, change):
    result = inner = copy.deepcopy(result)
    *keys, last = [int(key) if key.isdigit() else key for key in path.split("/")]
    for key in keys:
        inner = inner[key]
    inner[last] = change(inner[last]) if callable(change) else change
    return result


@pytest.mark.parametrize(
    "flags",
    [
        "--risk cvar",
        "--risk mean-semideviation --min-return 0.005",
        "--risk cdar --tail 0.2",
        "--risk worst-case --min-weight none",
        "--risk avar-deviation --budget 1000000 --max-weight 400000",
        "--probabilities p.csv --expected-returns means.csv --min-return 0.003",
        f"{RULED} --risk mean-avar --relative",
        "--objective return",
        f"{RULED} --objective return --limit 0.02 --limit max-drawdown=0.1",
        "--objective ratio --risk-free 0.001 --min-weight none",
        f"{RULED} --objective ratio --risk semideviation",
        "--risk entropic --aversion 30",
        f"{RULED} --risk entropic --aversion 30 --relative",
    ],
)
def test_an_honest_result_passes_without_the_other_files(cli, check, flags):
    result = cli(f"solve data.csv {flags} --json").json
    for name in ("rules.toml", "p.csv", "means.csv"):
        Path(name).unlink()
    run = check(result)
    assert (run.code, "Passed." in run.out) == (0, True), run.out + run.err


@pytest.mark.parametrize(
    ("path", "change", "reason"),
    [
        ("weights/C", lambda x: x + 1e-6, "break 'budget = 1'"),
        ("risk", lambda x: x * 0.9999, "risk is stated as"),
        ("expected_return", 0.1, "expected_return is stated as"),
        ("var", 0, "var is stated as"),
        ("tail_scenarios", 9, "tail_scenarios is stated as"),
        ("contributions/A", 0, "contributions.A"),
        ("worst_case/0/probability", 0.9, "worst_case[0]"),
        ("rules/turnover/price", 1, "rules.turnover.price"),
        ("trades/A/cost", 0, "trades.A.cost"),
        ("certificate/lower", 0, "certificate.lower"),
        ("settings/tail", 0.01, "settings.tail"),
        ("evidence/witnesses/0/0/values/0", lambda y: y + 0.1, "outside its measure's envelope"),
        ("evidence/witnesses/0/0/at/0", lambda _: 79, "do not meet"),
        ("evidence/witnesses/0/0/at/0", 80, "positions from 0 to 79"),
        ("evidence/multipliers", {"at": [], "values": []}, "do not meet"),
        ("evidence/multipliers", {"at": [0], "values": [1e18]}, "so large"),
        ("problem/measure/tail", 0.1, "envelope"),
        ("problem/constraints/bounds/A", [0.9, 1], "outside its bounds"),
        ("problem/constraints/turnover", 0.1, "break 'turnover"),
        ("problem/constraints/limits", [], "not those of this problem"),
        ("problem/constraints/limits/0/max", 0.001, "break 'WorstCase()"),
    ],
)
def test_a_changed_result_fails(cli, check, path, change, reason):
    run = check(changed(cli(f"solve data.csv {RULED} --json").json, path, change))
    assert (run.code, reason in run.out, "Passed." in run.out) == (1, True, False), run.out


@pytest.mark.parametrize(
    "goal", ["", "--objective return --limit 0.03", "--objective ratio", "--risk entropic"]
)
def test_the_optimum_of_tighter_rules_is_not_optimal(cli, check, goal):
    result = cli(f"solve data.csv {goal} --max-weight 0.26 --json").json
    result = changed(result, "problem/constraints/bounds", {name: [0, 1] for name in "ABCD"})
    assert "Optimality failed: the bounds" in check(result).out


def test_the_page_shows_every_rule(cli, check):
    page = check(cli(f"solve data.csv {RULED} --json").json).out
    for text in (
        "Least AVaR(tail=0.05)",
        "A at least 0.05 and at most 0.5; each other at least -0.2 and at most 0.6",
        "Group pair (A, B): at least 0.1 and at most 0.7",
        "C >= 0.5 * D",
        "WorstCase() <= 0.04",
        "Turnover: 1.2",
    ):
        assert text in page


def test_other_data_fail(cli, check, returns):
    result = cli("solve data.csv --json").json
    assert pr.audit(result, returns[list("DCBA")]).ok
    assert "probabilities are not" in check(result, "data.csv --probabilities p.csv").out
    for other in (returns[1:], returns[list("ABC")], returns.replace(returns.iat[5, 1], 0.01)):
        other.to_csv("other.csv")
        run = check(result, "other.csv")
        assert (run.code, "Data failed" in run.out) == (1, True)
    shifted = returns - 0.001  # the proof itself must fail, whatever the fingerprint says
    shifted.to_csv("other.csv")
    result["problem"]["sha256"] = cli("solve other.csv --json").json["problem"]["sha256"]
    assert "risk is stated as" in str(pr.audit(result, shifted))


def test_the_file_is_read_as_it_was(cli, check):
    Path("pnl.csv").write_text("day,A,B\nmon,100,103\ntue,104,101\nwed,102,102\n")
    assert check(cli("solve pnl.csv --kind returns --json").json, "pnl.csv").code == 0
    assert check(cli("solve --json").json, "").code == 0


def test_a_search_over_assets_is_never_passed(cli, check):
    result = cli("solve data.csv --mandate few.toml --json").json
    run = check(result)
    assert (run.code, "Optimality not checked" in run.out) == (4, True), run.out
    assert check(changed(result, "risk", 0)).code == 1
    assert "2 assets are held" in check(changed(result, "problem/constraints/max_assets", 1)).out


@pytest.mark.parametrize("flags", ["", RULED, "--min-weight none --tolerance 0.05"])
def test_a_frontier(cli, check, flags):
    result = cli(f"frontier data.csv {flags} --points 3 --at-risk 0.025 --json").json
    run = check(result)
    assert (run.code, "Chosen passed" in run.out) == (0, True), run.out
    assert ("Best ratio passed" in run.out) == (result["best_ratio"] is not None)
    for path in ("corners/1/risk", "points/0/weights/A", "chosen/risk"):
        assert check(changed(result, path, lambda x: x + 1e-5)).code == 1
    weak = changed(result, "chosen/evidence/multipliers", {"at": [], "values": []})
    assert "Chosen failed" in check(weak).out


@pytest.mark.parametrize(
    "flags",
    [
        "--cost 1% --max-weight 0.5 --cash 100 --flows 0,-5,-5 --per-year 12",
        "--target 1.01 --penalty 3 --min-weight -0.2 --holdings A=1,*=0",
    ],
)
def test_a_plan_is_replayed(cli, check, flags):
    result = cli(f"plan data.csv --branching 6,5 --seed 2 --tail 0.4 {flags} --json").json
    run = check(result)
    assert (run.code, "Optimality passed" in run.out) == (0, True), run.out + run.err
    root = next(iter(result["holdings"]))
    more = copy.deepcopy(result)
    more["holdings"][root]["A"] += 0.01
    assert "differ from the wealth" in check(more).out
    assert "risk is stated" in check(changed(result, "risk", lambda x: x - 0.01)).out
    assert "break" in check(changed(result, "problem/constraints/bounds/A", [2, 3])).out
    assert "Data failed" in check(changed(result, "settings/seed", 3)).out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        ("[]", "must be an object"),
        ("{}", "no format_version"),
        ('{"format_version": 2}', "upgrade"),
        ('{"format_version": 1, "command": "risk"}', "states no problem"),
        ('{"format_version": 1, "command": "plan"}', "plan or policy"),
        ('{"risk": 1, "risk": 2}', "'risk' is repeated"),
    ],
)
def test_what_is_not_a_result(check, text, message):
    run = check(text)
    assert (run.code, message in run.err, "result.json" in run.err) == (2, True, True)


def test_flags_that_would_change_the_problem_are_refused(cli, check):
    result = cli("solve data.csv --json").json
    assert "give the data as FILE" in check(result, "").err
    assert "No such option" in check(result, "data.csv --tail 0.1").err
    assert (
        "--tail would have no effect" in cli("verify data.csv --result result.json --tail 0.1").err
    )


def _paths(value, path=""):
    if path:
        yield path[1:]
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(min(len(value), 1)):
            if key not in ("B", "C", "D") and not str(key).startswith("bounds: "):
                yield from _paths(value[key], f"{path}/{key}")


def test_a_stored_result_of_version_1_passes_and_no_damage_to_it_does():
    returns = pr.read_returns(HERE / "audited.csv")
    assert pr.audit(HERE / "audited.json", returns).ok
    result = json.loads((HERE / "audited.json").read_text())
    for k, path in enumerate(_paths(result)):
        if not path.startswith(("settings", "polyrisk_version")):
            junk = ["junk", [["junk"]], {"junk": 1}, float("nan")][k % 4]
            try:
                assert not pr.audit(changed(result, path, junk), returns).ok, path
            except pr.InputError:
                continue


@pytest.mark.parametrize("flag", ["--keep", "--drop"])
def test_stored_names_keep_their_commas_and_quotes(cli, check, returns, flag):
    names = ["Gold, spot", '"New" Co, Inc']
    returns.set_axis([*names, "C", "D"], axis=1).to_csv("data.csv")
    typed = '"Gold, spot","""New"" Co, Inc"'
    result = cli("solve data.csv --json", flag, typed).json
    assert list(result["weights"]) == (names if flag == "--keep" else ["C", "D"])
    run = check(result)
    assert (run.code, "Passed." in run.out) == (0, True), run.out + run.err


def test_a_result_does_not_choose_the_file_that_it_is_checked_against(cli, check):
    result = cli("solve data.csv --json").json
    result["settings"]["inputs"] = ["data.csv"]
    run = check(result, "")
    assert (run.code, "give the data as FILE" in run.err) == (2, True), run.out + run.err
