"""The measures that are known by their worst case, against their definitions."""

import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import norm

import polyrisk as pr


def half_worst(z, p):
    return (p + (np.arange(z.size) == np.where(p > 0, z, np.inf).argmin())) / 2


def choquet(g):
    def risk(z, p):
        levels = sorted(set(z[p > 0]))
        steps = itertools.pairwise(levels)
        return -levels[-1] + sum((b - a) * g(p[z <= a].sum()) for a, b in steps)

    return risk


def gini(z, p):
    return p @ np.abs(z[:, None] - z) @ p / 2


def below(level, z, p, order):
    return (p @ np.maximum(level - z, 0) ** order) ** (1 / order)


def evar(z, p, tail):
    z, p = z[p > 0], p[p > 0]

    def chernoff(t):
        return t * np.log(p @ np.exp((z.min() - z) / t) / tail)

    found = minimize_scalar(chernoff, bounds=(1e-13, 100), options={"xatol": 1e-13})
    return found.fun - z.min()


def expectile(z, p, tail):
    """The greatest expected loss over every corner of the envelope."""
    corners = p * np.array(list(itertools.product([tail, 1 - tail], repeat=z.size)))
    return (-corners @ z / corners.sum(axis=1)).max()


TAILS = np.linspace(0, 1, 21)
MANY = sum(pr.AVaR(tail=tail) for tail in TAILS) * (1 / 21)
DEFINITIONS = [
    (pr.Spectral.wang(0.75), choquet(lambda u: norm.cdf(norm.ppf(u) + 0.75))),
    (pr.Spectral.exponential(4), choquet(lambda u: (1 - math.exp(-4 * u)) / (1 - math.exp(-4)))),
    (pr.Spectral.power(0.3), choquet(lambda u: u**0.3)),
    (pr.Spectral(math.sqrt), choquet(math.sqrt)),
    (pr.GiniDeviation(), gini),
    (pr.MeanGini(weight=0.7), lambda z, p: 0.7 * gini(z, p) - p @ z),
    (pr.EVaR(tail=0.3), lambda z, p: evar(z, p, 0.3)),
    (pr.EVaR(tail=0.9), lambda z, p: evar(z, p, 0.9)),
    (pr.Expectile(tail=0.1), lambda z, p: expectile(z, p, 0.1)),
    (pr.Semideviation(order=2), lambda z, p: below(p @ z, z, p, 2)),
    (pr.Semideviation(order=1.5), lambda z, p: below(p @ z, z, p, 1.5)),
    (pr.MeanSemideviation(weight=1, order=3), lambda z, p: below(p @ z, z, p, 3) - p @ z),
    (pr.Downside(target=0.5), lambda z, p: below(0.5, z, p, 1)),
    (pr.Downside(target=-0.5, order=2), lambda z, p: below(-0.5, z, p, 2)),
    (pr.StandardDeviation(), lambda z, p: math.sqrt(p @ (z - p @ z) ** 2)),
    (pr.Coherent(half_worst), lambda z, p: -(p @ z + z[p > 0].min()) / 2),
    (MANY, lambda z, p: np.mean([pr.AVaR(tail=t)(z, probabilities=p) for t in TAILS])),
    (
        2 * pr.Entropic(aversion=1) + pr.GiniDeviation(),
        lambda z, p: 2 * np.log(p @ np.exp(-z)) + gini(z, p),
    ),
]
MEASURES = [measure for measure, _ in DEFINITIONS]


def name(value):
    return repr(value)[:40] if isinstance(value, pr.Measure) else ""


def distributions(count, size=7):
    """With ties, and with impossible scenarios."""
    rng = np.random.default_rng(1)
    z = rng.standard_t(3, (count, size)).round(1)
    z[::3] = z[::3].round()
    p = rng.integers(0, 4, (count, size)) + (np.arange(size) == 0)
    return z, p / p.sum(axis=1, keepdims=True)


@pytest.mark.parametrize(("risk", "definition"), DEFINITIONS, ids=name)
def test_the_value_is_the_definition_alone_and_in_batches(risk, definition):
    z, p = distributions(12)
    expected = [definition(*pair) for pair in zip(z, p, strict=True)]
    assert risk.value(z, p) == pytest.approx(expected, abs=1e-10)
    assert risk.value(z, p[0])[3] == pytest.approx(definition(z[3], p[0]), abs=1e-10)
    for k, q in enumerate(risk.density(z, p)):
        wild = np.where(p[k] > 0, z[k], -1e30)
        assert risk(wild, probabilities=p[k]) == pytest.approx(expected[k], abs=1e-10)
        assert q == pytest.approx(risk.density(z[k], p[k]), abs=1e-12)
        if z[k] @ q:
            assert -risk.allocation(z[k], p[k]) @ z[k] == pytest.approx(expected[k], abs=1e-10)


@pytest.mark.parametrize("risk", MEASURES, ids=name)
def test_every_route_agrees(risk):
    z, p = distributions(3)
    for k, scale in enumerate([1, 1e-4, 1e3]):
        check = pr.verify(risk, scale * z[k], probabilities=p[k])
        assert check.ok, (check.routes, check.violation)
    assert pr.verify(risk, [2.0]).ok
    if not isinstance(risk, pr.Coherent):
        for chances in (None, p[1]):
            check = pr.verify(risk, z[1], probabilities=chances, cvxpy=True)
            assert check.ok, check.routes


@pytest.mark.parametrize("risk", MEASURES, ids=name)
def test_mixtures_of_witnesses_are_witnesses_and_none_that_passes_overstates(risk):
    (z, p), rng = distributions(40), np.random.default_rng(2)
    for term in risk.terms_in(1):
        each = term.witness(z, p[1])
        for shares in rng.dirichlet(np.full(40, 0.1), 10):
            assert term.violation(shares @ each, p[1]) < 1e-12
        if not isinstance(risk, pr.Coherent):
            for k in range(10):  # a step beyond a witness, away from the middle
                y = each[k] + 0.01 * (each[k] - each.mean(axis=0))
                if -term.density(y, p[1]) @ z[k] - term.penalty(y, p[1]) > 1e-6 + term.value(
                    z[k], p[1]
                ):
                    assert term.violation(y, p[1]) > 1e-7


@pytest.mark.parametrize("risk", MEASURES, ids=name)
def test_a_measure_is_a_value(risk):
    copy = pickle.loads(pickle.dumps(risk))
    assert (copy, hash(copy), repr(copy)) == (risk, hash(risk), repr(risk))
    assert [other == risk for other in MEASURES].count(True) == 1


@pytest.mark.parametrize("risk", MEASURES, ids=name)
def test_coherent_says_what_the_axioms_find(risk):
    assert pr.check_axioms(risk, trials=25, size=12).ok == risk.coherent


@pytest.mark.parametrize("risk", [m for m in MEASURES if not isinstance(m, pr.Coherent)], ids=name)
def test_the_penalty_of_a_worst_case_closes_the_gap(risk):
    z, p = np.array([-3.0, -1, 2, 5]), np.array([0.1, 0.2, 0.3, 0.4])
    q = risk.worst_case(z, probabilities=p)
    gap = -q @ z - risk(z, probabilities=p)
    assert risk.penalty(q, probabilities=p) == pytest.approx(gap, abs=1e-6)
    assert risk.penalty([0.9, 0.1, 0, 0], probabilities=[0, 0.2, 0.4, 0.4]) == np.inf


@pytest.mark.parametrize(
    "risk",
    [
        pr.Maximum(pr.EVaR(tail=0.5), pr.Expectile(tail=0.2), pr.Downside(target=1)),
        pr.RobustShortfall(pr.Loss.quadratic()) + pr.AVaR(),
        pr.CDaR() + pr.GiniDeviation(),
        pr.Semideviation(order=1.0001),
        0 * pr.EVaR(),
    ],
    ids=name,
)
@pytest.mark.filterwarnings("ignore:pnorm with p")
def test_any_sum_of_terms_is_verified(risk):
    check = pr.verify(risk, distributions(2)[0][1], cvxpy=True)
    assert check.ok, check.routes


def test_normal_outcomes_have_the_published_risks():
    z = norm.ppf((np.arange(50_000) + 0.5) / 50_000)
    assert pr.Spectral.wang(0.75)(z) == pytest.approx(0.75, abs=1e-3)
    assert pr.GiniDeviation()(z) == pytest.approx(1 / math.sqrt(math.pi), abs=1e-4)
    assert pr.EVaR(tail=0.5)(z) == pytest.approx(math.sqrt(2 * math.log(2)), abs=1e-3)


@pytest.mark.parametrize("tail", [1e-12, 0.05, 0.2, 0.2 + 1e-12, 0.4, 0.999999])
@pytest.mark.parametrize("second", [0, 1e-200, 1e-15, 1e-6, 0.5])
def test_evar_survives_near_ties_and_extreme_tails(tail, second):
    z = [0, second, 1, 2, 1000]
    check = pr.verify(pr.EVaR(tail=tail), z)
    assert check.ok, (check.routes, check.violation)
    assert pr.AVaR(tail=tail)(z) - 1e-9 <= check.formula <= 0


def test_the_ends_of_each_family():
    z = [-3, -1, 2, 5]
    means = [pr.EVaR(tail=1), pr.Expectile(tail=0.5), pr.Spectral.wang(0), pr.Spectral.power(1)]
    assert [risk(z) for risk in means] == pytest.approx([-0.75] * 4)
    worst = [pr.EVaR(tail=0), pr.EVaR(tail=0.25), pr.Expectile(tail=0), pr.Spectral(np.sign)]
    assert [risk(z) for risk in worst] == pytest.approx([3] * 4)


def test_order_one_alone_is_polyhedral():
    assert isinstance(pr.Semideviation(order=1) + pr.AVaR(), pr.Polyhedral)
    assert repr(pr.MeanSemideviation(order=1)) == "MeanSemideviation(weight=0.5)"
    second = pr.Semideviation(order=2)
    assert repr(second) == "Semideviation(order=2)"
    assert not isinstance(second, pr.Polyhedral)
    with pytest.raises(pr.InputError, match="not polyhedral"):
        second.primal_lp([1, 2])


def test_a_mixture_knows_its_properties():
    mean, evar = pr.Expectation(), pr.EVaR(tail=0.1)
    assert (mean + 0.5 * pr.GiniDeviation() + 0.5 * pr.Semideviation(order=2)).coherent
    assert not (mean + 1.5 * pr.GiniDeviation()).coherent
    assert not (0.5 * mean + 0.5 * pr.Entropic()).coherent
    assert (0.5 * evar + 0.5 * pr.AVaR()).tails == (0.05, 0.1)
    assert [(2 * evar).mass, (evar + pr.Downside()).mass] == [2, None]
    assert (len(MANY.terms), len(MANY.terms_in(1))) == (21, 1)
    with pytest.raises(pr.InputError, match="VaR is not convex"):
        evar + pr.VaR()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pr.Spectral(lambda u: u**2), "concave"),
        (lambda: pr.Spectral(lambda u: u / 2), r"g\(1\) = 1"),
        (lambda: pr.Spectral(lambda u: 4 * u - 3 * u**2), "must not fall"),
        (lambda: pr.Spectral(np.log), "finite"),
        (lambda: pr.Spectral(0.5), "a function"),
        (lambda: pr.Spectral.wang(-1), "shift"),
        (lambda: pr.Spectral.power(1.5), "exponent"),
        (lambda: pr.Expectile(tail=0.95), "not convex"),
        (lambda: pr.Semideviation(order=0.5), "order"),
        (lambda: pr.Downside(target="2%/year")([1, 2]), "no period"),
        (lambda: pr.Coherent(lambda z, p: p[1:])([1, 2]), "2 finite probabilities"),
        (lambda: pr.Coherent(lambda z, p: 2 * p)([1, 2]), "its sum is 2"),
    ],
)
def test_bad_settings_are_refused(make, message):
    with pytest.raises(pr.InputError, match=message):
        make()


def normalised(weights):
    return weights / weights.sum()


@pytest.mark.parametrize(
    "impostor",
    [
        lambda z, p: 2 * half_worst(z, p),
        lambda z, p: 2 * half_worst(z, p) - half_worst(-z, p),
        lambda z, p: half_worst(-z, p),
        lambda z, p: normalised(p * np.exp(z.min() - z)),
        lambda z, p: normalised(p * (1 + (z < 0))),
        lambda z, p: pr.VaR(tail=0.3).density(z, p),
    ],
)
def test_a_function_that_is_no_worst_case_is_caught(impostor):
    risk = pr.Coherent(impostor)
    assert not pr.verify(risk, [-3, -1, 2, 5, 0.5]).ok
    assert "worst case" in pr.check_axioms(risk, trials=100).violated


def test_a_function_meets_the_scenarios_in_the_callers_order():
    dates = pd.date_range("2020-01-01", periods=3)[::-1]
    returns = pd.DataFrame({"A": [0.01, 0.02, 0.04]}, dates)
    first = pr.Coherent(lambda z, p: np.array([1.0, 0, 0]))
    assert pr.evaluate(returns, first, [1]).risk == pytest.approx(-0.01)


def test_a_yearly_target_is_read_by_the_period_of_the_table():
    table = pr.Scenarios(pr.sample_returns().to_numpy()[:100], per_year=50)
    yearly, plain = (pr.Downside(target=target, order=2) for target in ("10%/year", 0.002))
    found = pr.minimize_risk(table, yearly + pr.AVaR())
    assert found.risk == pytest.approx(pr.minimize_risk(table, plain + pr.AVaR()).risk)


@pytest.mark.parametrize(
    ("risk", "least"),
    [
        (pr.Spectral.wang(0.75), 0.00592526),
        (pr.GiniDeviation(), 0.00774622),
        (pr.EVaR(tail=0.05), 0.03095656),
        (pr.Expectile(tail=0.05), 0.01195710),
        (pr.Semideviation(order=2), 0.01015074),
        (pr.Downside(), 0.00332223),
        (pr.Downside(order=2), 0.00789590),
    ],
    ids=name,
)
def test_least_risks_are_those_of_the_textbook_conic_models(shared_data, risk, least):
    returns = pr.read_returns(shared_data / "ff49-weekly-returns.csv").iloc[-200:]
    found = pr.minimize_risk(returns, risk)
    assert found.certificate.ok
    assert found.risk == pytest.approx(least, abs=2e-8)
