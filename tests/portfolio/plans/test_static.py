"""Static plans, and planning again at later nodes, against a cvxpy model."""

import numpy as np
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market_tree
from tests.portfolio.plans.reference import Model, random_case

pytestmark = pytest.mark.filterwarnings("ignore:.*arbitrage")

RETURNS = [[0, 0], [30, 2], [-10, 1], [10, -2], [-6, 6], [8, 1], [-2, 3]]
TREE = pr.ScenarioTree([-1, 0, 0, 1, 1, 2, 2], [1] + [0.5] * 6, np.array(RETURNS) / 100)


def test_a_conflict_is_marked_and_indifference_is_not():
    """The root's worst 3/4 is both leaves of node 2, so there it wants the best mean, all stock.
    Node 2 weighs its own leaves 2 to 1, and wants all bonds."""
    found = pr.plan_static(TREE, pr.AVaR(tail=0.75))
    assert found.risk == pytest.approx(-(0.972 + 0.882 + 1.326) / 3)
    assert found.regret["abandons"].tolist() == [False, False, True]
    assert found.regret.at[2, "kept"] == pytest.approx(-(2 * 0.882 + 0.972) / 3)
    assert found.regret.at[2, "replanned"] == pytest.approx(-1.03188333333 / 1.01 * 0.9)


@pytest.mark.parametrize("risk", [pr.WorstCase(), pr.Expectation()])
def test_a_time_consistent_measure_is_never_abandoned(risk):
    """Under the worst case, the root is indifferent to most of the tree."""
    tree = market_tree((4, 4, 4), 3)
    found = pr.plan_static(tree, risk, cost=0.002)
    assert not found.regret["abandons"].any()
    assert found.risk == pytest.approx(pr.plan_portfolio(tree, risk, cost=0.002).risk, abs=1e-9)
    assert found.nested_risk == pytest.approx(found.risk, abs=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_every_node_against_the_model(seed):
    tree, tail, given = random_case(seed)
    found = pr.plan_static(tree, pr.AVaR(tail=tail), **given)
    model, close = Model(tree, tail, given), 1e-7 * given["cash"]
    held, regret, kept = found.holdings, found.regret, model.near(found.holdings)
    assert found.risk == pytest.approx(model.least(model.static(tree.root)), abs=close)
    assert found.nested_risk == pytest.approx(
        model.least(model.nested(tree.root), *kept), abs=close
    )
    assert found.expected_wealth == pytest.approx(model.mean().value, abs=close)
    for node, row in regret.drop(tree.root).iterrows():
        assert row["kept"] == pytest.approx(model.least(model.static(node), *kept), abs=close)
        brought = model.growth[node] * held.loc[tree.parents[node]]
        alone = Model(tree, tail, given, node, brought)
        assert row["replanned"] == pytest.approx(alone.least(alone.static(node)), abs=close)
        if row["abandons"]:  # it can gain nothing that is free to those before it
            earlier = [k for k in held.index if k != node and node in tree.subtree(k).names]
            others = model.near(held.drop(tree.subtree(node).names, errors="ignore"))
            unhurt = [model.static(k) <= regret.at[k, "kept"] for k in earlier]
            least = model.least(model.static(node), *others, *unhurt)
            assert least == pytest.approx(row["kept"], abs=10 * close)


def test_errors():
    with pytest.raises(pr.InfeasibleError, match="node '2'"):
        pr.plan_static(TREE, pr.AVaR(), flows={2: -2})
    with pytest.raises(pr.UnboundedError, match="Bound the weights"):
        pr.plan_static(TREE, pr.Expectation(), constraints=pr.Constraints(bounds=(-np.inf, np.inf)))
    with pytest.raises(pr.InputError, match="expected a risk measure"):
        pr.plan_static(TREE, [pr.AVaR(), pr.AVaR()])
