"""Outlooks, against accounts kept path by path and against the policy's own tree."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import polyrisk as pr

RETURNS = pd.DataFrame({"stock": [0.35, 0.08, -0.2], "bond": [-0.01, 0.04, 0.03]})
RISK, COST = pr.MeanAVaR(tail=0.4, weight=0.2), np.array([0.02, 0.005])
FLOWS = np.array([100.0, 20, -90, 10])
TERMS = {"cost": COST, "cash": 0, "target": 50, "penalty": 3}
TREE = pr.tree_from_stages([RETURNS] * 3)


@pytest.fixture(scope="module")
def plan():
    return pr.plan_portfolio(TREE, RISK, flows=FLOWS[TREE.stages], **TERMS)


@pytest.fixture(scope="module")
def policy():
    return pr.plan_policy(RETURNS, RISK, stages=3, flows=FLOWS, tolerance=1e-7, **TERMS)


def account(first, rebalance, returns=RETURNS, flows=FLOWS):
    """The final wealth on every path, and whether the money ran out on the way."""
    ends = []
    for path in itertools.product(returns.to_numpy(), repeat=len(flows) - 1):
        held, debt, ruined = np.zeros(2), 0.0, False
        for flow, earned in zip(flows, path, strict=False):
            w = first if rebalance or not held.any() else held / held.sum()

            def left(total, held=held, w=w, cash=flow - debt):
                return held.sum() + cash - total - COST @ np.abs(w * total - held)

            debt = max(-left(0), 0)
            held = 0 * w if debt else w * brentq(left, 0, 1e4, xtol=1e-13) * (1 + earned)
            ruined |= debt > 0
        end = held.sum() + flows[-1] - debt
        ends.append((end, ruined or end < 0))
    return np.array(ends).T


def nested(final):
    values = np.minimum(final - 50, 3 * (final - 50))
    while values.size > 1:
        values = np.array([-RISK(row) for row in values.reshape(-1, 3)])
    return -values[0]


def figures(final, ruined):
    low, median, high = np.sort(final)[[1, 13, 25]]
    return {
        "chance": np.mean(final > 50 - 1e-6),
        "shortfall": np.maximum(50 - final, 0).mean(),
        "mean": final.mean(),
        "5%": low,
        "median": median,
        "95%": high,
        "ruin": ruined.mean(),
        "risk": nested(final),
    }


def test_a_plan_and_its_rivals_agree_with_accounts_kept_by_hand(plan):
    found, own = plan.outlook(), plan.nodes["wealth"].to_numpy()[TREE.is_leaf]
    assert found.summary["plan"].dropna().to_dict() == pytest.approx(figures(own, own < 0))
    assert found.summary.at["risk", "plan"] == pytest.approx(plan.risk)
    rules = {"constant mix": (found.mix, True), "untraded": (plan.weights.iloc[0], False)}
    for name, (weights, rebalance) in rules.items():
        final, ruined = account(weights.to_numpy(), rebalance)
        wanted = figures(final, ruined) | {"ahead": np.mean(final > own + 1e-7 * 100)}
        assert found.summary[name].to_dict() == pytest.approx(wanted)
    weights = plan.weights[TREE.stages[~TREE.is_leaf] == 2]
    for name, statistic in {"mean": "mean", "least": "min", "greatest": "max"}.items():
        assert found.glide[name].loc[2].to_dict() == pytest.approx(weights.agg(statistic).to_dict())
    assert found.errors is None
    assert plan.outlook(target=own.max()).chance == pytest.approx(np.mean(own == own.max()))


@pytest.mark.parametrize("cap", [1, 0.55])
def test_no_mix_on_a_grid_is_better_within_the_bounds(cap):
    rules = pr.Constraints(bounds=(0, cap))
    plan = pr.plan_portfolio(TREE, RISK, flows=FLOWS[TREE.stages], constraints=rules, **TERMS)
    found, shares = plan.outlook(), np.linspace(1 - cap, cap, 21)
    best = min(nested(account(np.array([x, 1 - x]), True)[0]) for x in shares)
    assert plan.risk <= found.summary.at["risk", "constant mix"] <= best + 1e-4
    assert found.mix.max() <= cap + 1e-9


def test_a_policy_is_within_its_errors_of_its_tree(plan, policy):
    exact, found = plan.outlook(), policy.outlook(4000, seed=1)
    wanted = exact.summary.set_axis(found.summary.columns, axis=1)
    wanted["constant mix"] = pd.Series(figures(*account(found.mix.to_numpy(), True)))
    near = abs(found.summary - wanted) < 4 * found.errors.summary
    assert near.loc[["chance", "shortfall", "mean"]].all(axis=None)
    binomial = np.sqrt(exact.chance * (1 - exact.chance) / 4000)
    assert found.errors.summary.at["chance", "policy"] == pytest.approx(binomial, rel=0.05)
    apart = abs(found.glide["mean"] - exact.glide["mean"])
    assert (apart <= 4 * found.errors.glide + 1e-6).all(axis=None)
    assert (abs(found.wealth - exact.wealth) <= 4 * found.errors.wealth + 1e-6)["mean"].all()
    mixed = wanted.at["risk", "constant mix"]
    assert found.summary.at["risk", "constant mix"] == pytest.approx(mixed, abs=1e-3)
    assert mixed == pytest.approx(exact.summary.at["risk", "constant mix"], abs=0.01)
    assert found.unguided == 0


def test_a_fresh_path_follows_decide(policy):
    row = pd.DataFrame({"bond": [0.01], "other": [0.5], "stock": [0.1]})
    held = policy.holdings
    for stage in (1, 2):
        held = policy.decide(stage, held * [1.1, 1.01])
    fresh = policy.outlook(5, fresh=row).fresh
    assert fresh.wealth.loc[3].tolist() == pytest.approx([held @ [1.1, 1.01] + 10] * 8)


def test_a_crash_that_was_never_seen_ruins_all_three(policy):
    crash = pd.DataFrame({"stock": [-0.4], "bond": [-0.3]})
    fresh = policy.outlook(5, fresh=crash).fresh
    assert fresh.summary.loc["ruin"].tolist() == [1, 1, 1]
    assert (fresh.unguided, fresh.chance) == (1, 0)
    assert fresh.glide["mean"].loc[2].isna().all()
    final = account(fresh.mix.to_numpy(), True, crash)[0][0]
    assert fresh.summary.at["mean", "constant mix"] == pytest.approx(final)


def test_a_markov_chain_keeps_its_transitions_on_fresh_rows():
    chain = {"transitions": [[0.9, 0.1], [0.4, 0.6]], "states": [0, 0, 1], "start": 1}
    rules = pr.Constraints(bounds=(0.5, 0.5))
    policy = pr.plan_policy(RETURNS, RISK, stages=2, constraints=rules, tolerance=1e-7, **chain)
    rows = pd.DataFrame({"stock": [-0.1, 0.1], "bond": [-0.1, 0.1]})
    found = policy.outlook(2000, fresh=rows, states=[1, 0], target=1.2)
    assert found.fresh.chance == pytest.approx(0.4 * 0.9, abs=0.04)
    assert found.summary.at["risk", "constant mix"] == pytest.approx(policy.risk, abs=1e-6)
    with pytest.raises(pr.InputError, match="states of the fresh rows"):
        policy.outlook(fresh=rows)


def test_a_file_without_the_measure_leaves_out_the_mix(tmp_path):
    own = pr.Coherent(lambda z, p: p)
    pr.plan_policy(RETURNS, own, stages=2).save(tmp_path / "p.json")
    saved = pr.read_policy(tmp_path / "p.json")
    assert list(saved.outlook(5).summary) == ["policy", "untraded"]
    assert saved.outlook(5, risk=own).mix.to_dict() == pytest.approx({"stock": 1, "bond": 0})


def test_a_saved_policy_keeps_its_years_and_its_measure(tmp_path):
    years = pr.Scenarios(pr.sample_returns().iloc[:, [0, 4]]).over("1 year")
    policy = pr.plan_policy(years, RISK, stages="2 years", outcomes=4, flows="100/month")
    policy.save(tmp_path / "p.json")
    saved, found = pr.read_policy(tmp_path / "p.json"), policy.outlook(20)
    assert (found.wealth.at[0, "mean"], saved.outlook(20).horizon) == (1200, "2 years")
    pd.testing.assert_frame_equal(saved.outlook(20).summary, found.summary)
    assert "unproved" in pickle.loads(pickle.dumps(found))._repr_html_()
    with pytest.raises(pr.InputError, match="policy's own"):
        saved.outlook(risk=pr.WorstCase())
    with pytest.raises(pr.InputError, match="lasts 1 week, but a stage lasts 1 year"):
        policy.outlook(fresh=pr.sample_returns())
    with pytest.raises(pr.InputError, match="no returns for 'US equity'"):
        policy.outlook(fresh=RETURNS)
