"""Frontiers, plans and budgets that are saved from Python, and results from a folder."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr

RNG = np.random.default_rng(2)
R = pd.DataFrame(
    RNG.normal([0.002, 0.004, 0.008], [0.01, 0.02, 0.03], (120, 3)), columns=list("ABC")
)
TREE = pr.tree_from_history(R, [4, 3, 3], period=2)
AVAR, C = pr.AVaR(tail=0.4), pr.Constraints


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(result, data=None):
    pr.save_result(result, "result.json", data)
    return json.loads(Path("result.json").read_text())


@pytest.mark.parametrize(
    ("risk", "rules"),
    [
        (pr.MeanSemideviation(), C(holdings=[0.5, 0.5, 0], costs=0.001, turnover=0.8)),
        (pr.CDaR(tail=0.2), C(limits={pr.WorstCase(): 0.05})),
        (pr.StandardDeviation(), C(bounds=(None, None), holdings=[1, 0, 0], costs=0.0001)),
        (pr.Entropic(aversion=20), C(budget=2)),
        (pr.Relative(AVAR), C(benchmark=[0.4, 0.3, 0.3])),
    ],
)
def test_a_frontier_passes_with_the_error_that_it_stated(risk, rules):
    frontier = pr.efficient_frontier(R, risk, tolerance=0.05, constraints=rules)
    result = saved(frontier, R)
    assert result["error"] == pytest.approx(frontier.error, abs=1e-8)
    # The last digit of a return decides the order of the scenarios that tie at a corner.
    found = pr.audit(result, R * (1 + 1e-15 * RNG.normal(size=R.shape)))
    assert found.ok, str(found)


def test_a_frontier_stores_only_the_scenarios_that_tie():
    result = saved(pr.efficient_frontier(R, AVAR, tolerance=0.01), R)
    sizes = [len(line["witnesses"][0][0]["tied"]) for line in result["evidence"]["lines"]]
    assert max(sizes) <= 8


def test_an_array_has_no_names_and_needs_none():
    values = R.to_numpy()
    frontier = pr.efficient_frontier(
        values, AVAR, tolerance=0.3, constraints=C(bounds=(None, None))
    )
    assert pr.audit(saved(frontier, values), values).ok


def test_the_frontier_of_tighter_rules_fails():
    result = saved(
        pr.efficient_frontier(R, AVAR, tolerance=0.05, constraints=C(bounds=(0, 0.6))), R
    )
    result["problem"]["constraints"]["bounds"] = {name: [0, 1] for name in "ABC"}
    assert "error bound: failed" in str(pr.audit(result, R))


def test_a_frontier_under_a_function_is_incomplete():
    frontier = pr.efficient_frontier(R, own := pr.Coherent(AVAR.density), tolerance=0.3)
    result = saved(frontier, R)
    assert {pr.audit(result, R, given).verdict for given in (None, own)} == {"incomplete"}
    result["corners"][0]["expected_return"] += 1e-4
    assert pr.audit(result, R).verdict == "failed"


@pytest.mark.parametrize(
    ("risk", "money"),
    [
        (0.5 * pr.EVaR(tail=0.5) + 0.5 * AVAR, {"target": 1.02, "penalty": 3, "cost": 0.002}),
        ([AVAR, pr.WorstCase(), pr.MeanSemideviation()], {"constraints": C(bounds=(-0.2, 0.8))}),
        # Some states cannot pay this, so the whole tree is solved at once.
        (pr.Expectation(), {"flows": -0.93 * (TREE.stages == 2)}),
    ],
)
@pytest.mark.filterwarnings("ignore:there is an arbitrage")
def test_a_plan_passes(risk, money):
    plan = pr.plan_portfolio(TREE, risk, **money)
    result = saved(plan)
    assert pr.audit(result, TREE).ok, str(pr.audit(result, TREE))
    assert [row["bound"] for row in result["nodes"].values()] == pytest.approx(
        plan.nodes["risk"].tolist()
    )


@pytest.mark.filterwarnings("ignore:there is an arbitrage")
def test_a_plan_that_is_best_only_from_the_root_fails():
    """Nothing is lost at the root by a poor trade on a path that its worst case avoids."""
    returns = [[0, 0], [-0.1, -0.1], [0.5, 0.5], [0.01, 0], [0.02, 0], [0.01, 0], [0.02, 0]]
    tree = pr.ScenarioTree([-1, 0, 0, 1, 1, 2, 2], [1] + [0.5] * 6, returns)
    good = saved(pr.plan_portfolio(tree, pr.WorstCase()))
    good["holdings"]["2"] = {"0": 0.0, "1": 1.5}
    found = {one.topic: one for one in pr.audit(good, tree).findings}
    assert found["rules"].verdict == "passed"
    assert found["optimality"].reason == "at '2' the risk is 0.015 from its bound"


def test_a_curved_frontier_of_a_tree_passes():
    tree = pr.tree_from_history(R, [3, 3], period=2)
    frontier = pr.plan_frontier(tree, pr.EVaR(tail=0.6), weights=[0.5], tolerance=0.05, cost=0.001)
    result = saved(frontier)
    assert pr.audit(result, tree).ok
    assert result["error"] == pytest.approx(frontier.error, abs=1e-7)


def test_a_budget_passes():
    assert pr.audit(saved(pr.risk_budget(R, pr.EVaR(), budgets={"A": 2, "*": 1}), R), R).ok


def test_weights_that_are_not_the_best_for_their_names_fail():
    result = saved(pr.minimize_risk(R, AVAR, constraints=C(max_assets=2, bounds=(0, 0.55))), R)
    assert "weights: passed" in str(pr.audit(result, R))
    result["problem"]["constraints"]["bounds"] = {name: [0, 1] for name in "ABC"}
    assert "weights: failed: the bounds" in str(pr.audit(result, R))


def test_what_cannot_be_saved_says_why():
    frontier = pr.efficient_frontier(R, AVAR, tolerance=0.5)
    for result, data, message in (
        (frontier, None, "give the table"),
        (frontier, 2 * R, "does not follow"),
        (replace(frontier, request=None), R, "trace it again"),
        (pr.plan_static(TREE, AVAR), None, "StaticPlan"),
    ):
        with pytest.raises(pr.InputError, match=message):
            pr.save_result(result, "result.json", data)
    with pytest.raises(pr.InputError, match="save_result"):
        pr.audit(frontier, R)
    assert not Path("result.json").exists()


@pytest.mark.parametrize("command", ["solve", "frontier --tolerance 0.5"])
def test_a_result_from_a_folder_passes(cli, command):
    Path("parts").mkdir()
    for k in range(2):
        R[60 * k : 60 * (k + 1)].to_parquet(f"parts/{k}.parquet", index=False)
    assert cli(f"{command} parts --keep C,A -o result.json").code == 0
    run = cli("verify parts --result result.json")
    assert run.code == 0, run.out + run.err
    assert pr.audit("result.json", R[["A", "C"]]).ok
    R[:60].to_parquet("parts/1.parquet", index=False)
    assert "Data failed" in cli("audit result.json parts").out
