"""Income risk, solvency, convex measures and time consistency on the command line."""

import math
import shutil
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
INCOME = "risk income.csv --risk income"
SOLVENCY = "risk capital-paths.csv --risk solvency"
SHORTFALL = "two.csv --weights A=1,B=0 --risk robust-shortfall"
CONSISTENCY = "verify inconsistent.csv --consistency"


@pytest.fixture(autouse=True)
def _examples(cli):
    for name in ("income.csv", "capital-paths.csv", "inconsistent.csv"):
        shutil.copy(EXAMPLES / name, name)


@pytest.mark.parametrize("level", ["--confidence 0.9", "--shortfall-costs 1.8,2.6"])
def test_income_risk_and_its_policy(cli, level):
    found = cli(f"{INCOME} --discounts 1,0.9,0.8,0.6 {level} --json").json
    # Means are 7 and 6.5, and the expected worst incomes 4 and 4.
    assert found["risk"] == pytest.approx(-(0.8 * 7 + 0.1 * 4 + 0.6 * 6.5 + 0.2 * 4))
    assert found["nodes"]["good"]["consumption"] == pytest.approx(6 + 8)
    assert found["nodes"]["g1"]["consumption"] is None
    assert found["certificate"]["ok"]


def test_income_by_rate_at_a_stage_in_kopyckas_variant(cli):
    plain, variant = (cli(f"{INCOME} --rate 1 --at 1 --json {x}").json for x in ("", "--kopycka"))
    assert plain["settings"]["discounts"] == [1, 0.5, 0.25, 0.125]
    assert list(plain["nodes"]) == ["good", "bad"]
    credit = plain["nodes"]["good"]["risk"] - variant["nodes"]["good"]["risk"]
    assert credit == pytest.approx(0.5 * (10 - 4))
    assert "Consumption policy" in cli(f"{INCOME} --rate 1 -o policy.csv").out
    assert "consumption" in Path("policy.csv").read_text()


@pytest.mark.parametrize(
    "text",
    [
        (EXAMPLES / "capital-paths.csv").read_text(),
        "2024,2025,2026\n10,12,15\n10,12,11\n10,8,9\n10,8,4",
        ",0,1,2\n0,10,12,15\n1,10,12,11\n2,10,8,9\n3,10,8,4",
        "probability;now;a;b\n0,5;10;12;15\n0,25;10;8;9\n0,25;10;8;4",
        "node,parent,probability,c\nr,,1,10\nu,r,.5,12\nd,r,.5,8\nuu,u,1,15\ndu,d,.5,9\ndd,d,.5,4",
    ],
)
def test_solvency_of_paths_or_a_tree(cli, text):
    Path("capital.csv").write_text(text)
    found = cli("risk capital.csv --risk solvency --tail 0.25 --spread 0.1 --json").json
    assert found["one_year_capital"] == pytest.approx(10 - 8)
    assert found["target_capital"] == pytest.approx(2 + 0.1 * 4)


def test_solvency_at_a_later_stage(cli):
    nodes = cli(f"{SOLVENCY} --at 1 --json").json["nodes"]
    assert [node["target_capital"] for node in nodes.values()] == pytest.approx([12 - 11, 8 - 4])
    assert "from stage 1" in cli(f"{SOLVENCY} --at 1").out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("10,12,15\n10,12,11\n10,8,9", "looks like a path"),
        ("a,b,c\n12,15,1\n11,11,2", "no column of today's capital"),
        ("a,b,c\n10,12,\n10,8,9", "lacks a finite number"),
    ],
)
def test_bad_paths(cli, text, message):
    Path("capital.csv").write_text(text)
    run = cli("risk capital.csv --risk solvency")
    assert (run.code, message in run.err) == (2, True)


def test_robust_shortfall_takes_the_worse_model(cli):
    models = "--model mon=0.5,tue=0.5,wed=0 --model tue=1,*=0"
    found = cli(f"risk {SHORTFALL} --loss kinked --slope 3 {models} --json").json
    assert found["risk"] == pytest.approx((3 * 0.04 - 0.02) / 4)
    assert cli(f"verify {SHORTFALL} {models}").code == 0


@pytest.mark.parametrize("measure", ["entropic", "robust-shortfall --loss exponential"])
@pytest.mark.parametrize(
    ("data", "z"),
    [
        ("two.csv --weights A=1,B=0", [-0.04, 0.02, 0.05]),
        ("inconsistent.csv", [-10, 12, 14, -20, 22, 22]),
    ],
)
def test_entropic_risk_is_measured_and_verified(cli, measure, data, z):
    risk = math.log(sum(math.exp(-0.1 * x) for x in z) / len(z)) / 0.1
    flags = f"{data} --risk {measure} --aversion 0.1"
    assert cli(f"risk {flags} --json").json["risk"] == pytest.approx(risk)
    check = cli(f"verify {flags} --json").json
    assert (check["ok"], check["dual"], check["penalty"] > 0) == (True, pytest.approx(risk), True)
    assert "penalty" in cli(f"verify {flags}").out


def test_consistency(cli):
    flags = f"{CONSISTENCY} --tail {2 / 3} --json"
    nested, again = cli(flags), cli(f"{flags} --dynamic recalculated")
    assert (nested.code, nested.json["notions"]["strong"]["verdict"]) == (0, "proved")
    case = again.json["notions"]["strong"]["counterexample"]
    assert (again.code, [case["left"], case["right"]]) == (1, pytest.approx([1, -1]))
    found = cli(f"{flags} --dynamic recalculated --search --seed 3 --trials 30").json
    assert (found["seed"], found["trials"], found["ok"]) == (3, 30, False)
    assert found["notions"]["strong"]["counterexample"]["payments"] != case["payments"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (INCOME, "4 factors"),
        (f"{INCOME} --rate 0.1 --discounts 1,1,1,1", "either"),
        (f"{INCOME} --discounts 1,0.9,0.95,0.6", "must not rise"),
        (f"{INCOME} --rate 0.1 --tail 0.1 --shortfall-costs 2", "--tail would have no"),
        (f"{INCOME} --rate 0.1 --spread 0.1", "--spread would have no"),
        (f"{INCOME} --rate 0.1 --dynamic nested", "--dynamic would have no"),
        ("risk two.csv --risk income --rate 0.1", "needs a tree"),
        ("risk --risk solvency", "needs one FILE"),
        (f"{SOLVENCY} --rate 0.1", "--rate would have no"),
        (f"{SOLVENCY} --kopycka", "--kopycka would have no"),
        (f"{SOLVENCY} --aversion 1", "--aversion would have no"),
        (f"{SOLVENCY} --kind prices", "--kind would have no"),
        (f"risk {SHORTFALL} --tail 0.1", "--tail would have no"),
        (f"risk {SHORTFALL} --loss kinked", "needs a --slope"),
        (f"risk {SHORTFALL} --model *=1", "sum to 3"),
        ("risk income.csv --risk robust-shortfall --model *=1", "one period"),
        ("risk income.csv --loss kinked", "--loss would have no"),
        ("risk income.csv --risk incom", "income, solvency"),
        ("verify two.csv --consistency", "for a tree"),
        ("verify income.csv --dynamic recalculated", "for --consistency"),
        (f"{CONSISTENCY} --search --column payment", "--column would have no"),
    ],
)
def test_refusals(cli, line, message):
    run = cli(line)
    assert (run.code, message in run.err) == (2, True), run.err
