from decimal import Decimal, localcontext

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy

import polyrisk as pr

Z, P = np.array([-3.0, -1, 2, 5]), np.array([0.1, 0.2, 0.3, 0.4])
VECTORS = np.array([P, [0.05, 0.55, 0.3, 0.1], [0.3, 0.1, 0.1, 0.5]])
SOFTPLUS = pr.Loss(
    lambda x: np.logaddexp(0, x),
    scipy.special.expit,
    lambda y: scipy.special.xlogy(y, y) + scipy.special.xlogy(1 - y, 1 - y),
    slopes=(0, 1),
    expression=cp.logistic,
)
LOSSES = [pr.Loss.exponential(), pr.Loss.quadratic(), pr.Loss.kinked(slope=4), SOFTPLUS]
SHORTFALLS = [
    pr.RobustShortfall(loss, aversion=0.7, vectors=vectors)
    for loss in LOSSES
    for vectors in (None, VECTORS)
]
each = pytest.mark.parametrize("risk", [pr.Entropic(), *SHORTFALLS], ids=repr)


@pytest.mark.parametrize("aversion", [1e-15, 1e-8, 0.5, 30, 1e4])
def test_entropic_risk_equals_long_arithmetic(aversion):
    with localcontext(prec=60):
        gamma = Decimal(aversion)
        terms = [Decimal(str(p)) * (-gamma * Decimal(z)).exp() for z, p in zip(Z, P, strict=True)]
        exact = float(sum(terms).ln() / gamma)
    risk = pr.Entropic(aversion=aversion)
    assert risk([*Z, -1e300], probabilities=[*P, 0]) == pytest.approx(exact, abs=1e-14)
    same = pr.RobustShortfall(pr.Loss.exponential(), aversion=aversion)
    assert same(Z, probabilities=P) == pytest.approx(exact, abs=1e-14)
    assert pr.verify(risk, Z, probabilities=P).ok


@each
def test_every_route_agrees(risk):
    check = pr.verify(risk, pd.Series(Z, list("abcd")), probabilities=P, cvxpy=True)
    assert check.ok, check
    assert check.formula == pytest.approx(-check.worst_case @ Z - check.penalty)


@each
def test_the_expression_serves_as_a_limit(risk):
    size = cp.Variable()
    limit = risk.expression(size * (Z - 2) + 1, probabilities=P)
    cp.Problem(cp.Maximize(size), [limit <= 0]).solve(cp.CLARABEL)
    assert risk(size.value * (Z - 2) + 1, probabilities=P) == pytest.approx(0, abs=1e-6)
    assert limit.value == pytest.approx(0, abs=1e-6)


@each
def test_routes_agree_on_awkward_outcomes(risk):
    rng = np.random.default_rng(0)
    for scale in (0, 1e-6, 1, 1e3, 1e9):
        p = rng.dirichlet(np.ones(4)) * [1, 0, 1e-12, 1]
        check = pr.verify(risk, scale * rng.normal(size=4), probabilities=p / p.sum())
        assert check.ok, check


@pytest.mark.parametrize("risk", SHORTFALLS, ids=repr)
def test_the_penalty_is_the_greatest_acceptable_expected_loss(risk):
    models = P[None] if risk.vectors is None else VECTORS
    for q in np.random.default_rng(1).dirichlet(np.full(4, 3), 5):
        x = cp.Variable(4)
        acceptable = models @ risk.loss.expression(0.7 * x) <= risk.loss.function(0.0)
        best = cp.Problem(cp.Maximize(q @ x), [acceptable]).solve(cp.CLARABEL)
        assert risk.penalty(q, probabilities=P) == pytest.approx(best, abs=1e-6)


def test_a_wrong_formula_or_penalty_fails(monkeypatch):
    monkeypatch.setattr(pr.Entropic, "penalties", lambda *_: np.zeros(()))
    assert pr.verify(pr.Entropic(), Z).routes["ok"].tolist() == [True, True, True, False]
    monkeypatch.setattr(pr.Entropic, "value", lambda *_: np.zeros(()))
    assert pr.verify(pr.Entropic(), Z).routes["ok"].tolist() == [True, False, False, False]


@pytest.mark.parametrize(
    "risk", [pr.AVaR(tail=0.25), pr.MeanAVaR(), pr.MeanSemideviation(), pr.Semideviation()]
)
def test_a_polyhedral_penalty_is_membership(risk):
    q = risk.worst_case(Z, probabilities=P)
    beyond = q + 1e-6 * np.array([1, 0, 0, -1])
    assert risk.penalties(np.array([q, beyond]), P).tolist() == [0, np.inf]


def test_an_impossible_outcome_has_an_infinite_penalty():
    for risk in (pr.Entropic(), SHORTFALLS[0], pr.WorstCase()):
        assert risk.penalty([0.5, 0.5], probabilities=[1, 0]) == np.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pr.Entropic(aversion=0), "aversion must be above 0"),
        (lambda: pr.VaR().penalty([0.5, 0.5]), "not convex"),
        (lambda: pr.Entropic().penalty([1, 1]), "sum to 2"),
        (lambda: pr.RobustShortfall(np.exp), "expected a loss"),
        (lambda: pr.Loss(np.exp, np.exp, np.log), "conjugate"),
        (lambda: pr.Loss(np.tanh, lambda x: np.cosh(x) ** -2, np.log), "not convex"),
        (lambda: pr.Loss(np.square, lambda x: 2 * x, np.square), "not increasing"),
        (lambda: SHORTFALLS[1]([1, 2]), "expected 2 values"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pr.InputError, match=message):
        call()
