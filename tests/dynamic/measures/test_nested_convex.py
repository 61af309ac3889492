import numpy as np
import pytest

import polyrisk as pr

RNG = np.random.default_rng(0)
TREE = pr.ScenarioTree(np.arange(-1, 39) // 3, [1, *RNG.dirichlet(np.ones(3), 13).ravel()])
PAID, AVERSIONS = RNG.normal(size=40), RNG.uniform(0.1, 3, 13)
VECTORS = pr.Envelope.from_vectors([[0.2, 0.3, 0.5], [0.6, 0.4, 0]])
KINDS = {
    "entropic": lambda g: pr.Entropic(aversion=g),
    "quadratic": lambda g: pr.RobustShortfall(pr.Loss.quadratic(), aversion=g),
    "robust": lambda g: pr.RobustShortfall(pr.Loss.exponential(), aversion=g, vectors=VECTORS),
    "mixed": lambda g: pr.Entropic(aversion=g) if g > 1 else pr.MeanAVaR(tail=0.4),
}


@pytest.mark.parametrize("kind", KINDS)
def test_aversion_by_node_equals_a_plain_recursion(kind):
    measures = dict(enumerate(map(KINDS[kind], AVERSIONS)))
    risks = -PAID
    for node in range(12, -1, -1):
        below = slice(3 * node + 1, 3 * node + 4)
        risks[node] += measures[node](-risks[below], probabilities=TREE.probabilities[below]) / 1.1
    nested = pr.Nested(measures, rate=0.1)
    assert nested(TREE, PAID).to_numpy() == pytest.approx(risks, abs=1e-12)
    check = pr.verify(nested, PAID, tree=TREE, cvxpy=True)
    assert check.ok, check
    assert check.penalty > 0.01


def test_conditional_aversion_by_node():
    measures = dict(enumerate(map(KINDS["entropic"], AVERSIONS)))
    found = pr.Conditional(measures)(TREE, PAID)
    for node, measure in measures.items():
        assert found[node] == pytest.approx(pr.Conditional(measure)(TREE, PAID)[node])


def test_constant_aversion_nests_to_the_static_measure():
    risk = pr.Entropic(aversion=0.8)
    assert pr.Nested(risk)(TREE, PAID).to_numpy() == pytest.approx(
        pr.Recalculated(risk)(TREE, PAID)
    )
    worst, leaves = pr.Nested(risk).worst_case(TREE, PAID), TREE.is_leaf
    whole = risk.penalty(
        worst["path"][leaves].to_numpy(), probabilities=TREE.path_probabilities[leaves]
    )
    assert worst["total_penalty"][0] == pytest.approx(whole)
