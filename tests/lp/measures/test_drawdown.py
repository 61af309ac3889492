import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, strategies as st

import polyrisk as pr
from polyrisk.data.synthetic import market
from polyrisk.lp.checks.certificate import prove
from polyrisk.lp.methods.chooser import choose
from polyrisk.lp.methods.cuts import cuts
from polyrisk.lp.methods.textbook import Textbook
from polyrisk.portfolio.problem import Problem

MEASURES = [(pr.CDaR(tail=0.2), 0.2), (pr.MaxDrawdown(), 0), (pr.AverageDrawdown(), 1)]
each_measure = pytest.mark.parametrize(("measure", "tail"), MEASURES, ids=str)


def by_loop(z, p, tail):
    total = peak = 0
    dates = []
    for outcome, probability in zip(z, p, strict=True):
        if probability:
            total += outcome
            peak = max(peak, total)
            dates.append((peak - total, probability))
    if not tail:
        return max(dates)[0]
    return min(a + sum(w * max(d - a, 0) for d, w in dates) / tail for a, _ in dates)


def by_cvxpy(z, tail):
    """The model of Chekhlov, Uryasev and Zabarankin, with a variable for each running peak."""
    path, peak, level = cp.cumsum(z), cp.Variable(z.size, nonneg=True), cp.Variable()
    depth = peak - path
    risk = level + cp.sum(cp.pos(depth - level)) / (tail * z.size) if tail else cp.max(depth)
    return risk, [depth >= 0, cp.diff(peak) >= 0]


def optimum(objective, rules):
    return cp.Problem(objective, rules).solve(cp.CLARABEL)


@each_measure
@given(st.lists(st.tuples(st.integers(-4, 4), st.integers(0, 3)), min_size=1, max_size=12))
def test_every_route_equals_a_plain_loop(measure, tail, dates):
    z, counts = np.array(dates, dtype=float).T
    counts[0] += not counts.any()
    p = counts / counts.sum()
    z[p == 0] = -1e30
    check = pr.verify(measure, z, probabilities=p)
    assert check.ok
    assert check.formula == pytest.approx(by_loop(z, p, tail), abs=1e-12)
    for lp in (measure.primal_lp, measure.dual_lp):
        assert lp(z, probabilities=p).solve().value == pytest.approx(check.formula, abs=1e-9)


@each_measure
def test_mixtures_and_the_cvxpy_expression(measure, tail):
    z, p = market(60, 1)[:, 0] - 0.01, np.full(60, 1 / 60)  # one long fall: q is at its largest
    check = pr.verify(3 * measure + pr.AVaR(), z, cvxpy=True)
    assert check.ok
    assert check.formula == pytest.approx(3 * by_loop(z, p, tail) + pr.AVaR()(z))


@each_measure
def test_many_histories_at_once(measure, tail):
    z, p = market(30, 4).T, np.full(30, 1 / 30)
    expected = [by_loop(row, p, tail) for row in z]
    assert measure.value(z, p) == pytest.approx(expected)
    assert -(measure.density(z, p) * z).sum(axis=1) == pytest.approx(expected)


def test_a_drawdown_is_not_coherent_and_has_no_var():
    assert not pr.CDaR().coherent
    assert pr.CDaR(confidence=0.9) == pr.CDaR(tail=0.1)
    assert pr.evaluate(market(50, 2), pr.CDaR(), [0.5, 0.5]).var is None
    assert (pr.CDaR(tail=0.01) + pr.AVaR(tail=0.1)).tails == (0.1,)


@each_measure
@pytest.mark.parametrize("source", ["synthetic", "real"])
def test_objective_limit_and_frontier(measure, tail, source, request):
    returns = market(80, 5)
    if source == "real":
        path = request.getfixturevalue("shared_data") / "dow-jones-weekly-returns.csv"
        returns = pr.read_returns(path).to_numpy()[-310:, :4]  # above 300 dates, cuts are used
    w = cp.Variable(returns.shape[1], nonneg=True)
    risk, rules = by_cvxpy(returns @ w, tail)
    rules.append(cp.sum(w) == 1)
    least = pr.minimize_risk(returns, measure)
    assert least.risk == pytest.approx(optimum(cp.Minimize(risk), rules), abs=1e-7)
    assert least.contributions.sum() == pytest.approx(least.risk)

    cap = 1.1 * least.risk
    best = optimum(cp.Maximize(returns.mean(axis=0) @ w), [*rules, risk <= cap])
    limited = pr.maximize_return(returns, limits={measure: cap})
    assert limited.expected_return == pytest.approx(best, abs=1e-7)
    frontier = pr.efficient_frontier(returns, measure, tolerance=0)
    assert frontier.at(risk=limited.risk).expected_return == pytest.approx(best, abs=1e-7)


@each_measure
@pytest.mark.parametrize("rounds", [2, 1000], ids=["handed over", "by cuts"])
def test_cutting_planes_equal_the_whole_program(measure, tail, rounds, monkeypatch):
    monkeypatch.setattr(cuts, "_ROUNDS", rounds)
    returns = market(400, 6)
    limits = {pr.Relative(pr.MaxDrawdown()): 0.05, pr.CDaR(): 10}
    rules = pr.Constraints(benchmark={"*": 1 / 6}, holdings={"*": 1 / 6}, costs=1e-5, limits=limits)
    problem = Problem.of(returns, None, None, rules)
    program = problem.program(problem.risk(measure + pr.AVaR()))
    assert cuts.suits_cuts(program)
    found, whole = (
        prove(program, method(program).solve(program.cost)).certificate
        for method in (choose, Textbook)
    )
    assert found.ok
    assert found.upper == pytest.approx(whole.upper, abs=1e-9)


@pytest.mark.parametrize("drift", [0, 0.05])
def test_a_long_history_verifies(drift):
    z = np.random.default_rng(0).normal(drift, 1, 2000)
    assert all(pr.verify(pr.CDaR(tail=tail), z).ok for tail in (0.05, 0.5))
