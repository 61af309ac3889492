"""Maximum, Dominance, Robust and RobustShortfall against textbook cvxpy models."""

import cvxpy as cp
import numpy as np
import pytest

import polyrisk as pr

RNG = np.random.default_rng(3)
R = RNG.standard_t(5, (40, 5)) * [0.01, 0.02, 0.03, 0.02, 0.015] + 0.004
P = RNG.dirichlet(np.full(40, 5))
MODELS = RNG.dirichlet(np.full(40, 5), 3)
EQUAL = np.full(5, 0.2)
AVAR = pr.AVaR(tail=0.2)
ROBUST = pr.Robust(AVAR, radius=0.002)


def avar(z, tail):
    threshold = cp.Variable()
    return P @ cp.pos(threshold - z) / tail - threshold


def dominance(x):
    m, b = cp.Variable(), R @ EQUAL
    rules = [P @ cp.pos(level - R @ x - m) <= P @ np.maximum(level - b, 0) for level in b]
    return m, rules


def shortfall(x, loss, models):
    m = cp.Variable()
    return m, [models @ loss(20 * (-R @ x - m)) <= 0]


def greatest_with_dominance(x):
    m, rules = dominance(x)
    return cp.maximum(m, 0.1 * avar(R @ x, 0.2) - P @ R @ x), rules


CASES = {
    pr.Maximum(AVAR, 0.6 * pr.WorstCase()): lambda x: (
        cp.maximum(avar(R @ x, 0.2), 0.6 * cp.max(-R @ x)),
        [],
    ),
    pr.Dominance(): dominance,
    pr.Maximum(pr.Dominance(), 0.1 * AVAR + pr.Expectation()): greatest_with_dominance,
    2 * pr.Dominance() + AVAR: lambda x: (2 * (d := dominance(x))[0] + avar(R @ x, 0.2), d[1]),
    ROBUST: lambda x: (avar(R @ x, 0.2) + 0.01 * cp.norm_inf(x), []),
    0.5 * ROBUST + pr.Entropic(aversion=20): lambda x: (
        avar(R @ x, 0.2) / 2 + 0.005 * cp.norm_inf(x) + cp.log_sum_exp(np.log(P) - 20 * R @ x) / 20,
        [],
    ),
    pr.Relative(ROBUST): lambda x: (avar(R @ (x - EQUAL), 0.2) + 0.01 * cp.norm_inf(x - EQUAL), []),
    pr.RobustShortfall(pr.Loss.quadratic(), aversion=20, vectors=MODELS): lambda x: shortfall(
        x, lambda u: u + cp.square(cp.pos(u)) / 2, MODELS
    ),
    pr.RobustShortfall(pr.Loss.kinked(slope=3), aversion=20): lambda x: shortfall(
        x, lambda u: u + 2 * cp.pos(u), P
    ),
}
GIVEN = {"probabilities": P, "constraints": pr.Constraints(bounds=(-0.5, 1), benchmark=EQUAL)}


def textbook(risk, *, floor=None, limit=None):
    x = cp.Variable(5)
    value, rules = CASES[risk](x)
    rules = [*rules, cp.sum(x) == 1, x >= -0.5, x <= 1]
    if limit is None:
        return cp.Problem(cp.Minimize(value), [*rules, P @ R @ x >= floor]).solve(cp.CLARABEL)
    return cp.Problem(cp.Maximize(P @ R @ x), [*rules, value <= limit]).solve(cp.CLARABEL)


@pytest.mark.parametrize("risk", CASES, ids=range(len(CASES)))
def test_as_objective_limit_and_evaluation(risk):
    floor = P @ R @ EQUAL + 0.001
    best = pr.minimize_risk(R, risk, min_return=floor, **GIVEN)
    assert best.certificate.ok
    assert best.risk == pytest.approx(textbook(risk, floor=floor), abs=1e-7)
    seen = pr.evaluate(R, risk, best.weights, **GIVEN)
    for figure in (seen.risk, seen.contributions.sum(), best.contributions.sum()):
        assert figure == pytest.approx(best.risk, abs=1e-8)
    limit = best.risk + 0.002
    most = pr.maximize_return(R, limits={risk: limit}, **GIVEN)
    assert most.certificate.ok
    assert most.expected_return == pytest.approx(textbook(risk, limit=limit), abs=1e-7)


def test_robust_frontier_and_ratio():
    frontier = pr.efficient_frontier(R, ROBUST, tolerance=0, **GIVEN)
    corner = frontier.corners.iloc[len(frontier.corners) // 2]
    assert corner["risk"] == pytest.approx(
        textbook(ROBUST, floor=corner["expected_return"]), abs=1e-7
    )
    assert frontier.assets["risk"][0] == pytest.approx(AVAR(R[:, 0], probabilities=P) + 0.01)
    ratios = frontier.corners["expected_return"] / frontier.corners["risk"]
    assert pr.maximize_ratio(R, ROBUST, **GIVEN).ratio == pytest.approx(ratios.max())


@pytest.mark.parametrize("rule", [{"max_assets": 4}, {"convex": lambda x: cp.norm(x) <= 0.6}])
def test_robust_under_other_rules(rule):
    best = pr.minimize_risk(R, ROBUST, constraints=pr.Constraints(**rule))
    assert best.certificate.ok
    assert best.risk == pytest.approx(AVAR(R @ best.weights) + 0.01 * best.weights.max())


@pytest.mark.parametrize(
    ("measure", "slope"),
    [
        (pr.MeanAVaR(tail=0.1, weight=0.5), 5.5),
        (pr.MeanGini(weight=0.5), 1.5),
        (pr.Spectral.exponential(3), 3 / (1 - np.exp(-3))),
        (pr.Spectral(lambda u: 1 - (1 - u) ** 3), 3),
    ],
)
def test_robust_adds_the_slope_at_zero(measure, slope):
    found = pr.evaluate(R, pr.Robust(measure, radius=0.01), EQUAL).risk
    assert found == pytest.approx(measure(R @ EQUAL) + 0.01 * slope * 0.2)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: pr.Robust(pr.WorstCase(), radius=1), "infinite"),
        (lambda: pr.Robust(pr.Spectral.wang(1), radius=1), "infinite"),
        (lambda: pr.Robust(pr.Spectral(np.sqrt), radius=1), "infinite"),
        (lambda: pr.Robust(pr.EVaR(), radius=1), "spectral"),
        (lambda: pr.Robust(pr.GiniDeviation(), radius=1), "spectral"),
        (lambda: pr.Robust(ROBUST, radius=1), "robust already"),
        (lambda: ROBUST([1, 2]), "bare"),
        (lambda: (ROBUST + AVAR)([1, 2]), "bare"),
        (lambda: pr.Maximum(ROBUST, AVAR), "depends on the weights"),
        (pr.Maximum, "at least one"),
        (lambda: pr.minimize_risk(R, pr.Dominance()), "needs a benchmark"),
        (lambda: pr.Relative(pr.Dominance()), "already"),
    ],
)
def test_refusals_give_the_reason(call, reason):
    with pytest.raises(pr.InputError, match=reason):
        call()


def test_maximum_in_cvxpy():
    risk, x = next(iter(CASES)), cp.Variable(5, nonneg=True)
    least = cp.Problem(cp.Minimize(risk.expression(R @ x)), [cp.sum(x) == 1]).solve()
    assert least == pytest.approx(pr.minimize_risk(R, risk).risk, abs=1e-7)


def test_a_mixture_with_shortfall_risk_has_a_penalty():
    risk, z = AVAR + pr.RobustShortfall(pr.Loss.quadratic()), 50 * R[:8, 0]
    q = risk.worst_case(z)
    assert risk.penalty(q) == pytest.approx(-q @ z - risk(z), abs=1e-6)


def test_a_maximum_nests_and_robust_does_not():
    tree, risk = pr.tree_from_stages([R[:6, :2]] * 2), pr.Maximum(AVAR, pr.Expectation())
    assert pr.plan_portfolio(tree, risk).risk == pytest.approx(pr.plan_portfolio(tree, AVAR).risk)
    with pytest.raises(pr.InputError, match="does not nest"):
        pr.plan_portfolio(tree, ROBUST)
