"""Every objective crossed with every linear rule, against textbook cvxpy models."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market
from tests.cases import pick
from tests.portfolio.reference import RISKS, Model

AVAR, DEEP = pr.AVaR(tail=0.1), pr.AVaR(tail=0.02)
read_once = cache(pr.read_returns)


def mandates(returns):
    """For each kind of rule, the constraints and their text rules as `(a, cap)`."""
    names, n = list(returns.columns), returns.shape[1]
    equal, ramp, unit = np.full(n, 1 / n), np.linspace(1, 2, n), np.eye(n)
    groups = {"first": names[: n // 2], "last": names[-2:]}
    grouped = {"groups": groups, "group_bounds": {"first": (0.55, 0.7), "last": (0.1, 0.2)}}
    typed = {"groups": groups, "rules": [f"last <= 0.5 * {names[0]}", f"{names[1]} >= 10%"]}
    linear = [(unit[-2:].sum(0) - 0.5 * unit[0], 0), (-unit[1], -0.1)]
    trading = {"holdings": ramp / ramp.sum(), "turnover": 0.9, "costs": 2e-4 * ramp}
    tracking = {"benchmark": equal, "limits": {pr.Relative(AVAR): 0.25 * AVAR(returns @ equal)}}
    chosen = {
        "plain": {},
        "bounds": {"bounds": (-0.1 * ramp, 0.15 * ramp)},
        "budget": {"budget": 2.5},
        "neutral": {"budget": 0, "bounds": (-0.3, 0.3), "rules": [f"{names[1]} >= 10%"]},
        "gross": {"bounds": (None, None), "gross": 1.3},
        "groups": grouped,
        "text": typed,
        "turnover": {"holdings": equal, "turnover": 0.3},
        "costs": {"holdings": equal, "costs": 3e-4 * ramp},
        "limit": {"limits": {DEEP: 0.97 * DEEP(returns @ equal)}},
        "tracking": tracking,
        "all": {"bounds": (-0.1, 0.5), "gross": 1.2} | grouped | typed | trading | tracking,
    }
    texts = {"neutral": linear[1:], "text": linear, "all": linear}
    return {kind: (pr.Constraints(**rules), texts.get(kind, [])) for kind, rules in chosen.items()}


def synthetic(seed):
    """Like the real tables, it has over 400 rows, so that the band starts from a subsample."""
    return pd.DataFrame(market(420, 8, seed=seed) + 0.002).add_prefix("A")


KINDS = list(mandates(synthetic(0)))


@pytest.fixture(params=["synthetic", "dow-jones", "ff49"])
def case(request, kind):
    """The returns, the rules for polyrisk and for the model, and a seeded generator."""
    rng = np.random.default_rng([KINDS.index(kind), len(request.param), len(request.node.name)])
    if request.param == "synthetic":
        returns = synthetic(KINDS.index(kind))
    else:
        path = request.getfixturevalue("shared_data") / f"{request.param}-weekly-returns.csv"
        returns = read_once(path).iloc[-420:, :16]
    return returns, *mandates(returns)[kind], rng


def close(value):
    return pytest.approx(value, abs=1e-8, rel=1e-7)


@pytest.mark.parametrize("kind", KINDS)
class TestCrossed:
    def test_least_risk(self, case):
        returns, rules, linear, rng = case
        risk, model = pick(rng, list(RISKS)), Model(returns, rules, linear)
        risk = risk if rules.benchmark is None else pr.Relative(risk)
        best = pr.minimize_risk(returns, risk, constraints=rules)
        assert best.risk == close(model.least(model.risk(risk)))
        assert best.contributions.sum() == close(best.risk)
        assert best.certificate.ok
        assert model.allows(best.weights.to_numpy())

    def test_greatest_return(self, case):
        returns, rules, linear, _ = case
        safe = pr.minimize_risk(returns, AVAR, constraints=rules)
        limits = {
            AVAR: 1.1 * safe.risk,
            pr.Semideviation(): 1.05 * pr.Semideviation()(safe.outcomes),
        }
        best = pr.maximize_return(returns, limits=limits, constraints=rules)
        model = Model(returns, rules, linear)
        within = [model.risk(risk) <= cap for risk, cap in limits.items()]
        assert best.expected_return == close(-model.least(-model.mean, *within))
        assert best.risk == close(AVAR(best.outcomes))
        assert best.certificate.ok
        assert best.certificate.lower == close(best.expected_return)
        assert model.allows(best.weights.to_numpy())

    def test_best_ratio(self, case):
        returns, rules, linear, rng = case
        risk = pick(rng, [AVAR, pr.WorstCase(), pr.Semideviation()])
        best = pr.maximize_ratio(returns, risk, risk_free=1e-4, constraints=rules)
        model = Model(returns, rules, linear, ratio=True)
        excess = model.mean - 1e-4 * model.x.sum()
        assert best.ratio == close(1e-3 / model.least(model.risk(risk), excess >= 1e-3))
        assert best.ratio == close((best.expected_return - 1e-4 * rules.budget) / best.risk)
        assert best.certificate.ok
        assert Model(returns, rules, linear).allows(best.weights.to_numpy())

    def test_frontier(self, case):
        returns, rules, linear, rng = case
        risk, model = pick(rng, list(RISKS)), Model(returns, rules, linear)
        frontier = pr.efficient_frontier(returns, risk, tolerance=1e-3, constraints=rules)
        means = frontier.corners["expected_return"]
        assert means.iloc[-1] == close(-model.least(-model.mean))
        point = frontier.at(expected_return=rng.uniform(means.iloc[0], means.iloc[-1]))
        least = model.least(model.risk(risk), model.mean >= point.expected_return)
        assert point.certificate.lower - 1e-8 <= least <= point.risk + 1e-8
        assert point.risk - least <= frontier.error + 1e-8
        assert point.certificate.ok
        assert model.allows(point.weights.to_numpy())


@pytest.mark.parametrize("kind", KINDS)
def test_the_model_refuses_weights_that_break_a_rule(kind):
    returns = synthetic(0)
    riskiest = (returns.columns == returns.apply(DEEP).idxmax()).astype(float)
    levered = 2 * riskiest - np.roll(riskiest, 1)
    spoilt = {"plain": levered, "costs": 1.001 * riskiest, "gross": levered}.get(kind, riskiest)
    assert not Model(returns, *mandates(returns)[kind]).allows(spoilt)
