"""Every measure, under every objective and rule, against textbook cvxpy models.

A new measure is one line of MEASURES. By default each pair of measure, objective and rule meets
once; POLYRISK_FULL_TABLE=1 runs every triple.
"""

# ruff: noqa: E501 (a measure keeps to one line)
import os
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import combinations, product

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import polyrisk as pr

CLOSE = 1e-6  # returns are about 0.1, so this is ten times the looser of the two solvers' gaps
RANDOM = np.random.default_rng(5)
ASSETS, ROWS = list("ABCD"), 14
NOISE = RANDOM.normal(0, 0.07, (ROWS, 1)) + RANDOM.normal(0, [0.04, 0.06, 0.08, 0.1], (ROWS, 4))
RETURNS = pd.DataFrame(NOISE - NOISE.mean(0) + [0.002, 0.004, 0.007, 0.01], columns=ASSETS)
INDEX = NOISE.mean(1) / 2 + RANDOM.normal(0.015, 0.03, ROWS)
HELD = np.array([0.1, 0.2, 0.3, 0.4])


# The textbook models take equally likely outcomes z. `m` has the weights `x`, the `benchmark`'s
# outcomes, a list of further `constraints`, and the `path` whose dates are `repeated` in z.
def mean(z):
    return cp.sum(z) / z.size


def avar(z, tail):
    level = cp.Variable()
    return level + mean(cp.pos(-z - level)) / tail


def spectral(z, distortion):
    return cp.dotsort(-z, np.diff(distortion(np.arange(z.size + 1) / z.size)))


def lp_norm(z, order):
    return cp.pnorm(z, order) / z.size ** (1 / order)


def gini(z):
    i, j = np.triu_indices(z.size, 1)
    return cp.sum(cp.abs(z[i] - z[j])) / z.size**2


def evar(z, m, tail):
    level, t, u = cp.Variable(), cp.Variable(nonneg=True), cp.Variable(z.size)
    m.constraints += [cp.ExpCone(-z - level, t * np.ones(z.size), u), mean(u) <= t]
    return level - t * np.log(tail)


def capital(m, acceptable):
    m.constraints.append(acceptable(cash := cp.Variable()))
    return cash


def expectile(z, m, tail):
    return capital(m, lambda c: tail * mean(z + c) >= (1 - 2 * tail) * mean(cp.neg(z + c)))


def drawdowns(m):
    d = cp.Variable(m.path.size + 1, nonneg=True)
    m.constraints.append(d[1:] >= d[:-1] - m.path)
    return d[1:][m.repeated]


def dominance(z, m):
    worst = np.cumsum(np.sort(-m.benchmark)[::-1])
    return cp.maximum(*[(cp.sum_largest(-z, k) - s) / k for k, s in enumerate(worst, 1)])


def tilted(z, p):
    """A user's own worst case: half as much again on the worst two thirds."""
    order = np.argsort(z)
    q = np.zeros(z.size)
    q[order] = np.diff(np.minimum(1.5 * np.append(0, np.cumsum(p[order])), 1))
    return q


# fmt: off
MEASURES = {
    "avar": (lambda: pr.AVaR(tail=0.2), lambda z, m: avar(z, 0.2)),
    "worst": (lambda: pr.WorstCase(), lambda z, m: cp.max(-z)),
    "semideviation": (lambda: pr.Semideviation(), lambda z, m: mean(cp.pos(mean(z) - z))),
    "cdar": (lambda: pr.CDaR(tail=0.3), lambda z, m: avar(-drawdowns(m), 0.3)),
    "entropic": (lambda: pr.Entropic(aversion=20), lambda z, m: (cp.log_sum_exp(-20 * z) - np.log(z.size)) / 20),
    "wang": (lambda: pr.Spectral.wang(0.75), lambda z, m: spectral(z, lambda u: norm.cdf(norm.ppf(u) + 0.75))),
    "power": (lambda: pr.Spectral.power(0.5), lambda z, m: spectral(z, np.sqrt)),
    "gini": (lambda: pr.GiniDeviation(), lambda z, m: gini(z)),
    "mean-gini": (lambda: pr.MeanGini(weight=0.8), lambda z, m: 0.8 * gini(z) - mean(z)),
    "evar": (lambda: pr.EVaR(tail=0.4), lambda z, m: evar(z, m, 0.4)),
    "expectile": (lambda: pr.Expectile(tail=0.1), lambda z, m: expectile(z, m, 0.1)),
    "semideviation-2": (lambda: pr.Semideviation(order=2), lambda z, m: lp_norm(cp.pos(mean(z) - z), 2)),
    "omega": (lambda: pr.Downside(), lambda z, m: mean(cp.neg(z))),
    "sortino": (lambda: pr.Downside(target=0.01, order=2), lambda z, m: lp_norm(cp.pos(0.01 - z), 2)),
    "deviation": (lambda: pr.StandardDeviation(), lambda z, m: lp_norm(z - mean(z), 2)),
    "mixture": (lambda: 0.5 * pr.AVaR(tail=0.2) + 0.5 * pr.EVaR(tail=0.4), lambda z, m: (avar(z, 0.2) + evar(z, m, 0.4)) / 2),
    "own": (lambda: pr.Coherent(tilted), lambda z, m: avar(z, 2 / 3)),
    "maximum": (lambda: pr.Maximum(pr.AVaR(tail=0.4), pr.StandardDeviation()), lambda z, m: cp.maximum(avar(z, 0.4), lp_norm(z - mean(z), 2))),
    "dominance": (lambda: pr.Dominance(), dominance),
    "robust": (lambda: pr.Robust(pr.AVaR(tail=0.2), radius=0.004), lambda z, m: avar(z, 0.2) + 0.02 * cp.norm_inf(m.x)),
    "shortfall": (lambda: pr.RobustShortfall(pr.Loss.kinked(slope=3)), lambda z, m: expectile(z, m, 0.25)),
}
# fmt: on


def ball(x):
    return cp.norm(x - np.array([0.1, 0.2, 0.3, 0.4])) <= 0.25


def wide_ball(x):
    return cp.norm(x - np.array([0.1, 0.2, 0.3, 0.4])) <= 0.58


@dataclass(frozen=True)
class Rule:
    """`given` is for polyrisk's Constraints. The rest says the same to the textbook model."""

    given: dict = field(default_factory=dict)
    bounds: tuple = (0, 1)
    more: object = lambda x, held: []
    most: int = 4
    cost: float = 0
    counts: tuple = (1,) * ROWS  # how many times each row occurs
    relative: bool = False


RULES = {
    "long": Rule(),
    "short": Rule({"bounds": (-0.5, 1.5)}, bounds=(-0.5, 1.5)),
    "trading": Rule(
        {"groups": {"safe": ["A", "B"]}, "group_bounds": {"safe": (0.2, 0.5)}}
        | {"holdings": HELD, "turnover": 0.5, "costs": 0.001},
        more=lambda x, held: [x[0] + x[1] >= 0.2, x[0] + x[1] <= 0.5, cp.norm1(x - held) <= 0.5],
        cost=0.001,
    ),
    "probabilities": Rule(counts=(1, 2, 0, 1, 1, 2, 1, 1, 3, 1, 1, 2, 1, 1)),
    "relative": Rule(relative=True),
    "few": Rule({"max_assets": 2}, most=2),
    "convex": Rule({"convex": [ball]}, more=lambda x, held: [ball(x)]),
    "both": Rule(
        {"max_assets": 2, "convex": [wide_ball]}, more=lambda x, _: [wide_ball(x)], most=2
    ),
}


class Textbook:
    """One compiled model of `a · risk - b · mean`, solved for each set of assets allowed."""

    def __init__(self, formula, rule, rows=slice(None), held=HELD):
        repeated = np.repeat(np.arange(ROWS)[rows], rule.counts[rows])
        rows, self.repeated = np.unique(repeated, return_inverse=True)
        self.rule, self.x, self.benchmark = rule, cp.Variable(4), INDEX[repeated]
        self.constraints = [cp.sum(self.x) == 1, *rule.more(self.x, held)]
        paid, risk = cp.Variable(), cp.Variable()
        z = RETURNS.to_numpy()[repeated] @ self.x - paid
        self.constraints.append(paid >= rule.cost * cp.norm1(self.x - held))
        self.constraints.append(paid <= rule.cost)
        self.path = RETURNS.to_numpy()[rows] @ self.x - paid - rule.relative * INDEX[rows]
        measured = formula(self.path[self.repeated], self)
        self.numbers, self.box = cp.Parameter(4), cp.Parameter((2, 4))
        a, b, target, limit = (self.numbers[k] for k in range(4))
        self.constraints += [measured <= risk, risk <= limit, mean(z) >= target]
        self.constraints += [self.box[0] <= self.x, self.x <= self.box[1]]
        self.problem = cp.Problem(cp.Minimize(a * risk - b * mean(z)), self.constraints)

    def least(self, a=1, b=0, target=-1, limit=5, near=None):
        self.numbers.value = np.array([a, b, target, limit], dtype=float)
        sets = [np.isin(range(4), s) for s in combinations(range(4), self.rule.most)]
        boxes = [np.outer(self.rule.bounds, chosen) for chosen in sets]
        values = []
        for box in boxes if near is None else [np.add.outer([-2e-7, 2e-7], np.asarray(near))]:
            self.box.value = box
            values.append(self.problem.solve(cp.CLARABEL, max_step_fraction=0.9))
        return min(values)

    def confirms(self, found):
        """That the weights obey the rules, and have the stated risk."""
        assert found.certificate.ok
        assert np.count_nonzero(found.weights) <= self.rule.most
        assert found.risk == pytest.approx(self.least(near=found.weights), abs=CLOSE)


@dataclass(frozen=True)
class Case:
    risk: object
    formula: object
    rule: Rule
    keywords: dict
    book: Textbook


@cache
def case_of(measure, rule):
    (make, formula), rule = MEASURES[measure], RULES[rule]
    keywords = {"constraints": pr.Constraints(**rule.given, benchmark_returns=INDEX)}
    if len(set(rule.counts)) > 1:
        keywords["probabilities"] = np.divide(rule.counts, sum(rule.counts))
    risk = pr.Relative(make()) if rule.relative else make()
    return Case(risk, formula, rule, keywords, Textbook(formula, rule))


def least_risk(case):
    found = pr.minimize_risk(RETURNS, case.risk, **case.keywords)
    case.book.confirms(found)
    assert found.risk == pytest.approx(case.book.least(), abs=CLOSE)


def limit(case):
    level = case.book.least() + 0.002
    found = pr.maximize_return(RETURNS, limits={case.risk: level}, **case.keywords)
    case.book.confirms(found)
    assert found.risk <= level + CLOSE
    assert found.expected_return == pytest.approx(-case.book.least(0, 1, limit=level), abs=CLOSE)
    with pytest.raises(pr.InfeasibleError, match="conflict"):
        pr.maximize_return(RETURNS, limits={case.risk: level - 0.003}, **case.keywords)


def ratio(case):
    rate = -0.02  # below every mean, whatever the probabilities
    if case.book.least(target=rate) < CLOSE:
        with pytest.raises(pr.UnboundedError, match="no risk"):
            pr.maximize_ratio(RETURNS, case.risk, risk_free=rate, **case.keywords)
        return
    found = pr.maximize_ratio(RETURNS, case.risk, risk_free=rate, **case.keywords)
    case.book.confirms(found)
    assert found.ratio == pytest.approx((found.expected_return - rate) / found.risk)
    # No ratio is better if `ratio · risk - excess` is nowhere negative.
    assert case.book.least(found.ratio, 1) + rate == pytest.approx(0, abs=CLOSE * (1 + found.ratio))


def frontier(case):
    found = pr.efficient_frontier(RETURNS, case.risk, tolerance=0.01, points=3, **case.keywords)
    means, risks = found.corners["expected_return"], found.corners["risk"]
    assert risks.iloc[0] == pytest.approx(case.book.least(), abs=CLOSE)
    assert means.iloc[-1] == pytest.approx(-case.book.least(0, 1), abs=CLOSE)
    assert found.error <= 0.01 * np.ptp(risks) + CLOSE
    for share in (0.3, 0.8):
        target = means.iloc[0] + share * np.ptp(means)
        point = found.at(expected_return=target)
        case.book.confirms(point)
        assert point.expected_return >= target - CLOSE
        least = case.book.least(target=point.expected_return - 1e-9)
        assert point.certificate.lower - 10 * CLOSE <= least
        assert point.risk <= least + found.error + 10 * CLOSE


def backtest(case):
    rule, window, more = case.rule, ROWS - 2, {}
    if "probabilities" in case.keywords:  # in a backtest they come from a half-life
        window, more = 5, {"half_life": 1}
    given = pr.Constraints(**rule.given, benchmark_returns=INDEX[: window + 2])
    found = pr.backtest(RETURNS[: window + 2], case.risk, window=window, constraints=given, **more)
    assert len(found.weights) == 2
    held = HELD
    for first, weights in enumerate(found.weights.to_numpy()):
        posed = replace(rule, counts=(0,) * first + (1, 2, 4, 8, 16)) if more else rule
        book = Textbook(case.formula, posed, slice(first, first + window), held)
        assert np.count_nonzero(weights) <= rule.most
        assert book.least(near=weights) == pytest.approx(book.least(), abs=CLOSE)
        grown = weights * (1 + RETURNS.to_numpy()[first + window])
        held = grown / grown.sum()


OBJECTIVES = [least_risk, limit, ratio, frontier, backtest]
# The combinations that have no meaning, and the reason that their error must give.
HOLES = {("dominance", "relative"): "compares with the benchmark already"}
TABLE = [
    pytest.param(measure, rule, objective, id=f"{measure}-{rule}-{objective.__name__}")
    for (i, measure), (j, rule), (k, objective) in product(
        *map(enumerate, (MEASURES, RULES, OBJECTIVES))
    )
    if os.environ.get("POLYRISK_FULL_TABLE")
    or (i + j) % len(OBJECTIVES) == k
    or (measure, rule) == ("mixture", "probabilities")  # its Newton steps have inexact duals
]


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate", "ignore:.*effective size")
@pytest.mark.parametrize(("measure", "rule", "objective"), TABLE)
def test_the_table(measure, rule, objective):
    if reason := HOLES.get((measure, rule)):
        with pytest.raises(pr.InputError, match=reason):
            least_risk(case_of(measure, rule))
    else:
        objective(case_of(measure, rule))
