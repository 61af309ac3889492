"""The audit of policies and of strategies on lattices passes the true, and fails the altered."""

import copy
import json
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.cli.main import main
from polyrisk.data.synthetic import market
from polyrisk.dynamic.multistage.lattices.evidence import packed, unpacked
from polyrisk.lp.highs.model import Model
from tests.dynamic.multistage.lattice_cases import followed, on_tree, random_case

pytestmark = pytest.mark.filterwarnings("ignore:.*arbitrage")

R = pd.DataFrame(3 * market(4, 3, seed=2) + 0.005, columns=list("ABC"))
RISK = pr.MeanAVaR(tail=0.3, weight=0.5)
CHAIN = pd.DataFrame([[0.9, 0.1], [0.4, 0.6]], ["calm", "wild"], ["calm", "wild"])
MARKOV = {"transitions": CHAIN, "states": ["calm", "wild"] * 2, "start": "calm"}
MONEY = {"cost": 0.01, "cash": 50, "holdings": [5, 0, 1], "target": 57, "penalty": 3}
RELEASED = Path(__file__).parents[1] / "release" / "7e7256f"


def trained(risk=RISK, returns=R, **options):
    return pr.plan_policy(returns, risk, **{"stages": 3, "evidence": True} | options)


@pytest.fixture(scope="module")
def saved():
    return json.loads(json.dumps(trained(**MONEY).document()))


def figures(value, keys=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from figures(item, (*keys, key))
    elif isinstance(value, int | float):
        yield keys


def altered(
    document, keys, change=lambda x: not x if isinstance(x, bool) else x + 0.05 * (1 + abs(x))
):
    document = copy.deepcopy(document)
    parent = reduce(getitem, keys[:-1], document)
    parent[keys[-1]] = change(parent[keys[-1]])
    return document


@pytest.mark.parametrize(
    ("risk", "options"),
    [
        (RISK, MONEY | MARKOV),
        (pr.EVaR(tail=0.5), {"cost": 0.01}),
        ([pr.WorstCase(), pr.Spectral.wang(0.5), pr.MeanSemideviation()], {"cost": 0.002}),
        (pr.Maximum(pr.AVaR(tail=0.6), RISK), {"constraints": pr.Constraints(bounds=(-0.5, 1))}),
        (RISK, MONEY | {"tolerance": 1e-8, "time_limit": 0}),
    ],
)
def test_a_policy_passes_with_no_solver(risk, options, tmp_path, monkeypatch):
    trained(risk, **options).save(tmp_path / "policy.json")
    monkeypatch.delattr(Model, "solve")
    found = pr.audit(tmp_path / "policy.json", R)
    assert found.verdict == "passed", found
    assert {"lower bound", "upper bound"} < {finding.topic for finding in found.findings}


def test_outcomes_that_stand_for_a_history_are_drawn_again():
    history = market(30, 2, seed=3)
    policy = trained(returns=history, outcomes=5, seed=2)
    assert pr.audit(policy, history).ok
    assert pr.audit(policy, history[1:]).verdict == "failed"


def test_a_lower_bound_through_feasibility_cuts_passes():
    returns = [[0.3, 0], [-0.2, 0]]
    policy = trained(pr.Expectation(), returns, flows={2: -0.85}, tolerance=1e-8)
    weights = [unpacked(stage["weights"]) for stage in policy.document()["evidence"]["lower"]]
    assert 0 in np.concatenate(weights)
    assert pr.audit(policy, returns).ok


@pytest.mark.parametrize("seed", range(4))
def test_a_strategy_passes_and_keeps_its_promise_with_fewer_vertices(seed):
    lattice, risk, decisions, rate = random_case(seed)
    best = pr.solve_multistage(lattice, risk, decisions, rate=rate, evidence=True)
    assert pr.audit(best, lattice).ok
    least = on_tree(lattice, risk, decisions, rate=rate).risk
    ends = (
        best.certificate.lower,
        least,
        followed(best, lattice, risk, decisions, rate)[0],
        best.risk,
    )
    assert (np.diff(ends) > -1e-8 * max(1, abs(least))).all()
    other = pr.binomial_lattice(3, up=2, down=0.5, probability=0.45)
    assert pr.audit(best, other).verdict == "failed"
    richer = altered(best.document(), ("decisions", 0, "payment"))
    assert pr.audit(richer, lattice).verdict == "failed"


def test_every_altered_figure_of_a_file_fails(saved):
    listed = pr.audit(saved, R).unchecked
    assert {keys[0] for keys in listed} == {"bounds"}
    stated = {key: saved[key] for key in ("certificate", "bounds", "growth", "p", "flows")}
    stated |= {key: saved[key] for key in ("holdings", "target", "penalty")}
    places = [keys for keys in figures(stated) if keys not in listed]
    places += [keys for keys in figures(saved["anchors"], ("anchors",)) if keys[3] == 0]
    places += [("measures", 1, "weight"), ("costs", 0)]
    places.remove(("certificate", "tolerance"))  # the user's choice, which is still met
    assert [keys for keys in places if pr.audit(altered(saved, keys), R).verdict != "failed"] == []
    for change in ({"stopped": "time"}, {"measure": "WorstCase()"}, {"measures": []}):
        assert pr.audit(saved | change, R).verdict == "failed"


@pytest.mark.parametrize(("side", "column", "step"), [("lower", 1, 1e-3), ("upper", 2, -1e-3)])
def test_a_better_bound_than_the_evidence_gives_fails(saved, side, column, step):
    forged = altered(saved, ("certificate", side), lambda x: x + step)
    forged["bounds"][-1][column] = forged["certificate"][side]
    failed = [one.topic for one in pr.audit(forged, R).findings if one.verdict == "failed"]
    assert f"{side} bound" in failed


@pytest.mark.parametrize(
    "keys",
    [
        *(("lower", 1, name) for name in ("outcomes", "weights", "sources", "witnesses")),
        *(("lower", 1, name, "values") for name in ("prices", "shares")),
        *(("upper", 1, name, "values") for name in ("variables", "shares")),
        ("upper", 1, "shares", "at"),
    ],
)
def test_altered_evidence_fails(saved, keys):
    for change in (lambda text: packed(unpacked(text) + 1), lambda text: text[:8]):
        assert pr.audit(altered(saved, ("evidence", *keys), change), R).verdict == "failed"


def test_other_data_fails(saved):
    for data in (R * 1.01, R[["A", "B"]], pr.Scenarios(R, probabilities=[0.1, 0.2, 0.3, 0.4])):
        assert [one.topic for one in pr.audit(saved, data).findings] == ["data"]
        assert pr.audit(saved, data).verdict == "failed"
    assert pr.audit(saved, R[["C", "A", "B"]].iloc[[2, 0, 3, 1]]).ok


def test_without_evidence_the_verdict_says_how_to_get_it():
    returns = pr.read_returns(RELEASED / "returns.csv")
    old = RELEASED / "policy.json"
    for policy, data in ((trained(evidence=False), R), (old, returns.iloc[:6]), (old, returns)):
        found = pr.audit(policy, data)
        assert (found.verdict, "evidence=True" in str(found)) == ("incomplete", True)
    assert pr.audit(old, 2 * returns.iloc[:6]).verdict == "failed"


def test_a_measure_of_ones_own_must_be_handed_over():
    envelope = pr.Envelope.from_vectors([[0.2, 0.8], [0.5, 0.5]])
    lattice = pr.binomial_lattice(3, up=1.5, down=0.5, probability=0.6)
    decisions = [pr.Decision(payment=lattice.values[t]) for t in range(4)]
    best = pr.solve_multistage(lattice, envelope, decisions, evidence=True)
    assert pr.audit(best, lattice).verdict == "incomplete"
    assert pr.audit(best, lattice, envelope).ok
    mean = pr.Coherent(lambda z, p: p)
    findings = pr.audit(trained(mean), R, mean).findings
    verdicts = {finding.topic: finding.verdict for finding in findings}
    assert (verdicts["lower bound"], verdicts["upper bound"]) == ("not checked", "passed")


def test_the_commands_store_and_check_a_policy(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    history = pd.DataFrame(market(40, 2, seed=1), columns=["A", "B"])
    history.to_csv("history.csv", index=False)
    line = "policy history.csv --stages 2 --outcomes 4 --holding-period 2 --tail 0.5 --paths 10"
    line += " --cost 0.01 --target 1 --penalty 2 -o result.json"
    assert main(line.split()) == 0
    assert main(["verify", "history.csv", "--result", "result.json"]) == 4
    assert "--evidence" in capsys.readouterr().out
    assert main([*line.split(), "--evidence", "--save-policy", "policy.json"]) == 0
    for name in ("result.json", "policy.json"):
        assert main(["verify", "history.csv", "--result", name]) == 0

    result, history = json.loads(Path("result.json").read_text()), pr.read_returns("history.csv")
    listed = pr.audit(result, history).unchecked
    assert {keys[0] for keys in listed} == {"simulation", "bounds"}
    stated = {key: x for key, x in result.items() if key not in ("settings", "evidence")}
    places = [keys for keys in figures(stated) if keys not in listed][1:]  # after the version
    places += [("settings", key) for key in ("stages", "tail", "seed", "target", "tolerance")]
    assert len(places) > 20
    passing = [k for k in places if pr.audit(altered(result, k), history).verdict != "failed"]
    assert passing == []
