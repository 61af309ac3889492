"""The fast method against the textbook LP."""

import numpy as np
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market
from polyrisk.lp.methods.band.band import open_band
from polyrisk.lp.methods.textbook import textbook_lp
from polyrisk.portfolio.problem import Problem
from tests.cases import MEASURES, awkward_probabilities, awkward_returns, pick

BOUNDS = [(0, None), (0, None), (0, 0.6), (-1, 1), (-0.2, None), (None, None), (0.01, 2)]


def outcome(call):
    try:
        return call()
    except (pr.InfeasibleError, pr.UnboundedError) as error:
        return type(error)


@pytest.mark.parametrize("seed", range(160))
def test_the_band_equals_the_textbook_lp(seed):
    rng = np.random.default_rng(seed)
    returns, risk = awkward_returns(rng), pick(rng, MEASURES)
    p, rules = awkward_probabilities(rng, len(returns)), pr.Constraints(bounds=pick(rng, BOUNDS))
    target = pick(rng, [None, float(np.quantile(p @ returns, 0.7))])

    problem = Problem.of(returns, p, None, rules)
    problem = problem if target is None else problem.at_least(target)
    expected = outcome(
        lambda: textbook_lp(problem.program(problem.risk(risk)))[0].solve().value * problem.unit
    )
    found = outcome(
        lambda: (
            pr.minimize_risk(
                returns, risk, probabilities=p, constraints=rules, min_return=target
            ).risk
        )
    )
    if not isinstance(expected, type):
        expected = pytest.approx(expected, abs=1e-9 * problem.scale, rel=0)
    assert found == expected


@pytest.mark.parametrize("order", ["random", "sorted"])
def test_few_scenarios_and_assets_reach_the_lp(order):
    returns = market(20_000, 100)
    if order == "sorted":
        returns = returns[np.argsort(returns.mean(axis=1))]
    problem = Problem.of(returns, None, None, None)
    program = problem.program(problem.risk(pr.AVaR()))
    band = open_band(program)
    band.solve(program.cost)
    assert band.lp.size < 2_000
    assert band.lp.active.size < 70
