import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market

AVAR = pr.AVaR(tail=0.05)


@pytest.fixture(scope="module", params=["dow-jones", "ff49"])
def history(request, shared_data):
    path = shared_data / f"{request.param}-weekly-returns.csv"
    return request.param, pd.read_csv(path, index_col=0)


@pytest.mark.parametrize(
    ("risk", "bounds", "target", "dow_jones", "ff49"),
    [
        (AVAR, (0, None), None, 0.0416158648, 0.0379373048),
        (AVAR, (0, 0.1), None, 0.0419886182, 0.0433070114),
        (AVAR, (-1, 1), None, 0.0386646591, 0.0277167393),
        (AVAR, (0, None), 0.004, 0.0541431129, 0.0412953969),
        (pr.MeanAVaR(tail=0.05, weight=0.5), (0, None), None, 0.0197056228, 0.0172878386),
        (pr.MeanSemideviation(weight=1), (0, None), None, 0.0047113477, 0.0023373172),
    ],
)
def test_known_optima_on_real_data(history, risk, bounds, target, dow_jones, ff49):
    name, returns = history
    rules = pr.Constraints(bounds=bounds)
    best = pr.minimize_risk(returns, risk, min_return=target, constraints=rules)
    z, proof = returns @ best.weights, best.certificate
    risks = [best.risk, risk(z), -best.worst_case @ z, best.contributions.sum(), proof.lower]
    assert risks == pytest.approx([ff49 if name == "ff49" else dow_jones] * 5, abs=1e-10)
    assert proof.ok
    assert best.weights.sum() == pytest.approx(1, abs=1e-12)
    assert best.expected_return == pytest.approx(z.mean(), abs=1e-14)


@pytest.mark.parametrize(
    ("scenarios", "assets", "least"),
    [(8000, 20, 0.0164291276), (10000, 100, 0.0119876033), (2500, 500, 0.0080393450)],
)
def test_known_optima_on_the_synthetic_market(scenarios, assets, least):
    best = pr.minimize_risk(market(scenarios, assets, seed=0), AVAR)
    assert best.risk == pytest.approx(least, abs=1e-10)


def test_own_means_move_the_target_but_not_the_measure():
    returns, risk = pd.DataFrame({"A": [0.01, 0.01], "B": [-0.1, 0.1]}), pr.MeanSemideviation()
    best = pr.minimize_risk(returns, risk, min_return=0.05, expected_returns={"B": 0.2, "A": 0})
    assert best.weights.tolist() == pytest.approx([0.75, 0.25])
    assert best.expected_return == pytest.approx(0.05)
    assert best.risk == pytest.approx(-0.0075 + 0.5 * 0.0125)


def test_probabilities_act_as_repeated_rows():
    rng = np.random.default_rng(0)
    returns, counts = rng.normal(0, 0.02, (200, 5)), rng.integers(0, 4, 200)
    risk = AVAR + pr.Semideviation()
    best = pr.minimize_risk(returns, risk, probabilities=counts / counts.sum())
    assert best.risk == pytest.approx(pr.minimize_risk(returns.repeat(counts, 0), risk).risk)


def test_evaluate_gives_the_figures_of_the_users_weights():
    returns = pd.DataFrame({"A": [-0.4, 0, 0.2, 0.6], "B": [-0.2, -0.2, 0.2, 0.4]}, list("wxyz"))
    options = {"weights": {"B": 0.5, "A": 0.5}, "probabilities": [0.1, 0.2, 0.3, 0.4]}
    held = pr.evaluate(returns, pr.AVaR(tail=0.25), **options)
    assert (held.risk, held.var, held.expected_return) == pytest.approx((0.18, 0.1, 0.21))
    assert held.contributions.to_dict() == pytest.approx({"A": 0.08, "B": 0.1})
    assert held.worst_case.to_dict() == pytest.approx({"w": 0.4, "x": 0.6, "y": 0, "z": 0})
    assert held.tail_scenarios == 2
    assert pr.evaluate(returns, pr.VaR(tail=0.25), **options).risk == pytest.approx(0.1)
    assert pr.evaluate(returns, pr.Semideviation(), **options).var is None


@pytest.mark.parametrize(("risk", "message"), [(pr.VaR(), "not convex"), ("avar", "risk measure")])
def test_other_objectives_are_refused(risk, message):
    with pytest.raises(pr.InputError, match=message):
        pr.minimize_risk([[0.01]], risk)
