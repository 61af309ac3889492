import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import polyrisk as pr

Z, P = [-3, -1, 2, 5], [0.1, 0.2, 0.3, 0.4]
fractions = st.integers(0, 20).map(lambda k: k / 20)


@st.composite
def distributions(draw):
    """Small distributions, rich in ties and in outcomes of probability 0."""
    pair = st.tuples(st.integers(-8, 8), st.integers(0, 5))
    pairs = draw(st.lists(pair, min_size=1, max_size=12).filter(lambda v: any(k for _, k in v)))
    z, counts = np.array(pairs, dtype=float).T
    return z, counts / counts.sum()


def avar(z, p, tail):
    return min(-eta + p @ np.maximum(eta - z, 0) / tail for eta in z) if tail else -z[p > 0].min()


def formulas(z, p, tail, c):
    mean, tail_loss, semi = p @ z, avar(z, p, tail), p @ np.abs(z - p @ z) / 2
    return [
        (pr.Expectation(), -mean),
        (pr.WorstCase(), -z[p > 0].min()),
        (pr.AVaR(tail=tail), tail_loss),
        (pr.MeanAVaR(tail=tail, weight=c), -(1 - c) * mean + c * tail_loss),
        (pr.AVaRDeviation(tail=tail), tail_loss + mean),
        (pr.Semideviation(), semi),
        (pr.MeanSemideviation(weight=c), -mean + c * semi),
        (c * pr.AVaR(tail=tail) + pr.Semideviation() * 2, c * tail_loss + 2 * semi),
    ]


def test_known_values():
    assert pr.AVaR(tail=0.25)(Z, probabilities=P) == pytest.approx(1.8)
    assert pr.AVaR(tail=0.25)([0, -1, -2, -3, -4]) == pytest.approx(3.8)
    risk = pr.MeanSemideviation(weight=0.5)
    assert risk(Z, probabilities=P) == pytest.approx(-1.52)
    assert risk.worst_case(Z, probabilities=P) == pytest.approx([0.12, 0.24, 0.36, 0.28])


@pytest.mark.parametrize("var", [pr.VaR(tail=0.1), pr.VaR(confidence=0.9)])
def test_var_is_not_subadditive(var):
    assert var([200, -100], probabilities=[0.9, 0.1]) == -200
    assert var([400, 100, 100, -200], probabilities=[0.81, 0.09, 0.09, 0.01]) == -100


@given(st.lists(st.integers(-8, 8), min_size=1, max_size=40), st.integers(0, 19))
def test_var_is_the_upper_quantile_even_on_a_jump(z, k):
    assert pr.VaR(tail=k / 20)(z) == -sorted(z)[k * len(z) // 20]


@given(distributions(), fractions, fractions)
def test_every_route_gives_the_definition(distribution, tail, c):
    z, p = distribution
    for risk, value in formulas(z, p, tail, c):
        routes = [
            risk(z, probabilities=p),
            -risk.worst_case(z, probabilities=p) @ z,
            risk.primal_lp(z, probabilities=p).solve().value,
            risk.dual_lp(z, probabilities=p).solve().value,
        ]
        assert routes == pytest.approx([value] * 4, abs=1e-9), risk


@given(distributions(), fractions, fractions)
def test_a_worst_case_bounds_every_other_risk_from_below(distribution, tail, c):
    z, p = distribution
    other = np.random.default_rng(0).normal(size=z.size)
    for risk, value in formulas(other, p, tail, c):
        q = risk.worst_case(z, probabilities=p)
        assert -q @ other <= value + 1e-12
        assert not q[p == 0].any()
        if risk.coherent:
            assert q.min() >= -1e-15
            assert q.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("risk", "coherent"),
    [
        (pr.AVaR(), True),
        (pr.MeanSemideviation(weight=1), True),
        (sum(w * pr.AVaR(tail=w) for w in np.array([0.1, 0.2, 0.7])), True),
        (pr.Expectation() + pr.AVaRDeviation(), True),
        (pr.AVaR(tail=1) + pr.Semideviation(), True),
        (pr.AVaR() + pr.Semideviation(), False),
        (pr.MeanSemideviation(weight=1.01), False),
        (pr.AVaRDeviation(), False),
        (2 * pr.AVaR(), False),
        (pr.VaR(), False),
    ],
    ids=repr,
)
def test_coherence(risk, coherent):
    assert risk.coherent is coherent


def test_measures_are_values():
    assert {pr.AVaR(confidence=0.95), pr.CVaR(tail=0.05), pr.ExpectedShortfall()} == {pr.AVaR()}
    assert len({pr.AVaR(), pr.VaR(), pr.AVaRDeviation(), pr.MeanAVaR(), pr.MeanAVaR(weight=1)}) == 5
    assert repr(0.7 * pr.AVaR() + pr.WorstCase()) == "0.7 * AVaR(tail=0.05) + WorstCase()"


def test_labels_are_matched_and_kept():
    z, p = pd.Series(Z, list("abcd")), pd.Series(P, list("abcd"))[::-1]
    q = pr.AVaR(tail=0.25).worst_case(z, probabilities=p)
    assert q.to_dict() == pytest.approx({"a": 0.4, "b": 0.6, "c": 0, "d": 0})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pr.AVaR(tail=95), "from 0 to 1, not 95"),
        (lambda: pr.AVaR(confidence=-0.1), "from 0 to 1, not -0.1"),
        (lambda: pr.AVaR(tail=0.05, confidence=0.95), "not both"),
        (lambda: pr.MeanAVaR(weight=1.5), "weight"),
        (lambda: pr.MeanSemideviation(weight=-1), "weight"),
        (lambda: pr.VaR(tail=1), "below 1"),
        (lambda: -1 * pr.AVaR(), "at least 0"),
        (lambda: pr.AVaR() + 1, "expected a risk measure"),
        (lambda: pr.VaR() + pr.AVaR(), "not convex"),
        (lambda: pr.AVaR()([]), "list of numbers"),
        (lambda: pr.AVaR()([1, np.nan]), "at '1' is nan"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(pr.InputError, match=message):
        make()
