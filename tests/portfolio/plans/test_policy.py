"""Policies against the multistage LP, and against the recursion on the decisions they make."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market
from tests.cases import pick

pytestmark = pytest.mark.filterwarnings("ignore:.*arbitrage")

R = pd.DataFrame(3 * market(4, 3, seed=2) + 0.005, columns=list("ABC"))
RISK = pr.MeanAVaR(tail=0.3, weight=0.5)
MEASURES = [RISK, pr.AVaR(tail=0.3), pr.WorstCase(), pr.Expectation(), pr.MeanSemideviation()]
OPTIONS = [
    {},
    {"cash": 50, "target": 51, "penalty": 3},
    {"holdings": [0.5, 0, 2], "cash": -0.2},
    {"constraints": pr.Constraints(bounds=(-0.5, 1), rules=["A + B <= 0.6"])},
]
CHAIN = pd.DataFrame([[0.9, 0.1], [0.4, 0.6]], ["calm", "wild"], ["calm", "wild"])


def followed(policy, tree, risk, start, flows=0, states=None, target=0, penalty=1):
    """The nested risk of doing at every node what the policy says."""
    held, paid, growth = {}, np.zeros(len(tree)), 1 + tree.values.to_numpy()
    flows = np.broadcast_to(flows, tree.depth + 1)
    for node in np.argsort(tree.stages, kind="stable"):
        stage = tree.stages[node]
        brought = held[tree.parents[node]] * growth[node] if stage else np.array(start)
        if tree.is_leaf[node]:
            surplus = brought.sum() + flows[stage] - target
            paid[node] = min(surplus, penalty * surplus)
        else:
            state = None if states is None else states.iloc[node]
            held[node] = policy.decide(stage, brought, state=state).to_numpy()
    return pr.Nested(risk)(tree, paid).iloc[tree.root]


@pytest.mark.parametrize("seed", range(16))
def test_small_cases_match_the_multistage_lp(seed):
    rng = np.random.default_rng(seed)
    returns = pd.DataFrame(3 * market(3, 3, seed=seed) + 0.005, columns=list("ABC"))
    p, risk = rng.dirichlet(np.ones(3)), pick(rng, MEASURES)
    given = OPTIONS[seed % 4] | {"cost": pick(rng, [0, 0.01, [0, 0.002, 0.02]])}
    flows, tree = (
        pick(rng, [0, 1]) * rng.normal(0, 0.1, 4),
        pr.tree_from_stages([returns] * 3, [p] * 3),
    )
    plan = pr.plan_portfolio(tree, risk, flows=flows[tree.stages], **given)
    policy = pr.plan_policy(
        returns, risk, stages=3, probabilities=p, flows=flows, tolerance=1e-8, **given
    )
    assert [policy.certificate.lower, policy.risk] == pytest.approx([plan.risk] * 2, abs=1e-6)
    assert (policy.stopped, policy.certificate.ok) == ("gap", True)


def test_without_costs_each_stage_is_the_static_problem():
    returns = 3 * market(30, 4) + 0.005
    static, policy = pr.minimize_risk(returns, RISK), pr.plan_policy(returns, RISK, stages=8)
    assert policy.risk == pytest.approx(-((1 - static.risk) ** 8), abs=1e-8)
    assert policy.decide(5, [3, 0, 0, 0]).tolist() == pytest.approx(
        (3 * static.weights).tolist(), abs=1e-6
    )


@pytest.mark.parametrize("given", [{}, {"target": 1.02, "penalty": 4}])
@pytest.mark.parametrize("options", [{"time_limit": 0}, {"tolerance": 0.02}, {"tolerance": 1e-6}])
def test_the_policy_is_as_good_as_its_upper_bound(given, options):
    tree, risk = pr.tree_from_stages([R] * 3), pr.AVaR(tail=0.3)
    policy = pr.plan_policy(R, risk, stages=3, cost=0.01, **options, **given)
    least = pr.plan_portfolio(tree, risk, cost=0.01, **given).risk
    ends = (
        policy.certificate.lower,
        least,
        followed(policy, tree, risk, [0] * 3, **given),
        policy.risk,
    )
    assert (np.diff(ends) >= -1e-9).all()


def test_running_out_of_time_is_said():
    policy = pr.plan_policy(R, RISK, stages=6, cost=0.01, tolerance=1e-8, time_limit=0)
    assert (policy.stopped, policy.certificate.ok, len(policy.bounds)) == ("time", False, 1)


def test_a_markov_chain_matches_its_tree():
    chain = np.array([[0.5, 0.5, 0, 0], [0.1, 0.2, 0.3, 0.4], [0, 0.3, 0.3, 0.4], [0.6, 0, 0, 0.4]])
    tree, states = pr.tree_from_markov_chain(chain, R, start=1, stages=3)
    policy = pr.plan_policy(
        R, RISK, stages=3, transitions=chain, start=1, cost=0.005, tolerance=1e-8
    )
    least = pr.plan_portfolio(tree, RISK, cost=0.005).risk
    assert policy.risk == pytest.approx(least, abs=1e-6)
    assert followed(policy, tree, RISK, [0] * 3, states=states) == pytest.approx(least, abs=1e-6)


def regimes(**options):
    states = ["calm", "wild", "calm", "wild"]
    return pr.plan_policy(
        R, RISK, stages=3, transitions=CHAIN, states=states, start="calm", **options
    )


def test_regimes_share_their_rows():
    chain = CHAIN.to_numpy()[np.ix_([0, 1, 0, 1], [0, 1, 0, 1])] / 2
    tree, _ = pr.tree_from_markov_chain(chain, R, start=0, stages=3)
    least = pr.plan_portfolio(tree, RISK, cost=0.005).risk
    assert regimes(cost=0.005, tolerance=1e-8).risk == pytest.approx(least, abs=1e-6)


def test_a_liability_makes_the_policy_prudent_or_is_refused():
    returns, tree = [[0.3, 0], [-0.2, 0]], pr.tree_from_stages([[[0.3, 0], [-0.2, 0]]] * 3)
    flows = np.array([0, 0, -0.85, 0])
    plan = pr.plan_portfolio(tree, pr.Expectation(), flows=flows[tree.stages])
    policy = pr.plan_policy(returns, pr.Expectation(), stages=3, flows={2: -0.85}, tolerance=1e-8)
    assert policy.risk == pytest.approx(plan.risk, abs=1e-6)
    with pytest.raises(pr.InfeasibleError, match="stage 1"):
        policy.decide(1, [0.5, 0])
    with pytest.raises(pr.InfeasibleError, match="liabilities"):
        pr.plan_policy(returns, pr.Expectation(), stages=3, flows={2: -1.01})


def test_a_simulation_follows_the_decisions_and_the_chain():
    policy = regimes(cost=0.01)
    run = policy.simulate(2000, seed=1)
    assert (run.outcomes[1] % 2).mean() == pytest.approx(0.1, abs=0.02)
    brought = run.holdings.loc[7, 0] * (1 + R.iloc[run.outcomes.at[7, 1]])
    assert run.wealth.at[7, 1] == pytest.approx(brought.sum())
    traded = run.holdings.loc[7, 1]
    assert traded.sum() + 0.01 * (traded - brought).abs().sum() == pytest.approx(brought.sum())
    assert run.wealth.equals(policy.simulate(2000, seed=1).wealth)


def test_a_saved_policy_decides_the_same(tmp_path):
    policy = regimes(cost=0.01, cash=100, target=101, penalty=2)
    policy.save(tmp_path / "policy.json")
    again = pr.read_policy(tmp_path / "policy.json")
    assert (again.certificate, again.stopped) == (policy.certificate, policy.stopped)
    assert again.simulate(50).wealth.equals(policy.simulate(50).wealth)
    assert again.holdings.equals(policy.holdings)


def test_a_version_1_file_opens_and_others_are_refused(tmp_path):
    stored = Path(__file__).with_name("policy-1.json")
    assert pr.read_policy(stored).decide(1, [4, 0]).tolist() == pytest.approx([2, 2])
    document = json.loads(stored.read_text())
    for change, message in (
        ({"version": 2}, "upgrade"),
        ({"anchors": []}, "whole"),
        ({"p": "x"}, "p must"),
    ):
        (tmp_path / "bad.json").write_text(json.dumps(document | change))
        with pytest.raises(pr.InputError, match=message):
            pr.read_policy(tmp_path / "bad.json")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"stages": 0}, "stages"),
        ({"risk": pr.Semideviation()}, "cash-invariant"),
        ({"risk": [RISK]}, "each of the 2 stages"),
        ({"start": 0}, "transitions"),
        ({"transitions": CHAIN, "states": ["calm"] * 4, "start": "calm"}, "state 'wild'"),
        ({"transitions": CHAIN, "states": ["calm", "wild"] * 2, "start": "clam"}, "did you mean"),
        ({"flows": {3: 1}}, "flows"),
        ({"constraints": pr.Constraints(bounds=(None, None))}, "short sales"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(pr.InputError, match=message):
        pr.plan_policy(R, **{"risk": RISK, "stages": 2} | given)
