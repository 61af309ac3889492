"""The method for any convex term, against cvxpy models that share no code with it."""

import cvxpy as cp
import numpy as np
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market
from polyrisk.lp.methods.cuts import cuts

R = np.asarray(market(90, 12, seed=3))
S, N = R.shape


def std(z):
    return cp.norm(z - cp.sum(z) / S) / S**0.5


def gini(z):
    i, j = np.triu_indices(S, 1)
    return cp.norm1(z[i] - z[j]) / S**2


def avar(z):
    return cp.sum_largest(-z, 9) / 9


def least(objective, rules):
    w = cp.Variable(N)
    z = 100 * R @ w
    return (
        cp.Problem(cp.Minimize(objective(z)), [cp.sum(w) == 1, *rules(w, z)]).solve("CLARABEL")
        / 100
    )


LIMIT = 1.02 * least(std, lambda w, z: [w >= 0])
CASES = {
    "smooth, free": (pr.StandardDeviation(), {"bounds": (None, None)}, std, lambda w, z: []),
    "kinked, free": (pr.GiniDeviation(), {"bounds": (None, None)}, gini, lambda w, z: []),
    "a hinge under a curved limit": (
        pr.AVaR(tail=0.1),
        {"limits": {pr.StandardDeviation(): LIMIT}},
        avar,
        lambda w, z: [w >= 0, std(z) <= 100 * LIMIT],
    ),
    "turnover": (
        pr.GiniDeviation(),
        {"holdings": 1 / N, "turnover": 0.4},
        gini,
        lambda w, z: [w >= 0, cp.norm1(w - 1 / N) <= 0.4],
    ),
}


@pytest.mark.parametrize("steps", [0, 40], ids=["cuts alone", "Newton first"])
@pytest.mark.parametrize("name", CASES)
def test_the_optimum(name, steps, monkeypatch):
    monkeypatch.setattr(cuts, "_NEWTON_STEPS", steps)
    risk, rules, objective, rows = CASES[name]
    best = pr.minimize_risk(R, risk, constraints=pr.Constraints(**rules))
    assert best.certificate.ok
    assert best.risk == pytest.approx(least(objective, rows), abs=3e-9)


@pytest.mark.parametrize(
    ("risk", "model"), [(pr.StandardDeviation(), std), (pr.GiniDeviation(), gini)]
)
def test_under_a_convex_rule(risk, model):
    best = pr.minimize_risk(
        R, risk, constraints=pr.Constraints(convex=lambda w: cp.norm(w) <= 0.33)
    )
    assert best.risk == pytest.approx(
        least(model, lambda w, z: [w >= 0, cp.norm(w) <= 0.33]), abs=2e-8
    )


def test_cash_is_the_optimum_at_a_cusp():
    best = pr.minimize_risk(np.c_[R, np.full(S, 1e-4)], pr.StandardDeviation())
    assert best.weights.iloc[-1] == pytest.approx(1, abs=1e-7)


def test_no_optimum():
    with pytest.raises(pr.InfeasibleError, match="least StandardDeviation"):
        pr.maximize_return(R, limits={pr.StandardDeviation(): 0.9 * LIMIT})
    free = pr.Constraints(bounds=(None, None))
    with pytest.raises(pr.UnboundedError, match="every scenario"):
        pr.minimize_risk(np.c_[R, R[:, 0] + 0.001], pr.EVaR(), constraints=free)


@pytest.mark.parametrize(
    "risk", [pr.Spectral.wang(0.75), pr.EVaR(tail=0.1), pr.EVaR(tail=0.3)], ids=repr
)
def test_the_method_of_multipliers_gives_what_cuts_do(risk, monkeypatch):
    p = np.r_[0, np.random.default_rng(0).dirichlet(np.full(S - 1, 5.0))]
    given = {"probabilities": p, "constraints": pr.Constraints(bounds=(-1, 1))}
    monkeypatch.setattr(cuts, "_NEWTON_STEPS", 0)
    by_cuts = pr.minimize_risk(R, risk, **given)
    monkeypatch.setattr(cuts.Cuts, "_claims", lambda _, g: cuts.by_multipliers(g, g.middle()))
    monkeypatch.setattr(cuts.Cuts, "_by_tangents", None)
    assert pr.minimize_risk(R, risk, **given).risk == pytest.approx(by_cuts.risk, abs=2e-9)
