"""Plans against published values, and against a cvxpy model written node by node."""

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market, market_tree
from polyrisk.dynamic.multistage.decomposition import by_subtrees, nested_benders
from polyrisk.dynamic.multistage.deterministic_equivalent import deterministic_equivalent
from polyrisk.dynamic.multistage.solve import certified_strategy
from polyrisk.portfolio.plans.rebalancing import Rebalancing
from tests.cases import pick
from tests.portfolio.plans.reference import Model

pytestmark = pytest.mark.filterwarnings("ignore:.*arbitrage")

RETURNS = [
    [0, 0],
    [0.3, 0.02],
    [-0.1, 0.01],
    [0.1, -0.02],
    [-0.06, 0.06],
    [0.08, 0.01],
    [-0.02, 0.03],
]
TWO_PERIODS = pr.ScenarioTree(
    [-1, 0, 0, 1, 1, 2, 2],
    [1] + [0.5] * 6,
    pd.DataFrame(RETURNS, columns=["stock", "bond"]),
    names=["now", "up", "down", "up-up", "up-down", "down-up", "down-down"],
)


@pytest.mark.parametrize(
    ("weight", "cost", "risk", "first"),
    [
        (1, 0, -1.0318833333, [0, 1]),
        (0.2, 0, -1.0821, [1, 0]),
        (0.5, 0.01, -1.0208338634, [0.1814882, 0.8086108]),
    ],
)
def test_known_plans(weight, cost, risk, first):
    plan = pr.plan_portfolio(TWO_PERIODS, pr.MeanAVaR(tail=0.5, weight=weight), cost=cost)
    assert plan.risk == pytest.approx(risk, abs=1e-10)
    assert plan.holdings.loc["now"].tolist() == pytest.approx(first, abs=1e-7)
    assert plan.certificate.ok


@pytest.mark.parametrize("method", [nested_benders, by_subtrees])
def test_a_node_off_the_worst_path_is_planned_too(method):
    equivalent = deterministic_equivalent(Rebalancing.of(TWO_PERIODS).program(pr.AVaR(tail=0.5)))
    found = certified_strategy(equivalent, method(equivalent, lambda *_: None))
    assert found.nodes.at["up", "path"] == 0
    assert found.decisions.loc["up"].tolist() == pytest.approx([1.02 / 3, 1.02 * 2 / 3])
    assert found.decisions.loc["down"].tolist() == pytest.approx([1.01 / 6, 1.01 * 5 / 6])


@pytest.mark.parametrize("spoilt", [[1.02, 0], [0.35, 0.69]], ids=["not optimal", "overspent"])
def test_the_certificate_fails_for_other_decisions_off_the_worst_path(spoilt):
    equivalent = deterministic_equivalent(Rebalancing.of(TWO_PERIODS).program(pr.AVaR(tail=0.5)))
    solution = nested_benders(equivalent, lambda *_: None)
    solution.point[equivalent.columns[0][1]] = spoilt
    with pytest.raises(pr.SolverError, match="failed their check"):
        certified_strategy(equivalent, solution)


def test_the_financial_plan_of_birge_and_louveaux():
    returns = [[0, 0]] + [[0.25, 0.14], [0.06, 0.12]] * 7
    tree = pr.ScenarioTree((np.arange(15) - 1) // 2, [1] + [0.5] * 14, returns)
    plan = pr.plan_portfolio(tree, pr.Expectation(), cash=55, target=80, penalty=4)
    assert plan.risk == pytest.approx(1.5140846, abs=1e-7)
    assert plan.holdings.iloc[0].tolist() == pytest.approx([41.47927, 13.52073], abs=1e-5)


@pytest.mark.parametrize(("cost", "risk"), [(0, -1.020442), (0.002, -1.008817)])
def test_the_benchmark_tree(cost, risk):
    plan = pr.plan_portfolio(market_tree((10,) * 4, 10), pr.MeanAVaR(tail=0.2), cost=cost)
    assert plan.risk == pytest.approx(risk, abs=1e-6)


@pytest.mark.parametrize("risk", [pr.AVaR(tail=0.1), pr.MeanSemideviation(), pr.WorstCase()])
def test_one_stage_is_the_static_problem(risk):
    returns, rules = market(60, 5), pr.Constraints(bounds=(-0.2, 0.5))
    tree = pr.ScenarioTree([-1] + [0] * 60, [1] + [1 / 60] * 60, np.vstack([[0] * 5, returns]))
    plan = pr.plan_portfolio(tree, risk, constraints=rules)
    static = pr.minimize_risk(returns, risk, constraints=rules)
    assert plan.risk == pytest.approx(static.risk - 1, abs=1e-10)
    assert plan.holdings.iloc[0].tolist() == pytest.approx(static.weights.tolist(), abs=1e-7)


def irregular_tree(rng):
    """Shuffled, of unequal depth, and with some probabilities of 0."""
    parents, p, stages = [-1], [1.0], [0]
    for node in range(30):
        if node < len(parents) and stages[node] < 3 and (not node or rng.random() < 0.8):
            shares = rng.choice([0, 1, 2, 3], rng.integers(1, 4)) + 0.0
            shares[0] += 1
            parents, p = parents + [node] * shares.size, [*p, *shares / shares.sum()]
            stages += [stages[node] + 1] * shares.size
    order = rng.permutation(len(parents))
    place = np.append(np.argsort(order), -1)
    returns = rng.normal(0.01, 0.06, (order.size, 3))
    return pr.ScenarioTree(place[np.array(parents)[order]], np.array(p)[order], returns)


@pytest.mark.parametrize("seed", range(30))
def test_every_subtree_is_optimal_from_the_state_reached(seed):
    rng = np.random.default_rng(seed)
    tree, tail, weight = irregular_tree(rng), pick(rng, [0.1, 0.5]), pick(rng, [0, 0.5, 1, 1])
    groups = pick(rng, [{}, {"groups": {"g": [0, 1]}, "group_bounds": {"g": (0.6, None)}}])
    given = pick(rng, [{}, {"target": 1.05, "penalty": 3}]) | {
        "cost": np.array(pick(rng, [[0, 0, 0], [0.01, 0.01, 0.01], [0, 0.02, 0.005]])),
        "holdings": rng.dirichlet(np.ones(3)),
        "flows": pick(rng, [0, 1]) * rng.normal(0, 0.05, len(tree)),
        "constraints": pr.Constraints(bounds=pick(rng, [(0, 1), (0.1, 0.6), (-1, 2)]), **groups),
    }
    plan = pr.plan_portfolio(tree, pr.MeanAVaR(tail=tail, weight=weight), **given)
    assert plan.certificate.ok
    for node in {tree.root, *rng.choice(plan.holdings.index, 3)}:
        brought = (plan.holdings - plan.trades).loc[node].to_numpy()
        model = Model(tree, tail, given, node, brought)
        least = model.least(model.nested(node, weight))
        assert plan.nodes.at[node, "risk"] == pytest.approx(least, abs=1e-6)
    assert -plan.nodes["path"] @ plan.nodes["payment"] == pytest.approx(plan.risk, abs=1e-7)


@pytest.mark.parametrize("cash", [1e-6, 1e9])
def test_the_unit_of_money_changes_nothing(cash):
    tree, risk = market_tree((5, 5), 3), pr.MeanAVaR(tail=0.3)
    one, many = (pr.plan_portfolio(tree, risk, cost=0.01, cash=c) for c in (1, cash))
    assert many.risk / cash == pytest.approx(one.risk, abs=1e-9)
    assert many.weights.to_numpy() == pytest.approx(one.weights.to_numpy(), abs=1e-7)


def test_a_liability_makes_earlier_nodes_prudent():
    plan = pr.plan_portfolio(TWO_PERIODS, pr.Expectation(), flows={"down": -0.955})
    assert plan.holdings.loc["now"].tolist() == pytest.approx([0.5, 0.5])
    assert plan.certificate.ok


def test_a_liability_that_cannot_be_paid_is_named():
    with pytest.raises(pr.InfeasibleError, match="'down'") as error:
        pr.plan_portfolio(TWO_PERIODS, pr.AVaR(), flows={"up": -0.5, "down": -1.02})
    assert error.value.rules == ("down",)


def test_free_short_sales_can_be_unbounded():
    with pytest.raises(pr.UnboundedError, match="short sales"):
        pr.plan_portfolio(
            market_tree((2, 2), 5), pr.AVaR(), constraints=pr.Constraints(bounds=(None, None))
        )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"risk": pr.VaR()}, "not convex"),
        ({"risk": pr.Semideviation()}, "cash-invariant"),
        ({"risk": pr.MeanSemideviation(weight=2)}, "monotone"),
        ({"cost": 2}, "share of each trade"),
        ({"flows": {"sideways": 1}}, "sideways"),
        ({"target": 1}, "together"),
        ({"target": 1, "penalty": 0.5}, "at least 1"),
        ({"constraints": pr.Constraints(max_assets=1)}, "max_assets"),
        ({"constraints": pr.Constraints(holdings=np.ones(2))}, "holdings"),
        ({"tree": pr.ScenarioTree([-1, 0], [1, 1])}, "values"),
        ({"tree": pr.ScenarioTree([-1, 0], [1, 1], [0, np.nan], names="ab")}, "node 'b'"),
        ({"tree": pr.ScenarioTree([-1], [1], [0])}, "single node"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(pr.InputError, match=message):
        pr.plan_portfolio(**{"tree": TWO_PERIODS, "risk": pr.AVaR()} | given)


def test_rules_that_conflict_are_named_rather_than_met_by_holding_nothing():
    with pytest.raises(pr.InfeasibleError, match="upper bounds"):
        pr.plan_portfolio(TWO_PERIODS, pr.AVaR(), constraints=pr.Constraints(bounds=(0, 0.4)))
