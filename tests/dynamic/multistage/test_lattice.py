"""Programs on a lattice against the same programs on its tree, which one LP solves."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from tests.dynamic.multistage.lattice_cases import followed, on_tree, random_case

RISK = pr.MeanAVaR(tail=0.3, weight=0.5)
KINDS = ["dry", "wet"]
CHAIN = pd.DataFrame([[0.7, 0.3], [0.2, 0.8]], KINDS, KINDS)
WEATHER = pr.lattice_from_markov_chain(CHAIN, [0, 50], start="wet", stages=3)
START = {"stored": 50, "sold": 0}


def dam(due=0):
    """At least `due` must be sold at each stage, and water cannot be bought."""
    return [
        pr.Decision(
            variables=["stored", "sold"],
            lower=[0, due],
            upper=[100, 70],
            matrix=[[1, 1]],
            link=[[-1, 0]],
            row_upper=inflow[:, None],
            reward=np.outer(5 - inflow / 25, [0, 1]),
        )
        for inflow in (WEATHER.values[t].to_numpy() for t in range(4))
    ]


@pytest.fixture(scope="module")
def best():
    return pr.solve_multistage(WEATHER, RISK, dam(20), initial=START, tolerance=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_random_programs_match_their_trees(seed):
    lattice, risk, decisions, rate = random_case(seed)
    least = on_tree(lattice, risk, decisions, rate=rate).risk
    found = pr.solve_multistage(lattice, risk, decisions, rate=rate, tolerance=1e-6)
    achieved, breach = followed(found, lattice, risk, decisions, rate)
    size = max(1, abs(least))
    assert (np.diff([found.certificate.lower, least, achieved, found.risk]) > -1e-8 * size).all()
    assert found.certificate.ok
    assert found.certificate.tolerance == pytest.approx(1e-6 * size, rel=1e-3)
    assert breach < 1e-6


def test_water_is_kept_for_a_stage_that_could_be_infeasible(best):
    least = on_tree(WEATHER, RISK, dam(20), initial=[50, 0]).risk
    assert best.risk == pytest.approx(least, rel=1e-7)
    assert best.decide(0)["stored"] >= 60 - 1e-6
    with pytest.raises(pr.InfeasibleError, match="stage 1 in state 'dry'"):
        best.decide(1, [30, 0], state="dry")


def test_an_infeasible_program_names_the_stage_and_state():
    with pytest.raises(pr.InfeasibleError, match="stage 2 in state 'dry'"):
        pr.solve_multistage(WEATHER, RISK, dam(40), initial=START)


def test_an_unbounded_program_names_the_stage():
    decisions = dam()
    decisions[2] = replace(decisions[2], upper=[100, np.inf], matrix=[[1, 0]])
    with pytest.raises(pr.UnboundedError, match="stage 2"):
        pr.solve_multistage(WEATHER, RISK, decisions, initial=START)


@pytest.mark.parametrize("demand", [3, 5000])
def test_a_purchase_that_only_later_stages_bound(demand):
    buy = pr.Decision(variables=["stock"], reward=-1)
    keep = pr.Decision(variables=["stock"], matrix=[[1]], link=[[-1]], row_upper=0)
    sell = replace(keep, upper=[[1], [1], [demand]], reward=9)
    lattice = pr.binomial_lattice(2, up=2, down=0.5, probability=0.5)
    found = pr.solve_multistage(lattice, pr.Expectation(), [buy, keep, sell], tolerance=1e-7)
    assert found.decide(0)["stock"] == pytest.approx(demand)
    assert found.certificate.lower == pytest.approx(demand - 9 * (0.75 + 0.25 * demand))
    with pytest.raises(pr.UnboundedError, match="stage 0"):
        pr.solve_multistage(lattice, RISK, [buy, keep, replace(sell, upper=np.inf)])


def test_a_strategy_decides_far_from_its_own_paths():
    hold = pr.Decision(variables=["left", "sold"], upper=[np.inf, 100], reward=[0, 1])
    hold = replace(hold, matrix=[[1, 1]], link=[[-1, 0]], row_lower=0, row_upper=0)
    found = pr.solve_multistage(WEATHER, RISK, hold, initial=[50, 0], rate=0.1)
    assert found.decide(1, [5000, 0], state="dry").tolist() == pytest.approx([4900, 100])


def test_both_bounds_hold_when_the_time_runs_out():
    found = pr.solve_multistage(WEATHER, RISK, dam(), initial=START, tolerance=1e-8, time_limit=0)
    least = on_tree(WEATHER, RISK, dam(), initial=[50, 0]).risk
    assert len(found.bounds) == 1
    assert found.certificate.lower - 1e-6 <= least <= found.risk + 1e-6


def test_one_decision_serves_all_stages_and_labelled_rows_go_by_state(best):
    inflow = WEATHER.values.to_numpy()
    one = replace(dam(20)[0], row_upper=inflow[:, None], reward=np.outer(5 - inflow / 25, [0, 1]))
    labelled = [
        replace(own, row_upper=WEATHER.values[t].to_frame().iloc[::-1])
        for t, own in enumerate(dam(20))
    ]
    for decisions in (one, labelled):
        found = pr.solve_multistage(WEATHER, RISK, decisions, initial=START, tolerance=1e-8)
        assert found.risk == pytest.approx(best.risk, rel=1e-7)


def test_without_variables_the_risk_is_the_nested_risk():
    lattice = pr.binomial_lattice(4, up=1.5, down=0.5, probability=0.6)
    decisions = [pr.Decision(payment=lattice.values[t]) for t in range(5)]
    for risk in (RISK, pr.EVaR(tail=0.7), pr.Envelope.from_vectors([[0.2, 0.8], [0.5, 0.5]])):
        nested = pr.Nested(risk, rate=0.1)(lattice).iloc[0]
        found = pr.solve_multistage(lattice, risk, decisions, rate=0.1, tolerance=1e-7)
        assert found.risk == pytest.approx(nested, rel=1e-6)


def test_a_simulation_follows_the_chain_and_the_decisions(best):
    run = best.simulate(2000, seed=3)
    assert (run.states[1] == "dry").mean() == pytest.approx(0.2, abs=0.03)
    assert (run.states[2][run.states[1] == "dry"] == "dry").mean() == pytest.approx(0.7, abs=0.06)
    state = run.states.at[5, 2]
    decided = best.decide(2, run.decisions.loc[5, 1], state=state)
    assert decided.tolist() == pytest.approx(run.decisions.loc[5, 2].tolist())
    assert run.payments.at[5, 2] == pytest.approx(decided["sold"] * {"dry": 5, "wet": 3}[state])


def test_a_saved_strategy_decides_the_same(best, tmp_path):
    best.save(path := tmp_path / "dam.json")
    for again in (pr.read_lattice_strategy(path), pickle.loads(pickle.dumps(best))):
        assert (again.certificate, repr(again)) == (best.certificate, repr(best))
        assert again.simulate(20).decisions.equals(best.simulate(20).decisions)
    with pytest.raises(pr.InputError, match="read_lattice_strategy"):
        pr.read_policy(path)
    document = json.loads(path.read_text())
    for change, message in (({"version": 2}, "upgrade"), ({"moves": []}, "whole")):
        path.write_text(json.dumps(document | change))
        with pytest.raises(pr.InputError, match=message):
            pr.read_lattice_strategy(path)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"decision": dam()[1:]}, "each stage from 0 to 3"),
        ({"decision": [*dam()[:3], None]}, "stage 3: expected a Decision"),
        ({"decision": [dam()[1]] * 4}, "stage 0: .* every state"),
        ({"decision": [*dam()[:3], replace(dam()[3], payment=[np.nan, 0])]}, "3: .*state 'dry'"),
        ({"risk": [RISK] * 4}, "each of the 3 stages"),
        ({"risk": pr.Semideviation()}, "cash-invariant"),
        ({"tolerance": 0}, "tolerance"),
        ({"tree": WEATHER.tree()}, "is for a Lattice"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(pr.InputError, match=message):
        pr.solve_multistage(**{"tree": WEATHER, "risk": RISK, "decision": dam()} | given)


def test_a_bad_question_is_named(best):
    for question, message in (
        (lambda: best.decide(4, START), "stages 0 to 3"),
        (lambda: best.decide(1, state="dry"), "give previous"),
        (lambda: best.decide(1, START), "give the state"),
        (lambda: best.decide(1, START, state="wett"), "did you mean"),
    ):
        with pytest.raises(pr.InputError, match=message):
            question()
