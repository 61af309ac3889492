"""Coherent measures without a polytope, against textbook conic models of the whole tree."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.stats import norm

import polyrisk as pr
from polyrisk.data.synthetic import market, market_tree
from tests.portfolio.plans.reference import Model, random_case

pytestmark = pytest.mark.filterwarnings("ignore:.*arbitrage")


def avar(losses, p, rows, tail=0.4):
    t, excess = cp.Variable(), cp.Variable(p.size, nonneg=True)
    rows.append(excess >= losses - t)
    return t + p @ excess / tail


def evar(losses, p, rows, tail=0.7):
    t, scale, u = cp.Variable(), cp.Variable(nonneg=True), cp.Variable(p.size)
    rows += [cp.ExpCone(losses - t, scale * np.ones(p.size), u), p @ u <= scale]
    return t - scale * np.log(tail)


def semideviation(losses, p, rows):
    excess = cp.Variable(p.size, nonneg=True)
    rows.append(excess >= losses - p @ losses)
    return p @ losses + 0.6 * cp.norm(cp.multiply(np.sqrt(p), excess))


def wang(losses, p, rows):
    """A sum of AVaRs, one for each count of equally likely outcomes."""
    steps = np.diff(norm.cdf(norm.ppf(np.arange(p.size + 1) / p.size) + 0.3))
    weights = -np.diff(steps, append=0) * np.arange(1, p.size + 1)
    return sum(w * avar(losses, p, rows, (k + 1) / p.size) for k, w in enumerate(weights))


def mixture(losses, p, rows):
    return 0.5 * evar(losses, p, rows) + 0.5 * avar(losses, p, rows)


def maximum(losses, p, rows):
    risk = cp.Variable()
    bounds = evar(losses, p, rows, 0.9), semideviation(losses, p, rows)
    rows += [risk >= bound for bound in bounds]
    return risk


def worst_of_avar(z, p):
    order, q = np.argsort(z), np.empty(z.size)
    q[order] = np.diff(np.minimum(np.cumsum(p[order]) / 0.4, 1), prepend=0)
    return q


EVAR, OWN = pr.EVaR(tail=0.7), pr.Coherent(worst_of_avar)
SEMIDEVIATION = pr.MeanSemideviation(weight=0.6, order=2)
CASES = [
    (EVAR, evar),
    (SEMIDEVIATION, semideviation),
    (0.5 * EVAR + 0.5 * pr.AVaR(tail=0.4), mixture),
    (OWN, avar),
    (pr.Spectral.wang(0.3), wang),
    (pr.Maximum(pr.EVaR(tail=0.9), SEMIDEVIATION), maximum),
]
each_measure = pytest.mark.parametrize(("risk", "textbook"), CASES, ids=lambda x: f"{x!r:.16}")
TREE, LONG = market_tree((4, 3), 3, seed=2), pr.Constraints(bounds=(0, 1))
GIVEN = {"cash": 1, "cost": 0.002, "flows": np.zeros(len(TREE)), "constraints": LONG}


class Conic(Model):
    def __init__(self, tree, textbook, given, *where):
        super().__init__(tree, None, given, *where)
        self.textbook = textbook

    def nested(self, node):
        if self.tree.is_leaf[node]:
            return self.losses[self.leaves.tolist().index(node)]
        below = np.flatnonzero((self.tree.parents == node) & (self.tree.probabilities > 0))
        losses, risk = cp.hstack([self.nested(child) for child in below]), cp.Variable()
        bound = self.textbook(losses, self.tree.probabilities[below], self.rows)
        self.rows.append(risk >= bound)
        return risk

    def static(self, node):
        return self.textbook(self.losses, self._reach(node), self.rows)

    def least(self, objective, *rows):
        return cp.Problem(cp.Minimize(objective), [*self.rows, *rows]).solve(cp.CLARABEL)


@each_measure
def test_a_plan_is_optimal_in_every_subtree(risk, textbook):
    plan = pr.plan_portfolio(TREE, risk, **GIVEN)
    assert plan.certificate.ok
    assert abs(plan.certificate.gap) <= 1e-7
    for node in np.flatnonzero(~TREE.is_leaf):
        held = plan.holdings.to_numpy()[0] * (node > 0)
        model = Conic(TREE, textbook, GIVEN, node, held * (1 + TREE.values.to_numpy()[node]))
        least = model.least(model.nested(node))
        assert plan.nodes["risk"].iloc[node] == pytest.approx(least, abs=3e-7)
    paid = plan.nodes["payment"]
    assert -plan.nodes["path"] @ paid == pytest.approx(plan.risk, abs=1e-7)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("risk", "textbook"), CASES[:2], ids=["EVaR", "semideviation"])
def test_uneven_trees_with_flows_targets_and_short_sales(risk, textbook, seed):
    tree, _, given = random_case(seed)
    model, plan = Conic(tree, textbook, given), pr.plan_portfolio(tree, risk, **given)
    least = model.least(model.nested(tree.root))
    assert plan.risk == pytest.approx(least, abs=1e-6 * given["cash"])


@pytest.mark.parametrize("seed", range(6))
def test_a_function_that_is_avar_plans_as_avar_does(seed):
    tree, _, given = random_case(seed)
    for plan in (pr.plan_portfolio, pr.plan_static):
        ours, exact = (plan(tree, risk, **given) for risk in (OWN, pr.AVaR(tail=0.4)))
        assert ours.risk == pytest.approx(exact.risk, abs=1e-8 * given["cash"])
    assert ours.regret["abandons"].tolist() == exact.regret["abandons"].tolist()


@each_measure
@pytest.mark.parametrize("few", [0, 50], ids=["node by node", "by stages"])
def test_the_static_plan(risk, textbook, few, monkeypatch):
    monkeypatch.setattr("polyrisk.portfolio.plans.static.FEW_NODES", few)
    model, plan = Conic(TREE, textbook, GIVEN), pr.plan_static(TREE, risk, **GIVEN)
    assert plan.certificate.ok
    assert plan.risk == pytest.approx(model.least(model.static(0)), abs=3e-7)
    brought = plan.holdings.to_numpy()[0] * (1 + TREE.values.to_numpy()[1])
    later = Conic(TREE, textbook, GIVEN, 1, brought)
    least = later.least(later.static(1))
    assert plan.regret["replanned"].iloc[1] == pytest.approx(least, abs=3e-7)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_static_plans_node_by_node_on_uneven_trees(seed, monkeypatch):
    monkeypatch.setattr("polyrisk.portfolio.plans.static.FEW_NODES", 0)
    tree, _, given = random_case(seed)
    ours, exact = (pr.plan_static(tree, risk, **given) for risk in (OWN, pr.AVaR(tail=0.4)))
    assert ours.risk == pytest.approx(exact.risk, abs=1e-7 * given["cash"])


@pytest.mark.parametrize(("risk", "textbook"), [CASES[0], CASES[3]], ids=["EVaR", "own"])
def test_the_frontier_is_within_its_error(risk, textbook):
    frontier = pr.plan_frontier(TREE, risk, tolerance=1e-3, weights=3, **GIVEN)
    means, risks = frontier.efficient[["expected_wealth", "risk"]].to_numpy().T
    assert frontier.error <= 1e-3 * np.ptp(risks) + 1e-7
    for mean in np.linspace(means[0], means[-1], 5)[:-1]:
        model = Conic(TREE, textbook, GIVEN)
        above = np.interp(mean, means, risks) - model.least(model.nested(0), model.mean() >= mean)
        assert -3e-7 <= above <= frontier.error + 3e-7


@each_measure
def test_a_lattice_has_the_risk_of_its_tree(risk, textbook):
    lattice = pr.binomial_lattice(3, up=1.1, down=0.9, probability=0.6, start=1)
    assert pr.Nested(risk)(lattice).iloc[0] == pytest.approx(
        pr.Nested(risk)(lattice.tree()).iloc[0]
    )


def test_a_curved_frontier_needs_a_tolerance():
    with pytest.raises(pr.InputError, match="no corners"):
        pr.plan_frontier(TREE, EVAR, tolerance=0)


@each_measure
def test_a_policy_brackets_the_plan_on_its_tree_and_is_saved(risk, textbook, tmp_path):
    returns, given = 3 * market(4, 3, seed=1) + 0.005, {"cost": 0.002, "target": 1, "penalty": 2}
    parents = np.arange(-1, 20) // 4
    values = np.vstack([np.zeros(3), np.tile(returns, (5, 1))])
    plan = pr.plan_portfolio(pr.ScenarioTree(parents, [1] + [0.25] * 20, values), risk, **given)
    policy = pr.plan_policy(returns, risk, stages=2, tolerance=1e-6, **given)
    assert policy.certificate.ok
    assert policy.certificate.lower - 1e-8 <= plan.risk <= policy.risk + 1e-8
    policy.save(tmp_path / "policy.json")
    read = pr.read_policy(tmp_path / "policy.json")
    assert read.measure == repr(risk)
    assert read.decide(1, [1, 0, 0]).tolist() == pytest.approx(policy.decide(1, [1, 0, 0]).tolist())


def test_short_sales_are_unbounded_only_if_they_are_under_the_measure():
    """Under the first worst case alone, the risk falls without end on both trees."""
    free = pr.Constraints(bounds=(-np.inf, np.inf))
    returns = np.array([[0, 0], [0.1, 0], [-0.08, 0.01], [0.03, -0.02], [0, 0.03]])
    tree = pr.ScenarioTree([-1, 0, 0, 0, 0], [1] + [0.25] * 4, returns)
    share, rows = cp.Variable(), []
    risk = evar(-1 - returns[1:] @ cp.hstack([share, 1 - share]), np.full(4, 0.25), rows)
    least = cp.Problem(cp.Minimize(risk), rows).solve(cp.CLARABEL)
    for plan in (pr.plan_portfolio, pr.plan_static):
        assert plan(tree, EVAR, constraints=free).risk == pytest.approx(least, abs=1e-7)
    tree = pr.ScenarioTree(tree.parents, tree.probabilities, returns + np.array([0.07, 0]))
    with pytest.raises(pr.UnboundedError):
        pr.plan_portfolio(tree, EVAR, constraints=free)


@each_measure
def test_a_nested_risk_is_verified(risk, textbook):
    paid = np.random.default_rng(0).normal(size=len(TREE))
    check = pr.verify(pr.Nested(risk, rate=0.05), paid, tree=TREE, cvxpy=risk is not OWN)
    assert check.ok


@pytest.mark.parametrize(
    ("risk", "reason"),
    [
        (pr.GiniDeviation(), "a sure payment does not lower it"),
        (pr.Downside(order=2), "a sure payment does not lower it"),
        (2 * EVAR, "a sure payment does not lower it"),
        (pr.Expectation() + 3 * pr.GiniDeviation(), "a better future could raise the risk"),
        (pr.Entropic(aversion=1), "bears a penalty"),
        (pr.VaR(tail=0.1), "not convex"),
        (pr.Maximum(EVAR, pr.MaxDrawdown()), "dates in order"),
        (EVAR + pr.MaxDrawdown(), "dates in order"),
        (pr.Robust(pr.AVaR(tail=0.4), radius=0.01), "depends on the weights"),
        (pr.Dominance(), "distance from a benchmark"),
    ],
    ids=repr,
)
def test_a_measure_that_cannot_nest_is_told_why(risk, reason):
    with pytest.raises(pr.InputError, match=reason):
        pr.plan_portfolio(TREE, risk)
    with pytest.raises(pr.InputError, match=reason):
        pr.plan_policy([[0.1], [-0.1]], risk, stages=2)
