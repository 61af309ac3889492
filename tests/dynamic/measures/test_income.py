import numpy as np
import pytest

import polyrisk as pr


def ragged_tree(rng, size=25):
    """Shuffled nodes, unequal depth, and some branches of probability 0."""
    parents = np.array([-1, *(rng.integers(k // 3, k // 2 + 1) for k in range(1, size))])
    weights = rng.random(size) + 0.05
    weights[1:] *= np.diff(parents).astype(bool) | (rng.random(size - 1) > 0.2)
    p = weights / np.bincount(parents + 1, weights)[parents + 1]
    order = rng.permutation(size)
    return pr.ScenarioTree(np.where(parents < 0, -1, np.argsort(order)[parents])[order], p[order])


def case(seed, **options):
    rng = np.random.default_rng(seed)
    tree = ragged_tree(rng)
    c = 2 * np.cumprod(rng.uniform(0.8, 1, tree.depth + 2))
    levels = rng.uniform(0.1, 0.9, tree.depth)
    return (
        tree,
        rng.normal(size=len(tree)),
        pr.IncomeRisk(discounts=c, confidence=levels, **options),
    )


def by_definition(tree, incomes, c, confidence, node):
    """The sum over all later nodes, with AVaR as a minimum over thresholds."""
    total, pending = 0, [(node, 1.0)]
    while pending:
        here, reach = pending.pop()
        if (below := np.flatnonzero(tree.parents == here)).size:
            z, p, k = incomes[below], tree.probabilities[below], tree.stages[here] + 1
            avar = min(-eta + p @ np.maximum(eta - z, 0) / (1 - confidence[k - 1]) for eta in z)
            total += reach * (-c[k + 1] * p @ z + (c[k] - c[k + 1]) * avar)
            pending += zip(below, reach * p, strict=True)
    return total / c[tree.stages[node]]


@pytest.mark.parametrize("seed", range(8))
def test_formula_definition_and_lp_agree_at_every_node(seed):
    tree, incomes, risk = case(seed)
    c = np.array(risk.discounts)
    expected = [by_definition(tree, incomes, c, risk.confidence, k) for k in range(len(tree))]
    assert risk(tree, incomes).tolist() == pytest.approx(expected, abs=1e-12)
    best = risk.solve(tree, incomes)
    assert best.certificate.ok
    assert best.certificate.lower == pytest.approx(expected[tree.root])
    assert best.nodes["risk"].tolist() == pytest.approx(expected, abs=1e-9)
    for node, chosen in best.strategy.decisions.iterrows():
        below = tree.parents == node
        var = pr.VaR(tail=risk.tail[tree.stages[node]])
        var = var(incomes[below], probabilities=tree.probabilities[below])
        assert chosen["consumption"] == pytest.approx(chosen["surplus"] - var, abs=1e-9)
        row = best.nodes.loc[node]
        assert row["consumption"] == pytest.approx(max(row["balance"], 0) - var)


@pytest.mark.parametrize("scale", [0, 1e-6, 1e9])
@pytest.mark.parametrize("confidence", [0, 0.5, 0.999])
@pytest.mark.parametrize("c", [[1] * 5, [1, 0.9, 0.9, 0.5, 0.1]])
def test_lp_on_ties_and_extreme_scales(scale, confidence, c):
    tree = pr.tree_from_stages([[0, 1], [1, 1, -2, 3], [2, -2]])
    incomes = scale * np.nan_to_num(tree.values[0])
    risk = pr.IncomeRisk(discounts=c, confidence=confidence)
    found = risk.solve(tree, incomes).nodes["risk"]
    assert found.tolist() == pytest.approx(risk(tree, incomes).tolist(), abs=1e-9 * scale)


def test_a_wrong_formula_or_policy_fails_the_certificate(monkeypatch):
    tree, incomes, risk = case(0)
    with monkeypatch.context() as patch:
        patch.setattr("polyrisk.dynamic.measures.income.VaR", lambda tail: pr.Expectation())
        with pytest.raises(pr.SolverError):
            risk.solve(tree, incomes)
    monkeypatch.setattr("polyrisk.dynamic.measures.income.MeanAVaR", lambda **_: pr.Expectation())
    with pytest.raises(pr.SolverError):
        risk.solve(tree, incomes)


def test_shortfall_costs_stand_for_confidences():
    c = np.array([1, 1, 0.95, 0.95**2, 0.93**2])
    risk = pr.IncomeRisk(discounts=c, shortfall_costs=1.2 * c[1:-1])
    assert risk.confidence[2] == pytest.approx(0.8276020, abs=5e-8)
    same = pr.IncomeRisk(discounts=c, confidence=risk.confidence)
    assert same.shortfall_costs == pytest.approx(1.2 * c[1:-1])


def test_kopyckas_counterexample_to_monotonicity():
    tree = pr.ScenarioTree([-1, 0, 0, 1, 1, 2, 2], [1] + [0.5] * 6)
    risk = pr.IncomeRisk(discounts=1.25 ** -np.arange(4), confidence=0.9, kopycka=True)
    for income, expected in (((1, 1), [0, 0]), ((1, 0), [-0.8, 0]), ((-1, 0), [0, -0.8])):
        assert risk(tree, [0, *income, 0, 0, 0, 0], at=1).tolist() == pytest.approx(expected)
    assert risk(tree, [5, 0, 0, 0, 0, 0, 0])[0] == pytest.approx(-4)


@pytest.mark.parametrize("seed", range(4))
def test_kopyckas_variant_by_the_lp(seed):
    tree, incomes, risk = case(seed, kopycka=True)
    best = risk.solve(tree, incomes)
    assert best.nodes["risk"].tolist() == pytest.approx(risk(tree, incomes).tolist(), abs=1e-9)
    assert best.risk == pytest.approx(best.strategy.risk)


@pytest.mark.parametrize("theta", [0.55, 0.97])
def test_cox_ross_rubinstein_closed_form(theta):
    depth, u, d, gamma = 250, 1.02, 0.98, 0.9
    c = 0.999 ** np.arange(depth + 2)
    lattice = pr.binomial_lattice(depth, up=u, down=d, probability=theta, start=100)
    risks = pr.IncomeRisk(discounts=c, confidence=gamma)(lattice, lambda t, a, b: b - a)
    mean, avar = d + theta * (u - d), -d - max(theta - gamma, 0) / (1 - gamma) * (u - d)
    for t in range(depth + 1):
        k, ups = np.arange(t + 1, depth + 1), np.arange(t + 1)
        factor = (c[k] / c[t] * mean ** (k - t - 1)).sum() * (1 - 0.999 * mean + 0.001 * avar)
        np.testing.assert_allclose(risks[t], 100 * u**ups * d ** (t - ups) * factor, rtol=1e-10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"discounts": [1, 0.9, 0.95], "confidence": 0.9}, "c_2 = 0.95 is above c_1 = 0.9"),
        ({"discounts": [1, 0.9], "confidence": 0.9}, "discounts: .* at least 3"),
        ({"discounts": [1, 0.9, 0], "confidence": 0.9}, "c_2 is 0"),
        ({"discounts": [1, 0.9, 0.8], "confidence": 0.9}, "discounts: a depth of 2 needs 4"),
        ({"confidence": 95}, "confidence of stage 1 must be from 0 to 1"),
        ({"confidence": [0.9] * 3}, "confidence.*expected 2 values"),
        ({"shortfall_costs": [1, 0.7]}, "q_2 = 0.7 is below the discount c_2 = 0.8"),
        ({"confidence": 0.9, "shortfall_costs": 2}, "exactly one"),
        ({}, "exactly one"),
        ({"confidence": 1}, "no finite cost"),
    ],
)
def test_bad_parameters_are_named(options, message):
    with pytest.raises(pr.InputError, match=message):
        pr.IncomeRisk(**{"discounts": [1, 0.9, 0.8, 0.7]} | options).solve(
            pr.BetaBinomial().tree(2)
        )
