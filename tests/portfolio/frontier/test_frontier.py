"""The frontier against single solves, and its ends, ties and look-ups."""

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market
from tests.cases import MEASURES, awkward_probabilities, awkward_returns, pick

R = pd.DataFrame(market(500, 5, seed=1), columns=list("ABCDE"))
AVAR = pr.AVaR(tail=0.1)
SHAPES = [(1, 3), (7, 1), (12, 30), (60, 5), (410, 3)]  # above 400, the band takes a subsample


@pytest.mark.parametrize("seed", range(80))
@pytest.mark.filterwarnings("ignore:expected_returns are far")  # the means are drawn at random
def test_every_corner_is_found_and_none_is_dominated(seed):
    rng = np.random.default_rng(seed)
    returns, risk = awkward_returns(rng, SHAPES), pick(rng, MEASURES)
    given = {
        "probabilities": awkward_probabilities(rng, len(returns)),
        "constraints": pr.Constraints(bounds=pick(rng, [(0, None), (-0.5, 1)])),
        "expected_returns": pick(rng, [None, rng.integers(3, size=returns.shape[1]) / 100]),
    }
    frontier = pr.efficient_frontier(returns, risk, tolerance=0, **given)
    means, risks = frontier.corners[["expected_return", "risk"]].to_numpy().T
    assert (np.diff(means) > 0).all()
    assert (np.diff(risks) > 0).all()
    assert (np.diff(np.diff(risks) / np.diff(means)) > 0).all()
    direct = [
        risk(z, probabilities=given["probabilities"]) for z in frontier.weights.values @ returns.T
    ]
    assert risks == pytest.approx(direct, abs=1e-12)
    assert means[-1] == pytest.approx(pr.maximize_return(returns, **given).expected_return)
    for target in (means[0] - 1, *rng.uniform(means[0], means[-1], 3), means[-1]):
        least = pr.minimize_risk(returns, risk, min_return=target, **given).risk
        assert np.interp(target, means, risks) == pytest.approx(least, abs=1e-9)


@pytest.mark.parametrize("tolerance", [1e-1, 1e-2, 1e-4])
def test_the_stated_error_holds_everywhere(tolerance):
    exact = pr.efficient_frontier(R, AVAR, tolerance=0).corners
    rough = pr.efficient_frontier(R, AVAR, tolerance=tolerance)
    above = np.interp(exact.expected_return, rough.corners.expected_return, rough.corners.risk)
    assert 0 < (above - exact.risk).max() <= rough.error <= tolerance * np.ptp(exact.risk)
    assert len(rough.corners) < len(exact)


def test_both_ends_are_efficient_when_there_are_ties():
    # Below the least risk's tail, and at the greatest mean, "worse" ties with "safe" or "bold".
    returns = pd.DataFrame(
        {"worse": [0, 0, 1], "safe": [0, 1, 2], "wild": [-9, 0, 18], "bold": [-2, 1, 10]}
    )
    for columns in (returns.columns, returns.columns[::-1]):
        frontier = pr.efficient_frontier(returns[columns] / 100, pr.WorstCase())
        assert frontier.weights.idxmax(axis=1).tolist() == ["safe", "bold"]


@pytest.mark.parametrize(
    ("traced", "mixed"),
    [
        (AVAR, lambda c: pr.MeanAVaR(tail=0.1, weight=c)),
        (pr.AVaRDeviation(tail=0.1), lambda c: pr.MeanAVaR(tail=0.1, weight=c)),
        (pr.Semideviation(), lambda c: pr.MeanSemideviation(weight=c)),
        (pr.MeanSemideviation(weight=1), lambda c: pr.MeanSemideviation(weight=c)),
    ],
)
def test_the_sweep_over_the_weight_is_a_look_up(traced, mixed):
    frontier = pr.efficient_frontier(R, traced, tolerance=0)
    for c in (0, 0.01, 0.05, 0.3, 1):
        found = frontier.at(weight=c)
        assert mixed(c)(found.outcomes) == pytest.approx(pr.minimize_risk(R, mixed(c)).risk)
    corner = frontier.corners.iloc[len(frontier.corners) // 2]
    c = (corner.weight_from + corner.weight_to) / 2
    least = pr.minimize_risk(R, mixed(c)).risk
    assert c * corner.deviation - corner.expected_return == pytest.approx(least)


def test_look_ups_agree_with_the_objectives():
    frontier = pr.efficient_frontier(R, AVAR, tolerance=0)
    level = frontier.corners["risk"].mean()
    best = pr.maximize_return(R, limits={AVAR: level})
    assert frontier.at(risk=level).weights.tolist() == pytest.approx(
        best.weights.tolist(), abs=1e-7
    )
    assert frontier.best_ratio().ratio == pytest.approx(pr.maximize_ratio(R, AVAR).ratio)
    point = frontier.at(risk=level)
    least = pr.minimize_risk(R, AVAR, min_return=point.expected_return)
    assert point.rules.to_numpy() == pytest.approx(least.rules.to_numpy(), abs=1e-7)
    table = frontier.table(7)
    assert np.diff(table["expected_return"], 2) == pytest.approx(np.zeros(5), abs=1e-15)
    assert table["risk"].tolist() == pytest.approx([AVAR(R @ x) for x in table[R.columns].values])
    for outside in ({"risk": 0}, {"expected_return": 0.1}):
        with pytest.raises(pr.InfeasibleError, match="reaches from"):
            frontier.at(**outside)
    with pytest.raises(pr.InputError, match="exactly one"):
        frontier.at(risk=1, weight=1)


def test_an_unbounded_frontier_ends_in_a_ray():
    free = pr.Constraints(bounds=(None, None))
    frontier = pr.efficient_frontier(R[:80], AVAR, tolerance=0, constraints=free)
    assert frontier.ray.weights.sum() == pytest.approx(0, abs=1e-8)
    last = frontier.corners["expected_return"].iloc[-1]
    for target in (0.9 * last, 3 * last):
        least = pr.minimize_risk(R[:80], AVAR, min_return=target, constraints=free)
        assert frontier.at(expected_return=target).risk == pytest.approx(least.risk)


@pytest.mark.filterwarnings("ignore::polyrisk.DataWarning")
@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_units_do_not_change_the_corners(scale):
    plain, scaled = (pr.efficient_frontier(r, AVAR, tolerance=0).weights for r in (R, scale * R))
    assert scaled.to_numpy() == pytest.approx(plain.to_numpy(), abs=1e-7)


@pytest.mark.parametrize("spread", [0, 1e-15, 1e-12, 1e-9, 1e-6])
def test_means_that_nearly_tie_are_traced(spread):
    returns = R - R.mean() + 0.001 + spread * np.arange(5)
    frontier = pr.efficient_frontier(returns, AVAR)
    assert frontier.corners["risk"].iloc[0] == pytest.approx(pr.minimize_risk(returns, AVAR).risk)
    assert frontier.corners["expected_return"].iloc[-1] == pytest.approx(
        0.001 + 4 * spread, abs=1e-12
    )


def test_progress_runs_up_to_one():
    shares = []
    pr.efficient_frontier(R, AVAR, progress=lambda share, _: shares.append(share))
    assert shares == sorted(shares)
    assert shares[-1] == 1
