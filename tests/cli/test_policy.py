"""`plan --stages`, and `frontier` on a folder or with workers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.data.outcomes import stage_outcomes

PLAN = "plan two.csv --tail 0.5 --stages 3"


def test_it_matches_the_tree_and_writes_its_files(cli):
    run = cli(f"{PLAN} --cost 1% --flows 0,1,0,0 --tolerance 1e-7 --json --save-policy p.json")
    tree = pr.tree_from_stages([pr.read_returns("two.csv")] * 3)
    best = pr.plan_portfolio(tree, pr.AVaR(tail=0.5), cost=0.01, flows=1.0 * (tree.stages == 1))
    assert run.json["risk"] == pytest.approx(best.risk, abs=1e-6)
    saved = pr.read_policy("p.json")
    assert saved.trades["weight"].to_dict() == pytest.approx(run.json["weights"])
    assert "Hold now" in saved._repr_html_()


def test_the_page_says_that_time_ran_out(cli):
    run = cli("plan --stages 3 --outcomes 30 --cost 1% --time-limit 0 -o a.csv --plot a.png")
    assert "Stopped on time, not on the gap" in run.out
    assert "no bound" in run.out
    assert pd.read_csv("a.csv")["weight"].sum() == pytest.approx(1)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("a", "b"), [("calm", "wild"), ("1", "2")])
def test_a_chain_is_read(cli, a, b):
    Path("chain.csv").write_text(f"from,{a},{b}\n{a},0.9,0.1\n{b},0.3,0.7\n")
    Path("states.csv").write_text(f"day,state\nwed,{a}\nmon,{b}\ntue,{a}\n")
    run = cli(f"{PLAN} --transitions chain.csv --states states.csv --start {b} --json")
    chain = {"transitions": [[0.9, 0.1], [0.3, 0.7]], "states": [1, 0, 0], "start": 1}
    best = pr.plan_policy(pr.read_returns("two.csv"), pr.AVaR(tail=0.5), stages=3, **chain)
    assert run.code == 0, run.err
    assert run.json["risk"] == pytest.approx(best.risk, abs=1e-9)


@pytest.mark.parametrize("method", ["sample", "cluster"])
def test_each_state_keeps_its_mean(method):
    history = pr.sample_returns()[:200]
    states = np.where(history.iloc[:, 0] > 0, "up", "down")
    stage = stage_outcomes(history, 11, states.tolist(), period=2, method=method)
    runs = ((1 + history) * (1 + history.shift()) - 1)[1:]
    assert len(stage.returns) == 11
    for state in ("up", "down"):
        mean = np.average(stage.returns, 0, stage.probabilities * (np.array(stage.states) == state))
        assert mean == pytest.approx(runs[states[1:] == state].mean().to_numpy())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("plan --outcomes 5", "it is for --stages"),
        (f"{PLAN} --branching 2,2", "builds no tree"),
        (f"{PLAN} --start calm", "it is for --transitions"),
        (f"{PLAN} --holdings held.json --save-policy held.json", "would replace an input"),
        (f"{PLAN} -o p.json --save-policy p.json", "choose two names"),
        ("frontier two.csv --jobs 2", "it is for a tree, or a folder"),
        ("solve . --kind prices", "a folder is read as returns"),
    ],
)
def test_bad_flags_are_named(cli, line, message):
    Path("held.json").write_text('{"weights": {"A": 1, "B": 0}}')
    run = cli(line)
    assert (run.code, message in run.err) == (2, True)


def test_a_frontier_is_the_same_from_a_folder_or_with_workers(cli):
    pytest.importorskip("dask")
    Path("parts").mkdir()
    pd.read_csv("two.csv", index_col=0).to_parquet("parts/0.parquet")
    found, expected = (cli(f"frontier {name} --tail 0.5") for name in ("parts", "two.csv"))
    assert (found.code, found.out) == (0, expected.out)
    line = "frontier --branching 3,3 --points 3 --json"
    assert cli(line, "--jobs", 2).json["consistent"] == cli(line).json["consistent"]
