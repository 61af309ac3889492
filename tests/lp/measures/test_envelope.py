from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import polyrisk as pr

# Both are the envelope of AVaR at tail 1/4 on eight equal scenarios.
AVAR, EYE = pr.AVaR(tail=0.25), np.eye(8)
ENVELOPES = [
    pr.Envelope.from_vectors([(a + b) / 2 for a, b in combinations(EYE, 2)]),
    pr.Envelope.from_inequalities(1e6 * EYE, np.full(8, 5e5)),
]
each = pytest.mark.parametrize("envelope", ENVELOPES, ids=repr)


@each
@given(z=st.lists(st.integers(-9, 9), min_size=8, max_size=8))
def test_every_route_gives_the_mean_of_the_two_worst(envelope, z):
    q = envelope.worst_case(z)
    routes = [-q @ z, *(lp(z).solve().value for lp in (envelope.primal_lp, envelope.dual_lp))]
    assert [envelope(z), *routes] == pytest.approx([-sum(sorted(z)[:2]) / 2] * 4, abs=1e-9)
    assert q.sum() == pytest.approx(1)
    assert -1e-12 <= q.min() <= q.max() <= 0.5 + 1e-12
    assert envelope.coherent


@each
@pytest.mark.parametrize("bounds", [(0, None), (-1, 1), (None, None)])
@pytest.mark.parametrize("scale", [1e-6, 0.1])
@pytest.mark.parametrize("seed", range(3))
def test_as_objective_alone_and_in_a_mixture(envelope, bounds, scale, seed):
    returns = scale * np.random.default_rng(seed).normal(size=(8, 3))
    rules = pr.Constraints(bounds=bounds)
    for mix in (lambda m: m, lambda m: 0.3 * m + 0.7 * pr.MeanSemideviation() + 2 * m):
        best, same = (
            pr.minimize_risk(returns, mix(m), constraints=rules) for m in (envelope, AVAR)
        )
        again = pr.evaluate(returns, mix(envelope), best.weights)
        risks = [best.risk, again.risk, again.contributions.sum(), -best.worst_case @ best.outcomes]
        assert risks == pytest.approx([same.risk] * 4, abs=1e-9 * scale)
        assert best.certificate.ok


@each
def test_probabilities_play_no_part(envelope):
    returns = np.random.default_rng(0).normal(0, 0.02, (8, 3))
    best = pr.minimize_risk(returns, envelope, probabilities=EYE[0])
    assert best.risk == pytest.approx(pr.minimize_risk(returns, AVAR).risk, abs=1e-11)


@pytest.mark.parametrize("labels", [list("abc"), [0, 1, 2]])
def test_scenarios_are_matched_by_label(labels):
    z = pd.Series([-0.3, 0.1, 0.2], labels)
    q = pd.Series([0.5, 0.3, 0.2], labels).iloc[::-1]
    caps = pd.DataFrame(np.eye(3), q.index, q.index)
    for envelope in (
        pr.Envelope.from_vectors([q, q.sort_index().to_dict()]),
        pr.Envelope.from_inequalities(caps, q.sort_index()),
    ):
        assert envelope(z) == pytest.approx(0.08)
        assert pr.minimize_risk(z.to_frame(), 2 * envelope).risk == pytest.approx(0.16)
        with pytest.raises(pr.InputError, match="no value for 'x'"):
            envelope(z.set_axis(["x", *labels[1:]]))


def test_a_huge_bound_is_harmless():
    assert pr.Envelope.from_inequalities(np.eye(2), [0.75, 1e30])([-2, 2]) == pytest.approx(1)


def test_unlabelled_outcomes_go_by_position():
    assert pr.Envelope.from_vectors([{"b": 0.75, "a": 0.25}])([-4, 0]) == 3


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pr.Envelope.from_vectors([[0.5, 0.5], [1, 1]]), "vector 1 sum to 2"),
        (lambda: pr.Envelope.from_vectors([[1.5, -0.5]]), "below 0"),
        (lambda: pr.Envelope.from_vectors([0.5, 0.5]), "a column for each scenario"),
        (lambda: pr.Envelope.from_vectors([[1], [0.5, 0.5]]), "real numbers"),
        (lambda: pr.Envelope.from_inequalities(np.eye(2), [0.4, 0.4]), "no probability vector"),
        (lambda: pr.Envelope.from_inequalities([[0, 0]], [-1]), "no probability vector"),
        (lambda: pr.Envelope.from_inequalities([[1, np.nan]], [1]), "row 0 .* nan"),
        (lambda: pr.Envelope.from_inequalities([[1, 0]], [1, 1]), "expected 1 values"),
        (lambda: ENVELOPES[0]([1, 2]), "expected 2 values, found 8"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(pr.InputError, match=message):
        make()
