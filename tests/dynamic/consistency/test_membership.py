"""Penalties and consistency of measures without a polytope, against their polyhedral twins."""

import numpy as np
import pytest

import polyrisk as pr

TREE = pr.ScenarioTree([-1, 0, 0, 1, 1, 1, 2, 2], [1, 0.4, 0.6, 0.2, 0.3, 0.5, 0.5, 0.5])


def worst_of_avar(z, p):
    order, q = np.argsort(z), np.empty(z.size)
    q[order] = np.diff(np.minimum(np.cumsum(p[order]) / 0.6, 1), prepend=0)
    return q


AVAR, OWN = pr.AVaR(tail=0.6), pr.Coherent(worst_of_avar)


@pytest.mark.parametrize("family", [pr.Nested, pr.Recalculated, pr.Conditional])
@pytest.mark.parametrize("twin", [OWN, pr.Maximum(AVAR, pr.EVaR(tail=0.999))], ids=repr)
def test_penalties_are_those_of_the_same_envelope(family, twin):
    rng, seen = np.random.default_rng(0), set()
    corner = pr.Nested(AVAR).worst_case(TREE, rng.normal(size=5))["transition"]
    for q in (corner, *rng.dirichlet(np.full(5, 3), 3)):
        found = pr.minimal_penalty(family(twin), TREE, q).tolist()
        assert found == pr.minimal_penalty(family(AVAR), TREE, q).tolist()
        seen |= set(found)
    assert seen == {0, np.inf}


@pytest.mark.parametrize("risk", [OWN, pr.EVaR(tail=0.6), pr.Spectral.wang(0.5)], ids=repr)
def test_nesting_is_consistent_and_recalculating_is_not(risk):
    assert pr.check_consistency(pr.Nested(risk), TREE).findings["strong"].verdict == "proved"
    found = pr.check_consistency(pr.Recalculated(risk), TREE, trials=5)
    assert found.findings["strong"].verdict == "fails"
