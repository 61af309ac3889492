import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import polyrisk as pr
from polyrisk.lp.measures.terms import Tail

MEASURES = [
    pr.Expectation(),
    pr.WorstCase(),
    pr.AVaR(tail=0.25),
    pr.AVaR(tail=1),
    pr.MeanAVaR(tail=0.1, weight=0.3),
    pr.AVaRDeviation(tail=0.2),
    pr.Semideviation(),
    pr.MeanSemideviation(weight=1),
    pr.MeanSemideviation(weight=2),
    0.5 * pr.AVaR(tail=0.1) + 0.3 * pr.AVaR(tail=0.5) + 0.2 * pr.WorstCase(),
    1e6 * pr.AVaR(),
]
ENVELOPES = [
    pr.Envelope.from_vectors([[0.25] * 4, [0.7, 0.1, 0.1, 0.1]]),
    pr.Envelope.from_inequalities(np.eye(4), [0.4] * 4),
]
Z, P = [-3, -1, 2, 5], [0.1, 0.2, 0.3, 0.4]


def test_every_route_gives_the_known_value():
    check = pr.verify(pr.AVaR(tail=0.25), [0, -1, -2, -3, -4], cvxpy=True)
    assert check.routes["risk"].tolist() == pytest.approx([3.8] * 5)
    assert check.worst_case == pytest.approx([0, 0, 0, 0.2, 0.8])


@pytest.mark.parametrize("measure", MEASURES + ENVELOPES, ids=repr)
def test_cvxpy_agrees(measure):
    check = pr.verify(measure, Z, probabilities=P, cvxpy=True)
    assert check.ok
    assert check.cvxpy == pytest.approx(measure(Z, probabilities=P), rel=1e-6)


@pytest.mark.parametrize("measure", MEASURES, ids=repr)
@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(1, 40), st.sampled_from([1e-6, 1, 1e9]))
def test_routes_agree_with_ties_tiny_probabilities_and_any_scale(measure, seed, size, scale):
    rng = np.random.default_rng(seed)
    z, p = scale * rng.integers(-5, 6, size), rng.choice([0, 1e-14, 1, 2, 7], size)
    p[0] = 1
    assert pr.verify(measure, z, probabilities=p / p.sum()).ok


@pytest.mark.parametrize("measure", MEASURES, ids=repr)
def test_routes_agree_on_many_scenarios(measure):
    assert pr.verify(measure, np.random.default_rng(0).standard_t(3, 5000)).ok


def test_the_worst_case_keeps_labels():
    check = pr.verify(pr.WorstCase(), pd.Series(Z, list("abcd")))
    assert check.worst_case.to_dict() == {"a": 1, "b": 0, "c": 0, "d": 0}


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_slightly_wrong_formula_fails(scale):
    class Wrong(pr.AVaR):
        def value(self, z, p):
            return super().value(z, p) * (1 + 1e-7)

    check = pr.verify(Wrong(tail=0.25), scale * np.array(Z), probabilities=P)
    assert not check.ok
    assert not check.routes.loc[["primal", "dual", "attained"], "ok"].any()


def test_a_wrong_envelope_fails(monkeypatch):
    polytope = Tail.polytope
    monkeypatch.setattr(Tail, "polytope", lambda _, p: polytope(Tail(1, 0.5), p))
    check = pr.verify(pr.AVaR(tail=0.25), Z, probabilities=P)
    assert not check.in_envelope
    assert not check.routes.loc[["primal", "dual"], "ok"].any()


def test_a_worst_case_with_the_right_loss_outside_the_envelope_fails():
    class Wrong(pr.AVaR):
        def density(self, z, p):
            return np.array([1.0, 0, 0, 0])

    check = pr.verify(Wrong(tail=0.5), [-1, -1, 2, 5])
    assert check.routes["ok"].all()
    assert not check.ok
    assert check.violation == pytest.approx(0.5)


def test_var_is_refused_with_the_reason():
    with pytest.raises(pr.InputError, match="not convex"):
        pr.verify(pr.VaR(), Z)
