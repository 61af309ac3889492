"""Curved frontiers against Markowitz's closed form, and frontiers of solved points."""

import pickle

import numpy as np
import pytest

import polyrisk as pr

NOISE = np.random.default_rng(1).normal(0, 0.05, (40, 4))
MEANS = np.array([0.002, 0.005, 0.008, 0.012])
RETURNS = NOISE - NOISE.mean(0) + MEANS
INVERSE = np.linalg.inv(np.cov(RETURNS.T, ddof=0))
A, B, C = INVERSE.sum(), (INVERSE @ MEANS).sum(), MEANS @ INVERSE @ MEANS
FREE = pr.Constraints(bounds=(None, None))


def test_the_error_bounds_the_distance_to_the_hyperbola_even_along_the_ray():
    found = pr.efficient_frontier(RETURNS, pr.StandardDeviation(), tolerance=1e-3, constraints=FREE)
    assert found.ray.risk == pytest.approx(np.sqrt(A / (A * C - B**2)), rel=1e-5)
    for mean in B / A + np.geomspace(1e-4, 10, 30):
        point = found.at(expected_return=mean)
        least = np.sqrt((A * mean**2 - 2 * B * mean + C) / (A * C - B**2))
        assert point.certificate.ok
        assert point.certificate.lower - 1e-8 <= least <= point.risk + 1e-8


def test_sharpes_ratio_with_free_short_sales():
    best = pr.maximize_ratio(RETURNS, pr.StandardDeviation(), constraints=FREE)
    assert best.certificate.ok
    assert best.ratio == pytest.approx(np.sqrt(C), rel=1e-6)
    with pytest.raises(pr.UnboundedError, match="takes the ratio towards"):
        pr.maximize_ratio(RETURNS, pr.StandardDeviation(), risk_free=1.2 * B / A, constraints=FREE)


def test_a_curve_has_no_corners():
    with pytest.raises(pr.InputError, match=r"curved under .*Entropic"):
        pr.efficient_frontier(RETURNS, pr.Entropic(), tolerance=0)


def test_look_ups_with_few_holdings_pick_solved_points():
    rules = pr.Constraints(max_assets=2, min_position=0.2)
    found = pr.efficient_frontier(RETURNS, pr.StandardDeviation(), points=5, constraints=rules)
    found = pickle.loads(pickle.dumps(found))
    means, risks = found.corners["expected_return"], found.corners["risk"]
    assert not found.joined
    assert found.at(expected_return=means[:2].mean()).risk == pytest.approx(risks[1])
    assert found.at(risk=risks[:2].mean()).risk == pytest.approx(risks[0])
    assert found.at(weight=0.3).risk == pytest.approx(risks[(0.3 * risks - means).idxmin()])
    assert found.best_ratio().ratio == pytest.approx((means / risks).max())
    assert found.table(50)["risk"].tolist() == risks.tolist()
