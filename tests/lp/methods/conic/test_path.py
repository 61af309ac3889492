"""Convex rules on tables too long for Clarabel to be given whole."""

import cvxpy as cp
import numpy as np
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market
from polyrisk.lp.methods.conic import conic

N = 12
RETURNS, EVEN = market(1500, N, seed=2), np.full(N, 1 / N)
COVARIANCE, RISK = np.cov(RETURNS.T), pr.AVaR(tail=0.05)


def with_own_variables(w):
    exposures = cp.Variable(2)
    return [exposures == w[:2] - w[2:4], cp.norm(exposures) <= 0.01, w <= 0.2]


RULES = {
    "ball": lambda w: [cp.norm(w) <= 0.33],
    "tracking error": lambda w: [cp.quad_form(w - EVEN, 1e4 * COVARIANCE) <= 0.02],
    "squares": lambda w: [cp.sum(w**2) <= 0.11],
    "active share": lambda w: [cp.norm1(w - EVEN) <= 0.4],
    "box": lambda w: [cp.norm_inf(w - EVEN) <= 0.05],
    "largest three": lambda w: [cp.sum_largest(w, 3) <= 0.4],
    "entropy": lambda w: [cp.sum(cp.entr(w)) >= 2.2],
    "own variables": with_own_variables,
}


def avar(z):
    eta = cp.Variable()
    return eta + cp.sum(cp.pos(-z - eta)) / (0.05 * z.size)


def cdar(z):
    path, peaks = cp.cumsum(z), cp.Variable(z.size, nonneg=True)
    return avar(path - peaks), [peaks >= path, cp.diff(peaks) >= 0]


def least(risk, constraints):
    return cp.Problem(cp.Minimize(100 * risk), constraints).solve(cp.CLARABEL) / 100


@pytest.fixture
def sizes(monkeypatch):
    """The scenarios of each program that the dense method is given. Clarabel is given none."""
    seen, real = [], conic.conic_optimum

    def watched(program, *rest):
        seen.append(program.outcomes.p.size if program.terms else 0)
        return real(program, *rest)

    monkeypatch.setattr(conic, "conic_optimum", watched)
    monkeypatch.setattr(conic, "ConicProgram", lambda *_: pytest.fail("Clarabel was needed"))
    return seen


@pytest.mark.parametrize(("name", "floor"), list(zip(RULES, [0, -1] * 4, strict=True)))
def test_only_the_band_is_solved(sizes, name, floor):
    rules, w = pr.Constraints(bounds=(floor, 1), convex=RULES[name]), cp.Variable(N)
    best = pr.minimize_risk(RETURNS, RISK, constraints=rules)
    expected = least(avar(RETURNS @ w), [cp.sum(w) == 1, w >= floor, *RULES[name](w)])
    assert best.risk == pytest.approx(expected, rel=1e-6)
    assert best.certificate.lower == pytest.approx(expected, rel=1e-6)
    assert max(sizes) < len(RETURNS) / 2


@pytest.mark.parametrize("name", ["ball", "tracking error", "active share", "entropy"])
@pytest.mark.usefixtures("sizes")
def test_assets_that_are_shut_out(name):
    returns, w, caps = RETURNS[:200], cp.Variable(N, nonneg=True), 1.0 * (np.arange(N) % 3 > 0)
    rule = {
        "ball": lambda w: cp.norm(w) <= 0.37,
        "tracking error": lambda w: cp.norm(w - EVEN) <= 0.23,
        "active share": lambda w: cp.norm1(w - EVEN) <= 0.7,
        "entropy": lambda w: cp.sum(cp.entr(w)) >= 2,
    }[name]
    rules = pr.Constraints(bounds=(0, caps), convex=rule)
    expected = least(avar(returns @ w), [cp.sum(w) == 1, w <= caps, rule(w)])
    best = pr.minimize_risk(returns, RISK, constraints=rules)
    assert best.risk == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("dates", "seen"), [(400, 400), (1100, 0)])
def test_drawdowns(sizes, dates, seen):
    returns, w = RETURNS[:dates], cp.Variable(N, nonneg=True)
    rules, (risk, peaks) = pr.Constraints(convex=RULES["ball"]), cdar(returns @ w)
    best = pr.minimize_risk(returns, pr.CDaR(tail=0.05), constraints=rules)
    expected = least(risk, [cp.sum(w) == 1, *peaks, *RULES["ball"](w)])
    assert best.risk == pytest.approx(expected, rel=1e-6)
    assert max(sizes) == seen


def test_a_conflict_is_shown_by_the_band(sizes):
    with pytest.raises(pr.InfeasibleError, match="convex rule 1"):
        pr.minimize_risk(
            RETURNS, RISK, constraints=pr.Constraints(convex=lambda w: cp.norm(w) <= 0.2)
        )
    assert max(sizes) < len(RETURNS) / 2


@pytest.mark.parametrize("name", ["tracking error", "active share", "entropy"])
def test_more_assets_than_scenarios(sizes, name):
    returns, w = market(40, 300, seed=3), cp.Variable(300, nonneg=True)
    rule = {
        "tracking error": lambda w: cp.norm(w - 1 / 300) <= 0.05,
        "active share": lambda w: cp.norm1(w - 1 / 300) <= 0.3,
        "entropy": lambda w: cp.sum(cp.entr(w)) >= 5.5,
    }[name]
    best = pr.minimize_risk(returns, RISK, constraints=pr.Constraints(convex=rule))
    assert best.risk == pytest.approx(least(avar(returns @ w), [cp.sum(w) == 1, rule(w)]), rel=1e-5)


@pytest.mark.parametrize("margin", [-1e-3, 1e-3])
def test_a_limit_is_refused_only_below_the_least_risk(sizes, margin):
    rules = pr.Constraints(convex=RULES["ball"])
    limit = (1 + margin) * pr.minimize_risk(RETURNS, RISK, constraints=rules).risk
    if margin < 0:
        with pytest.raises(pr.InfeasibleError):
            pr.maximize_return(RETURNS, limits={RISK: limit}, constraints=rules)
    else:
        best = pr.maximize_return(RETURNS, limits={RISK: limit}, constraints=rules)
        assert RISK(RETURNS @ best.weights) == pytest.approx(limit, rel=1e-6)


def test_a_semidefinite_rule_goes_to_clarabel():
    def arrow(w):  # positive just when the norm is at most 0.33
        column = cp.reshape(w, (N, 1), "C")
        return cp.bmat([[0.33 * np.eye(N), column], [column.T, np.array([[0.33]])]]) >> 0

    ball, cone = (
        pr.minimize_risk(RETURNS, RISK, constraints=pr.Constraints(convex=rule))
        for rule in (RULES["ball"], arrow)
    )
    assert cone.risk == pytest.approx(ball.risk, rel=1e-6)


def test_an_answer_that_breaks_the_rule_is_not_returned(monkeypatch):
    rules, real = pr.Constraints(convex=RULES["ball"]), conic.conic_optimum
    expected = pr.minimize_risk(RETURNS[:300], RISK, constraints=rules).risk

    def spoiled(*arguments):
        solution, halfspace = real(*arguments)
        solution.point[:2] += [0.01, -0.01]
        return solution, halfspace

    monkeypatch.setattr(conic, "conic_optimum", spoiled)
    found = pr.minimize_risk(RETURNS[:300], RISK, constraints=rules)
    assert found.risk == pytest.approx(expected, rel=1e-6)
