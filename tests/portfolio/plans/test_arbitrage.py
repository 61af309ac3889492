import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import polyrisk as pr
from polyrisk.data.synthetic import market_tree
from polyrisk.portfolio.plans.arbitrage import arbitrage_by_batch, warn_of_arbitrage

DOMINATED = [[0.10, 0.08], [-0.05, -0.05]]


def messages(tree, lower=-np.inf, upper=np.inf, cost=0.0):
    ones = np.ones(tree.values.shape[1])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_of_arbitrage(tree, ones * lower, ones * upper, ones * cost)
    assert all(one.category is pr.DataWarning for one in caught)
    return [str(one.message) for one in caught]


@pytest.mark.parametrize("lower", [0, -np.inf])
def test_textbook_trees_have_none(lower):
    two_periods = pr.read_tree(Path(__file__).parents[2] / "data" / "tree-two-periods.csv")
    birge_louveaux = pr.tree_from_stages([[[0.25, 0.14], [0.06, 0.12]]] * 3)
    assert messages(two_periods, lower) == messages(birge_louveaux, lower) == []


@pytest.mark.parametrize(
    ("returns", "terms", "warns"),
    [
        (DOMINATED, {}, True),
        (DOMINATED, {"lower": 0}, False),
        (DOMINATED, {"lower": [0, -0.1]}, True),
        (DOMINATED, {"lower": [-0.1, 0]}, False),
        (DOMINATED, {"upper": [0, 2]}, False),
        (DOMINATED, {"cost": 1e-4}, False),
        ([[0.1, 0.1], [-0.1, -0.1]], {}, False),
        ([[0.1], [0.2]], {}, False),
        ([[0.1, 0.2]], {"lower": 0}, False),
        ([[0.2, -0.1, 0.01], [-0.1, 0.2, 0.01]], {"lower": 0}, True),
        ([[0.2, -0.1, 0.06], [-0.1, 0.2, 0.06]], {"lower": 0}, False),
    ],
)
def test_bounds_and_costs_decide(returns, terms, warns):
    assert len(messages(pr.tree_from_stages([returns]), **terms)) == warns


def test_a_child_that_cannot_occur_is_no_risk():
    returns = [*DOMINATED, [-0.5, 0.5]]
    assert not messages(pr.tree_from_stages([returns]))
    assert messages(pr.tree_from_stages([returns], [[0.5, 0.5, 0]]))


def test_one_warning_names_a_node_and_counts():
    (message,) = messages(pr.tree_from_stages([[[0.1, 0], [-0.1, 0]], DOMINATED]))
    assert "node '1'" in message
    assert "2 of the 3 decision nodes" in message
    (message,) = messages(market_tree((10, 10, 10), 12))
    assert "of the first 38 of 111" in message


def test_the_last_node_is_reached():
    tree = pr.tree_from_stages([[[0.1, 0], [-0.1, 0]]] * 10)
    values = tree.values.copy()
    values.iloc[-1, 0] = 0
    assert "node '1022'" in messages(tree.with_values(values))[0]


@pytest.mark.parametrize(("children", "assets"), [(3, 2), (8, 4), (4, 6)])
@pytest.mark.parametrize("cost", [0, 0.004])
@pytest.mark.parametrize("shorts", [1, 6])
def test_there_is_arbitrage_exactly_where_there_are_no_state_prices(children, assets, cost, shorts):
    tree = market_tree([children] * 3, assets, seed=shorts)
    short, ones = np.arange(assets) < shorts, np.ones(assets)
    batches = list(arbitrage_by_batch(tree, -1.0 * short, ones, cost * ones))
    found = dict(zip(*map(np.concatenate, zip(*batches, strict=True)), strict=True))
    assert len(found) == (~tree.is_leaf).sum()
    for node, free in found.items():
        gross = 1 + tree.values.to_numpy()[tree.parents == node].T
        closing = cost * (tree.stages[node] < 2)
        rows = np.vstack([gross * (1 - closing), -gross[short] * (1 + closing)])
        limits = np.append(ones + cost, (cost - ones)[short])
        prices = linprog(np.zeros(children), rows, limits, bounds=(1e-6, None))
        assert prices.status == (2 if free else 0)
