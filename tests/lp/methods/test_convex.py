import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import polyrisk as pr

RISK = pr.AVaR(tail=0.1)
_rng = np.random.default_rng(0)
RETURNS = _rng.normal(0, 0.01, (200, 1)) + _rng.normal(0.002, 0.01, (200, 6)) * np.arange(1, 7) / 2
COVARIANCE = np.cov(RETURNS.T)
RULES = {
    "variance": (lambda w, b: cp.quad_form(w, COVARIANCE) <= b, 1.25e-4),
    "ball": (lambda w, b: cp.norm(w - 1 / 6) <= b, 0.15),
    "entropy": (lambda w, b: cp.sum(cp.entr(w)) >= b, 1.72),
    "largest two": (lambda w, b: cp.sum_largest(w, 2) <= b, 0.45),
    "equation": (lambda w, b: w[0] - w[1] == b, -0.1),
    "list": (lambda w, b: [w[:3] <= 0.2 + b, cp.norm(w) <= 0.43 + b], 0.0),
}
OBJECTIVES = {
    "risk": lambda c: pr.minimize_risk(RETURNS, RISK, constraints=c),
    "expected_return": lambda c: pr.maximize_return(RETURNS, limits={RISK: 0.023}, constraints=c),
    "ratio": lambda c: pr.maximize_ratio(RETURNS, RISK, constraints=c),
}


# The models written by hand stop a little short of their tolerance of 1e-10.
pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate:UserWarning")


def avar(z):
    eta = cp.Variable()
    return eta + cp.sum(cp.pos(-z - eta)) / (0.1 * z.size)


def optimum(objective, constraints):
    problem = cp.Problem(objective, constraints)
    tight = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}
    return problem.solve(cp.CLARABEL, max_step_fraction=0.8, **tight)


def solve(figure, name, shift=0.0, **linear):
    rule, level = RULES[name]
    convex = {name: lambda w: rule(w, level + shift)}
    return OBJECTIVES[figure](pr.Constraints(convex=convex, **linear))


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize("figure", OBJECTIVES)
def test_against_a_model_written_by_hand(figure, name, linear):
    w, (rule, level), held = cp.Variable(6), RULES[name], np.full(6, 1 / 6)
    own = rule(w, level)
    constraints = [cp.sum(w) == 1, *(own if isinstance(own, list) else [own])]
    if linear:
        given = {"bounds": (None, None), "gross": 1.2, "holdings": held, "costs": 1e-4}
        cost = 1e-4 * cp.norm1(w - held)
        constraints.append(cp.norm1(w) <= 1.2)
    else:
        given, cost = {}, 0
        constraints.append(w >= 0)
    best, risk, mean = solve(figure, name, **given), avar(RETURNS @ w) + cost, RETURNS.mean(0) @ w
    if figure == "risk":
        expected = optimum(cp.Minimize(risk), constraints)
    elif figure == "expected_return":
        expected = optimum(cp.Maximize(mean - cost), [*constraints, risk <= 0.023])
    else:  # at the best ratio, and at no other, the best `mean - ratio · risk` is 0
        excess = optimum(cp.Maximize(mean - cost - best.ratio * risk), constraints)
        expected = best.ratio + excess / best.risk
    assert best.certificate.ok
    assert getattr(best, figure) == pytest.approx(expected, rel=2e-6)
    assert best.certificate.lower == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize("figure", OBJECTIVES)
def test_prices_are_derivatives(figure, name):
    step = 1e-4 * (abs(RULES[name][1]) or 0.1)
    up, down = (getattr(solve(figure, name, shift), figure) for shift in (step, -step))
    price = solve(figure, name).rules.loc[name, "price"]
    assert price == pytest.approx((up - down) / (2 * step), rel=0.01, abs=1e-7)


def test_a_slack_rule_leaves_the_exact_answer():
    best = OBJECTIVES["risk"](pr.Constraints(convex=lambda w: cp.norm(w) <= 2))
    line, size = best.rules.loc["convex rule 1"], np.linalg.norm(best.weights)
    assert best.weights.equals(OBJECTIVES["risk"](None).weights)
    assert best.certificate.precision == 1e-9
    assert line[["value", "slack", "price"]].tolist() == pytest.approx([size, 2 - size, 0])


def test_rules_see_the_weights_in_money():
    small, large = (
        OBJECTIVES["risk"](
            pr.Constraints(budget=b, convex={"n": lambda w, b=b: cp.norm(w) <= 0.45 * b})
        )
        for b in (1, 1e6)
    )
    assert large.risk == pytest.approx(1e6 * small.risk)
    assert large.rules.at["n", "price"] == pytest.approx(small.rules.at["n", "price"], rel=1e-3)


@pytest.mark.parametrize(
    ("square", "level"),
    [
        (lambda w: cp.quad_form(w, COVARIANCE), 1.25e-4),
        (cp.sum_squares, 0.2),
        (lambda w: cp.sum(w**2), 0.2),
    ],
)
def test_squares_of_money(square, level):
    def best(budget):
        convex = {"cap": lambda w: square(w) <= level * budget**2}
        return pr.maximize_return(RETURNS, constraints=pr.Constraints(budget=budget, convex=convex))

    small, large = best(1), best(1e7)
    assert large.expected_return == pytest.approx(1e7 * small.expected_return)
    price = small.rules.at["cap", "price"]
    assert price > 0
    assert 1e7 * large.rules.at["cap", "price"] == pytest.approx(price, rel=1e-3)


def test_only_the_convex_rule_limits_the_weights():
    rules = pr.Constraints(bounds=(None, None), budget=None, convex=lambda w: cp.norm(w) <= 2)
    best = pr.maximize_return(RETURNS, constraints=rules)
    assert best.expected_return == pytest.approx(2 * np.linalg.norm(RETURNS.mean(0)))


def test_a_rule_with_a_variable_of_its_own_equals_the_same_limit():
    rules = pr.Constraints(convex=lambda w: avar(RETURNS @ w) <= 0.023)
    best = pr.maximize_return(RETURNS, constraints=rules)
    assert best.expected_return == pytest.approx(
        OBJECTIVES["expected_return"](None).expected_return
    )


def test_a_variance_cap_on_real_data(shared_data):
    returns = pd.read_csv(shared_data / "dow-jones-weekly-returns.csv", index_col=0)
    covariance, w = returns.cov().to_numpy(), cp.Variable(28, nonneg=True)
    rules = pr.Constraints(convex=lambda x: cp.quad_form(x, covariance) <= 4.02e-4)
    best = pr.minimize_risk(returns, RISK, constraints=rules)
    ball = cp.norm(np.linalg.cholesky(covariance).T @ w) <= 4.02e-4**0.5
    expected = optimum(cp.Minimize(avar(returns.to_numpy() @ w)), [cp.sum(w) == 1, ball])
    assert best.risk == pytest.approx(expected, rel=1e-6)
    assert best.weights @ covariance @ best.weights == pytest.approx(4.02e-4, rel=1e-6)


@pytest.mark.parametrize("fault", ["ignores the rule", "stops early"])
def test_a_wrong_answer_is_refused(monkeypatch, fault):
    from polyrisk.lp.methods.conic import clarabel as conic

    monkeypatch.setattr("polyrisk.lp.methods.conic.conic.suits_path", lambda *_: False)
    if fault == "stops early":
        monkeypatch.setattr(conic, "_ATTEMPTS", ({"max_iter": 4},))
    else:
        real = conic.ConicProgram.__init__
        monkeypatch.setattr(conic.ConicProgram, "__init__", lambda s, p, x, _: real(s, p, x, []))
        monkeypatch.setattr("polyrisk.lp.convex_rules._price", lambda _: 0)
    with pytest.raises(pr.SolverError, match="failed its check"):
        solve("risk", "variance" if fault == "stops early" else "ball")


def test_a_conflict_names_the_rule():
    convex = {"loose": lambda w: cp.norm(w) <= 5, "tight": lambda w: cp.norm(w) <= 0.1}
    with pytest.raises(pr.InfeasibleError) as caught:
        OBJECTIVES["risk"](pr.Constraints(convex=convex))
    assert set(caught.value.rules) - {"bounds"} == {"budget", "tight"}


def test_a_ratio_without_risk_says_so():
    rules = pr.Constraints(convex=lambda w: cp.norm(w) <= 0.5)
    with pytest.raises(pr.UnboundedError, match="least risk is not positive"):
        pr.maximize_ratio(RETURNS + 0.1, RISK, constraints=rules)


def test_no_optimum():
    rules = pr.Constraints(bounds=(None, None), convex=lambda w: cp.norm(w[:2]) <= 1)
    with pytest.raises(pr.UnboundedError):
        pr.maximize_return(RETURNS, constraints=rules)
    with pytest.raises(pr.InputError, match="finite bounds"):
        pr.efficient_frontier(RETURNS, RISK, constraints=rules)
    found = OBJECTIVES["ratio"](rules)
    free = OBJECTIVES["ratio"](pr.Constraints(bounds=(None, None)))
    assert found.certificate.ok
    assert found.ratio <= free.ratio + 1e-6


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda w: cp.norm(w) >= 0.5, "is not convex"),
        (lambda w: cp.norm(w), "must return a cvxpy constraint"),
        (lambda w: None, "must return a cvxpy constraint"),
        (lambda w: [], "must return a cvxpy constraint"),
        (lambda w: [w >= 0, True], "must return a cvxpy constraint"),
        (lambda w: w @ np.ones(3) <= 1, "raised ValueError"),
        (lambda w: w <= cp.Variable(6, boolean=True), "has integer variables"),
        (lambda w: w <= cp.Parameter(), "has a cvxpy Parameter"),
        (lambda w: w <= np.nan, "contains a number that is NaN"),
    ],
)
def test_an_unusable_rule_is_named(rule, message):
    with pytest.raises(pr.InputError, match=f"'mine' {message}"):
        OBJECTIVES["risk"](pr.Constraints(convex={"mine": rule}))
