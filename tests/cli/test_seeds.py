from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr

PLAN = "plan h.csv --branching 6,3 --tail 0.4 --holding-period 4"
POLICY = "plan h.csv --stages 2 --outcomes 6 --tail 0.4 --paths 5"


@pytest.fixture
def history(cli):
    """Three assets that are alike, so that chance decides between them."""
    like = pr.sample_returns().iloc[:80, :3]
    table = like * 0 + np.random.default_rng(0).normal(0.002, 0.02, like.shape)
    table.to_csv("h.csv")
    return table


def test_the_spread_is_that_of_separate_plans(cli, history):
    run = cli(f"{PLAN} --seed 3 --seeds 4 --json -o plan.json")
    trees = [pr.tree_from_history(history, (6, 3), period=4, seed=seed) for seed in range(3, 7)]
    plans = [pr.plan_portfolio(tree, pr.AVaR(tail=0.4)) for tree in trees]
    weights, risks = np.array([p.weights.iloc[0] for p in plans]), [p.risk for p in plans]
    found = run.json["seeds"]
    assert [one["seed"] for one in found["runs"]] == [3, 4, 5, 6]
    assert [one["risk"] for one in found["runs"]] == pytest.approx(risks)
    assert run.json["risk"] == pytest.approx(risks[0])
    assert found["distance"] == pytest.approx(np.abs(weights - weights.mean(0)).sum() / 4)
    assert found["risk_deviation"] == pytest.approx(np.std(risks, ddof=1))
    assert found["noisy"]
    assert f"Warning: {found['warnings'][0]}" in run.err
    assert "--method match" in found["warnings"][0]
    assert cli("audit plan.json h.csv").code == 0


def test_a_steady_answer_gets_no_warning(cli, history):
    pd.DataFrame({"risky": history.iloc[:, 0], "cash": 0.001}).to_csv("h.csv")
    run = cli(f"{PLAN} --seeds 2")
    assert "The seed changes little." in run.out
    assert "noise" not in run.err


def test_a_policy_is_trained_again_for_each_seed(cli, history):
    runs = cli(f"{POLICY} --seeds 2 --json").json["seeds"]["runs"]
    alone = cli(f"{POLICY} --seed 1 --json").json
    assert runs[1]["weights"] == pytest.approx(alone["weights"])
    assert runs[0]["risk"] != runs[1]["risk"] == pytest.approx(alone["risk"])


def test_a_frontier_compares_its_least_risk(cli, history):
    line = "frontier h.csv --branching 5,2 --tail 0.4 --points 2 --json"
    runs = cli(f"{line} --seeds 2").json["seeds"]["runs"]
    assert runs[1]["risk"] == pytest.approx(cli(f"{line} --seed 1").json["efficient"][0]["risk"])


def test_the_page_has_the_spread(cli, history):
    assert cli(f"{PLAN.replace('plan', 'report')} --seed 3 --seeds 4").code == 0
    page = Path("report.html").read_text()
    assert "Between seeds 3 to 6" in page
    assert page.count("first decision is partly noise") == 2


def test_a_sampled_plan_mentions_the_flags(cli, history):
    for line in (PLAN, POLICY):
        notes = cli(line).err
        assert "--seeds" in notes
        assert "--method match" in notes
    cli(f"{PLAN} --save-tree t.csv")
    assert "--seeds" not in cli("plan t.csv").err
    assert "FILE is a tree already" in cli("plan t.csv --seeds 3").err


def test_a_matched_plan_is_audited_from_its_history(cli, history):
    run = cli("plan h.csv --branching 4 --tail 0.4 --method match -o plan.json")
    assert "--method match" not in run.err
    assert cli("audit plan.json h.csv").code == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{PLAN} --seeds 1", "--seeds must be"),
        (f"{PLAN} --seeds 5000", "at most 1,000"),
        ("plan h.csv --stages 2 --outcomes 90 --seeds 2", "every row is an outcome"),
        ("report h.csv --seeds 2", "it is for a tree"),
        ("frontier h.csv --seeds 2", "it is for a tree"),
    ],
)
def test_refusals(cli, history, line, message):
    run = cli(line)
    assert run.code == 2
    assert message in run.err
