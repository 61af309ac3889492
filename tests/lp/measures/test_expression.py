import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import polyrisk as pr

rng = np.random.default_rng(0)
R = rng.normal(0.002, 0.02, (40, 4))
P = np.append(rng.dirichlet(np.ones(39)), 0)
AVAR = pr.AVaR(tail=0.1)
MEASURES = [
    pr.Expectation(),
    pr.WorstCase(),
    AVAR,
    pr.AVaRDeviation(tail=0.3),
    pr.MeanSemideviation(weight=1),
    0.7 * AVAR + 0.3 * pr.Semideviation(),
    pr.Envelope.from_vectors(rng.dirichlet(np.ones(40), 6)),
    pr.Envelope.from_inequalities(np.eye(40), np.full(40, 0.2)),
]
SOLVERS = [None, "HIGHS", "CLARABEL"]

# For HiGHS, cvxpy multiplies 0 by infinity as it bounds any `pos(R @ w)` with unbounded w.
pytestmark = pytest.mark.filterwarnings(
    "ignore:invalid value:RuntimeWarning:cvxpy.utilities.bounds"
)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("risk", MEASURES, ids=repr)
def test_as_objective(risk, solver):
    w = cp.Variable(4, nonneg=True)
    expression = risk.expression(R @ w, probabilities=P)
    assert expression.is_convex()
    assert expression.value is None
    problem = cp.Problem(cp.Minimize(expression), [cp.sum(w) == 1])
    least = pytest.approx(pr.minimize_risk(R, risk, probabilities=P).risk, abs=1e-7)
    assert problem.solve(solver=solver) == least
    assert problem.solution.opt_val == least  # the solver's own figure
    assert expression.value == pytest.approx(risk(R @ w.value, probabilities=P), abs=1e-12)


@pytest.mark.parametrize("solver", SOLVERS)
def test_as_constraint(solver):
    w, means = cp.Variable(4, nonneg=True), R.mean(axis=0)
    target = (pr.minimize_risk(R, AVAR).expected_return + means.max()) / 2
    limit = pr.minimize_risk(R, AVAR, min_return=target).risk
    rule = AVAR.expression(R @ w) <= limit
    most = cp.Problem(cp.Maximize(means @ w), [cp.sum(w) == 1, rule]).solve(solver=solver)
    assert most == pytest.approx(target, abs=1e-7)
    assert rule.dual_value > 0


def test_a_slack_limit_leaves_the_true_risk():
    w = cp.Variable(4, nonneg=True)
    expression = AVAR.expression(R @ w)
    cp.Problem(cp.Maximize(R.mean(axis=0) @ w), [cp.sum(w) == 1, expression <= 5]).solve()
    assert expression.value == pytest.approx(AVAR(R @ w.value), abs=1e-12)


@pytest.mark.parametrize("options", [{"enforce_dpp": True}, {"ignore_dpp": True}])
@pytest.mark.parametrize("solver", SOLVERS)
def test_parameters_can_change_between_solves(solver, options):
    w, table, c = cp.Variable(4, nonneg=True), cp.Parameter(R.shape), cp.Parameter(nonneg=True)
    in_outcomes = cp.Problem(cp.Minimize(AVAR.expression(table @ w)), [cp.sum(w) == 1])
    blend = c * AVAR.expression(R @ w) - (1 - c) * (R.mean(axis=0) @ w)
    as_weight = cp.Problem(cp.Minimize(blend), [cp.sum(w) == 1])
    for table.value, c.value in [(R, 0.2), (-R, 0.9)]:
        least = pr.minimize_risk(table.value, AVAR).risk
        assert in_outcomes.solve(solver=solver, **options) == pytest.approx(least, abs=1e-7)
        least = pr.minimize_risk(R, pr.MeanAVaR(tail=0.1, weight=c.value)).risk
        assert as_weight.solve(solver=solver, **options) == pytest.approx(least, abs=1e-7)


def test_beside_a_quadratic_term_and_used_twice():
    w, eta = cp.Variable(4), cp.Variable()
    by_hand = -eta + cp.sum(cp.pos(eta - R @ w)) / 4
    ours, theirs = (
        cp.Problem(cp.Minimize(e + cp.sum_squares(w)), [cp.sum(w) == 1, e <= 1]).solve()
        for e in (AVAR.expression(R @ w), by_hand)
    )
    assert ours == pytest.approx(theirs, abs=1e-5)


def test_with_integer_variables():
    w = cp.Variable(4, boolean=True)
    least = cp.Problem(cp.Minimize(AVAR.expression(R @ w)), [cp.sum(w) == 1]).solve("HIGHS")
    assert least == pytest.approx(min(map(AVAR, R.T)))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_value_follows_the_variables_at_any_scale(scale):
    w = cp.Variable(4)
    expression = AVAR.expression(R @ w, probabilities=pd.Series(P, range(40, 0, -1)))
    w.value = np.full(4, scale)
    risk = AVAR(R @ w.value, probabilities=P)
    assert expression.value == pytest.approx(risk, rel=1e-12, abs=0)
    assert (2 * expression).value == pytest.approx(2 * risk, rel=1e-12, abs=0)


def test_the_gradient_is_the_worst_case():
    z = cp.Variable(40, value=R[:, 0])
    assert AVAR.expression(z).grad[z].toarray().ravel() == pytest.approx(-AVAR.worst_case(z.value))


def test_a_risk_cannot_be_maximised():
    assert not cp.Problem(cp.Maximize(AVAR.expression(cp.Variable(3)))).is_dcp()


def test_a_constant_vector():
    w = cp.Variable()
    constant = AVAR.expression(cp.Constant(R[:, 0]))
    assert cp.Problem(cp.Minimize(w), [w >= constant]).solve() == pytest.approx(AVAR(R[:, 0]))


@pytest.mark.parametrize("outcomes", [[1, 2], R[:, 0], cp.Variable(), cp.Variable((3, 2))])
def test_anything_but_a_cvxpy_vector_is_refused(outcomes):
    with pytest.raises(pr.InputError, match="cvxpy vector"):
        AVAR.expression(outcomes)


def test_var_and_wrong_probabilities_are_refused():
    with pytest.raises(pr.InputError, match="not convex"):
        pr.VaR().expression(cp.Variable(3))
    with pytest.raises(pr.InputError, match="expected 3 values"):
        AVAR.expression(cp.Variable(3), probabilities=[0.5, 0.5])
