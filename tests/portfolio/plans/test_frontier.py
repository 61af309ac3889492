"""Multi-period frontiers against a cvxpy model with a target for expected wealth."""

import pickle
from functools import partial

import numpy as np
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market, market_tree
from polyrisk.portfolio.plans.frontier import consistent_plan
from polyrisk.portfolio.plans.rebalancing import Rebalancing
from tests.portfolio.plans.reference import Model, random_case

pytestmark = pytest.mark.filterwarnings("ignore:.*arbitrage")
HALF = pr.AVaR(tail=0.5)


def one_stage(returns):
    size, width = np.shape(returns)
    values = np.vstack([np.zeros(width), returns])
    return pr.ScenarioTree([-1] + [0] * size, [1] + [1 / size] * size, values)


@pytest.mark.parametrize("seed", range(4))
def test_both_curves_against_the_model(seed):
    tree, tail, given = random_case(seed)
    found = pr.plan_frontier(tree, pr.AVaR(tail=tail), tolerance=0, weights=3, **given)
    model, close = Model(tree, tail, given), 1e-7 * given["cash"]
    risk, mean = model.nested(tree.root), model.mean()
    means, risks = found.efficient[["expected_wealth", "risk"]].to_numpy().T
    assert means[-1] == pytest.approx(-model.least(-mean), abs=close)
    assert risks[0] == pytest.approx(model.least(risk), abs=close)
    assert (np.diff(means) > 0).all()
    assert (np.diff(risks) > 0).all()
    for target in np.linspace(means[0], means[-1], 4):
        least = model.least(risk, mean >= target - 1e-11)
        assert np.interp(target, means, risks) == pytest.approx(least, abs=close)
        mixed = model.near(found.holdings(expected_wealth=target))
        assert model.least(risk, *mixed) == pytest.approx(least, abs=close)
        assert mean.value == pytest.approx(target, abs=close)
    for point in found.consistent.itertuples():
        kept = model.near(found.plans[point.weight].holdings)
        assert point.risk == pytest.approx(model.least(risk, *kept), abs=close)
        least = model.least(risk, mean >= point.expected_wealth - 1e-11)
        most = -model.least(-mean, risk <= point.risk + 1e-11)
        assert point.dominated == (max(point.risk - least, most - point.expected_wealth) > close)


def test_a_coarse_curve_is_within_its_error():
    tree = market_tree((8, 8), 8)
    exact, coarse = (pr.plan_frontier(tree, HALF, tolerance=t, weights=[1]) for t in (0, 0.02))
    means, risks, _ = exact.efficient.to_numpy().T
    excess = np.interp(means, *coarse.efficient.to_numpy().T[:2]) - risks
    assert 1e-9 < excess.max() <= coarse.error <= 0.02 * np.ptp(risks)


@pytest.mark.parametrize("risk", [pr.AVaR(tail=0.2), pr.MeanSemideviation()])
def test_one_stage_gives_the_static_frontier(risk):
    returns = market(40, 4)
    found = pr.plan_frontier(one_stage(returns), risk, tolerance=0, weights=4)
    for corner in found.efficient.itertuples():
        static = pr.minimize_risk(returns, risk, min_return=corner.expected_wealth - 1 - 1e-13)
        assert corner.risk == pytest.approx(static.risk - 1, abs=1e-9)
    assert not found.consistent["dominated"].any()


def test_both_ends_are_efficient_under_ties():
    tree = one_stage([[0, 0.1, 0.6, 0.4, 0.7], [0, 0, -0.3, -0.1, -0.4]])
    corners = pr.plan_frontier(tree, HALF).efficient[["expected_wealth", "risk"]]
    assert corners.to_numpy() == pytest.approx(np.array([[1.05, -1], [1.15, -0.9]]))


def test_one_asset_gives_one_point():
    found = pr.plan_frontier(one_stage([[0.2], [0]]), HALF)
    assert len(found.efficient) == 1
    assert found.holdings(expected_wealth=1.1).to_numpy().tolist() == [[1]]
    with pytest.raises(pr.InputError, match=r"from 1\.1 to 1\.1"):
        found.holdings(expected_wealth=1.2)


@pytest.mark.parametrize("weights", [3, [1]])
def test_unbounded_wealth(weights):
    tree, free = one_stage([[0.3, 0], [-0.1, 0]]), pr.Constraints(bounds=(-np.inf, np.inf))
    with pytest.raises(pr.UnboundedError, match="Bound the weights"):
        pr.plan_frontier(tree, HALF, weights=weights, constraints=free)


@pytest.mark.parametrize("weights", [1, 2.5, True, [], [0.5, 2], [np.nan], "many"])
def test_bad_weights(weights):
    with pytest.raises(pr.InputError, match="weight"):
        pr.plan_frontier(one_stage([[0.2], [0]]), HALF, weights=weights)


def test_one_warning_and_rising_progress():
    shares = []
    with pytest.warns(pr.DataWarning, match="arbitrage") as caught:
        pr.plan_frontier(
            one_stage([[0.3, 0, 0.7], [0.1, 0, -0.1]]), HALF, progress=lambda s, _: shares.append(s)
        )
    assert len(caught) == 1
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1)


def test_a_point_of_the_sweep_can_be_sent_away():
    tree = market_tree((3, 3), 2)
    task = pickle.loads(pickle.dumps(partial(consistent_plan, Rebalancing.of(tree), HALF)))
    direct = pr.plan_portfolio(tree, pr.MeanAVaR(tail=0.5, weight=0.3))
    assert pickle.loads(pickle.dumps(task(0.3))).risk == direct.risk
