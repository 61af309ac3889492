"""General multistage programs, against dynamic programming by hand."""

from functools import cache

import numpy as np
import pytest

import polyrisk as pr

PARENTS = (np.arange(13) - 1) // 3
TREE = pr.ScenarioTree(PARENTS, [1] + [0.2, 0.3, 0.5] * 4)


def reservoir(inflows, prices):
    """What is stored and sold is at most what was stored, plus the inflow."""
    return pr.Decision(
        variables=["stored", "sold"],
        upper=[4, 3],
        matrix=[[1, 1]],
        link=[[-1, 0]],
        row_upper=inflows[:, None],
        reward=np.outer(prices, [0, 1]),
        payment=-1,
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("rate", [0, 0.1])
def test_a_risk_neutral_reservoir_equals_a_search_over_whole_amounts(seed, rate):
    rng = np.random.default_rng(seed)
    inflows, prices = rng.integers(0, 4, 13), rng.uniform(10, 50, 13)

    @cache
    def worth(node, stored):
        water, children = stored + inflows[node], np.flatnonzero(node == PARENTS)
        return max(
            sold * prices[node]
            - 1
            + sum(TREE.probabilities[c] * worth(c, min(4, water - sold)) for c in children)
            / (1 + rate)
            for sold in range(min(3, water) + 1)
        )

    best = pr.solve_multistage(
        TREE, pr.Expectation(), reservoir(inflows, prices), initial=[2, 0], rate=rate
    )
    assert best.risk == pytest.approx(-worth(0, 2))
    assert best.nodes["transition"].tolist() == pytest.approx(TREE.probabilities.tolist())


@pytest.mark.parametrize(
    "risk",
    [
        pr.WorstCase(),
        [pr.MeanSemideviation(weight=1), pr.AVaR(tail=0.4)],
        {0: pr.Envelope.from_vectors([[1, 0, 0], [0, 0.5, 0.5]]), "*": pr.MeanAVaR(tail=0.3)},
        pr.Envelope.from_inequalities([[1, 1, 0]], [0.6]),
    ],
)
def test_every_leaf_does_its_best_under_any_coherent_measure(risk):
    rng = np.random.default_rng(1)
    inflows, prices = rng.uniform(0, 3, 13), rng.uniform(10, 50, 13)
    best = pr.solve_multistage(TREE, risk, reservoir(inflows, prices))
    water = best.decisions["stored"].to_numpy()[PARENTS[4:]] + inflows[4:]
    assert best.final["sold"].to_numpy() == pytest.approx(np.minimum(water, 3))
    recursion = pr.Nested(risk)(TREE, best.nodes["payment"])
    assert best.nodes["bound"].tolist() == pytest.approx(recursion.tolist())


def test_payments_without_decisions_give_the_nested_risk():
    payments, risk = np.random.default_rng(0).normal(size=13), pr.AVaR(tail=0.4)
    found = pr.solve_multistage(TREE, risk, pr.Decision(payment=payments))
    assert found.certificate.lower == pytest.approx(pr.Nested(risk)(TREE, payments)[0])


def test_a_demand_that_cannot_be_met_names_its_node():
    demand = np.where(np.arange(13) == 8, 9, 1)[:, None]
    order = pr.Decision(variables=["x"], upper=4, matrix=[[1]], link=[[1]], row_lower=demand)
    with pytest.raises(pr.InfeasibleError, match="node '8'"):
        pr.solve_multistage(TREE, pr.AVaR(), order)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"reward": [1, 2]}, r"reward must have the shape \(1,\)"),
        ({"payment": np.where(np.arange(13) == 5, np.nan, 0)}, "payment at node '5'"),
        ({"lower": np.inf}, "lower"),
        ({"matrix": [1]}, "tables"),
        ({"row_upper": 1}, "need a matrix"),
    ],
)
def test_bad_arrays_are_named(given, message):
    with pytest.raises(pr.InputError, match=message):
        pr.solve_multistage(TREE, pr.AVaR(), pr.Decision(variables=["x"], **given))
