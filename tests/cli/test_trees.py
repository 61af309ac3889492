import csv
from pathlib import Path

import pandas as pd
import pytest

import polyrisk as pr

ROOT = Path(__file__).resolve().parents[2]
PAYMENTS = "node,parent,probability,x\nr,,1,\na,r,.5,\nb,r,.5,\n"
PAYMENTS += "aa,a,.5,0\nab,a,.5,-4\nba,b,.5,-2\nbb,b,.5,-3\n"


@pytest.fixture(autouse=True)
def _trees(cli):
    Path("tree.csv").write_text((ROOT / "tests/data/tree-two-periods.csv").read_text())
    Path("pay.csv").write_text(PAYMENTS)


def test_birge_and_louveaux(cli):
    line = "plan --risk expectation --cash 55 --target 80 --penalty 4"
    found = cli(f"{line} --json", ROOT / "examples/financial-plan.csv").json
    assert found["risk"] == pytest.approx(1.5140846, abs=1e-7)
    assert found["holdings"]["now"] == pytest.approx({"stocks": 41.47927, "bonds": 13.52073})
    assert found["certainty_equivalent"] == pytest.approx(80 - 1.5140846 / 4)
    assert found["worst_path"] == ["now", "down", "down-down", "down-down-down"]
    assert found["stages"][-1]["mean"] == pytest.approx(found["expected_wealth"])


def test_the_page_of_a_small_plan_shows_every_subtree(cli):
    run = cli("plan tree.csv")
    assert "At 3 of 3 branching nodes" in run.err
    for text in ("-1.031883333", "bond 66.67%, stock 33.33%", "up-down", "in 3 subtrees"):
        assert text in run.out
    assert "worst case" not in cli("plan tree.csv --tail 0.7").err


def test_a_plans_csv_is_a_tree_whose_payments_have_the_plans_risk(cli):
    measure = "--risk mean-avar --tail 0.5 --json"
    assert cli(f"plan tree.csv {measure} --cost 1% -o plan.csv").code == 0
    assert cli(f"risk plan.csv {measure} --column payment").json["risk"] == pytest.approx(
        -1.0208338634
    )


def test_money_and_bounds_reach_the_plan(cli):
    Path("flows.csv").write_text("node,amount\nup,-5\ndown,-5\n")
    line = "plan tree.csv --json --holdings stock=60,bond=40 --cash 10 --min-weight 0.3 --flows"
    runs = [cli(line, flows).json for flows in ("0,-5,0", "up=-5,down=-5", "flows.csv")]
    assert runs[0]["nodes"] == runs[1]["nodes"] == runs[2]["nodes"]
    assert runs[0]["trades"]["now"] == pytest.approx({"stock": -27, "bond": 37})
    assert runs[0]["nodes"]["down"]["wealth"] == pytest.approx(33 * 0.9 + 77 * 1.01 - 5)
    assert cli("plan tree.csv --json --max-weight 60%").json["weights"]["bond"] == pytest.approx(
        0.6
    )


def test_a_mandates_groups_reach_the_plan(cli):
    Path("rules.toml").write_text('[groups]\nrisky = ["stock"]\n[rules]\nsome = "risky >= 30%"')
    run = cli("plan tree.csv --json --mandate rules.toml")
    assert run.code == 0, run.err
    assert run.json["weights"] == pytest.approx({"stock": 0.3, "bond": 0.7})


@pytest.mark.parametrize("method", ["sample", "cluster"])
def test_a_saved_tree_gives_the_same_plan(cli, method):
    shared = "--tail 0.4 --flows 1=0.1 --cost 0.001 --json"
    built = cli(f"plan --branching 6,5 --method {method} --seed 3 --save-tree t.csv {shared}").json
    assert built["settings"]["nodes"] == len(pr.read_tree("t.csv")) == 37
    assert cli(f"plan t.csv {shared}").json["risk"] == pytest.approx(built["risk"], abs=1e-12)


def test_the_static_plan_is_compared(cli):
    line = "plan --branching 10,10 --tail 0.2 --compare-static"
    found, page = cli(f"{line} --json -o p.csv").json, cli(line).out
    left = sum(node["abandons"] for node in found["static"]["regret"].values())
    assert f"abandon it at {left} of 11 nodes" in page
    assert "The whole plan" not in page
    assert found["static"]["nested_risk"] > found["risk"]
    assert pd.read_csv("p.csv")["static abandons"].eq(True).sum() == left


def test_both_frontiers(cli):
    line = "frontier --branching 8,8 --tail 0.25 --points 6 --tolerance 1e-3"
    found, page = cli(f"{line} --json -o f.csv").json, cli(line).out
    beaten = sum(point["dominated"] for point in found["consistent"])
    assert sum(row.endswith("dominated") for row in page.splitlines()) == beaten > 0
    counts = pd.read_csv("f.csv")["curve"].value_counts().to_dict()
    assert counts == {"efficient": len(found["efficient"]), "consistent": 6}


@pytest.mark.parametrize(
    ("flags", "risk"), [("", 4), ("--dynamic recalculated", 3.5), ("--rate 1", 1)]
)
def test_risk_of_payments(cli, flags, risk):
    assert cli(f"risk pay.csv --tail 0.5 --json {flags}").json["risk"] == pytest.approx(risk)


def test_risk_at_a_stage_and_of_a_constant_mix(cli):
    nodes = cli("risk pay.csv --tail 0.5 --at 1 --dynamic conditional --json").json["nodes"]
    assert {name: node["risk"] for name, node in nodes.items()} == {"a": 4, "b": 3}
    mix = cli("risk tree.csv --weights stock=0.5,bond=0.5 --json").json
    assert mix["risk"] == pytest.approx(-0.955 * 1.005)


def test_verify_shows_the_path_measure(cli):
    found = cli("verify pay.csv --tail 0.5 --json").json
    assert [found[name] for name in ("formula", "primal", "dual")] == pytest.approx([4, 4, 4])
    assert [name for name, node in found["nodes"].items() if node["path"]] == ["r", "a", "ab"]
    assert "weight to 4 of 100 paths" in cli("verify --branching 10,10 --tail 0.2").out


def test_names_stay_text(cli):
    rows = "=r,,1,,\n[red]u,=r,.5,.1,0\n$\\x{$,=r,.5,0,.1\n"
    Path("odd.csv").write_text(f"node,parent,probability,=A,[b]B\n{rows}")
    run = cli("plan odd.csv -o plan.csv --plot plan.svg")
    assert all(name in run.out for name in ("[red]u", "[b]B"))
    cells = [cell for row in csv.reader(Path("plan.csv").read_text().splitlines()) for cell in row]
    assert cells.count("'=r") == 3
    assert not any(cell.startswith("=") for cell in cells)


@pytest.mark.parametrize(
    ("line", "code", "text"),
    [
        ("plan tree.csv --flows down=-2", 3, "'down'"),
        ("plan orphan.csv", 2, "'ba'"),
        ("plan tree.csv --flows dwon=-2", 2, "dwon"),
        ("plan tree.csv --flows 0,1", 2, "give 3 amounts"),
        ("plan tree.csv --target 2", 2, "--penalty"),
        ("plan tree.csv --seed 0", 2, "--seed would have no effect"),
        ("plan --branching 2x2", 2, "20,10,5"),
        ("plan two.csv --save-tree two.csv", 2, "replace an input"),
        ("plan --save-tree a.csv -o a.csv", 2, "both name"),
        ("solve tree.csv", 2, "polyrisk plan"),
        ("frontier tree.csv --at-return 0", 2, "--at-return would"),
        ("frontier tree.csv --limit 1", 2, "--limit would"),
        ("frontier tree.csv --points 1", 2, "--points"),
        ("frontier two.csv --cash 1", 2, "--cash would"),
        ("risk tree.csv", 2, "--column"),
        ("risk tree.csv --column stok", 2, "stock"),
        ("risk tree.csv --column stock --weights *=0.5", 2, "give one"),
        ("risk tree.csv --weights *=1", 2, "add up to 1"),
        ("risk pay.csv --at 3", 2, "last stage is 2"),
        ("risk pay.csv --probabilities two.csv", 2, "--probabilities would"),
        ("risk two.csv --weights *=0.5 --at 0", 2, "--at would"),
        ("verify two.csv --holding-period 2", 2, "--holding-period would"),
        ("verify pay.csv --axioms", 2, "--axioms would"),
    ],
)
def test_errors(cli, line, code, text):
    Path("orphan.csv").write_text(PAYMENTS.replace("ba,b", "ba,c"))
    run = cli(line)
    assert (run.code, run.out) == (code, "")
    assert text in run.err
