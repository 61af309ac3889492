"""A maximum of linear measures, against a model that shares no code with it."""

import cvxpy as cp
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market
from polyrisk.lp.methods import chooser

R = market(120, 15, seed=4)
AVAR, WORST = pr.AVaR(tail=0.1), pr.WorstCase()
GREATEST = pr.Maximum(AVAR, 0.7 * WORST + 0.5 * pr.Semideviation())
SHORT = {"bounds": (-0.5, 0.5)}

x = cp.Variable(15)
z, rules = 100 * R @ x, [cp.sum(x) == 1, cp.abs(x) <= 0.5]
avar, worst, semi = cp.sum_largest(-z, 12) / 12, cp.max(-z), cp.mean(cp.pos(cp.mean(z) - z))
greatest = cp.maximum(avar, 0.7 * worst + 0.5 * semi)


@pytest.fixture(autouse=True)
def no_cuts(monkeypatch):
    monkeypatch.setattr(chooser, "Cuts", None)


@pytest.mark.parametrize(
    ("risk", "model"),
    [
        (GREATEST, greatest),
        (2 * GREATEST + WORST, 2 * greatest + worst),
        (pr.Maximum(GREATEST, 0.9 * WORST), cp.maximum(greatest, 0.9 * worst)),
    ],
    ids=["alone", "in a sum", "nested"],
)
def test_as_the_objective(risk, model):
    found = pr.minimize_risk(R, risk, constraints=pr.Constraints(**SHORT))
    least = cp.Problem(cp.Minimize(model), rules).solve("CLARABEL") / 100
    assert found.risk == pytest.approx(least, abs=1e-9)


@pytest.mark.parametrize("cap", [0.03, 9], ids=["binding", "slack"])
def test_as_a_limit(cap):
    found = pr.maximize_return(R, limits={2 * GREATEST: cap}, constraints=pr.Constraints(**SHORT))
    model = cp.Problem(cp.Maximize(cp.mean(z)), [*rules, 2 * greatest <= 100 * cap])
    assert found.expected_return == pytest.approx(model.solve("CLARABEL") / 100, abs=1e-9)
