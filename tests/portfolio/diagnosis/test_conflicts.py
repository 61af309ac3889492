"""What is said of a problem that has no answer."""

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market

R = pd.DataFrame(market(3000, 6, seed=3) + 0.001, columns=list("ABCDEF"))
AVAR = pr.AVaR(tail=0.1)
GROUPS = {"left": ["A", "B", "C"], "right": ["D", "E", "F"]}
OBJECTIVES = [
    lambda rules: pr.minimize_risk(R, AVAR, constraints=rules),
    lambda rules: pr.maximize_return(R, limits={pr.WorstCase(): 1}, constraints=rules),
    lambda rules: pr.maximize_ratio(R, AVAR, constraints=rules),
    lambda rules: pr.efficient_frontier(R, AVAR, constraints=rules),
]
CONFLICTS = [
    (
        {"groups": GROUPS, "group_bounds": {"left": (0.5, None), "right": (0.6, None)}, "gross": 2},
        {"budget", "left", "right"},
    ),
    (
        {"rules": ["A >= 0.3", "B <= 0.5", "A + C <= 0.2", "D = E"]},
        {"A >= 0.3", "A + C <= 0.2", "lower bounds"},
    ),
    (  # the first four conflict too, but the last two are fewer
        {"rules": ["A >= B + 0.1", "B >= C", "C >= D", "D >= A", "E >= 0.2", "E <= 0.1"][::-1]},
        {"E >= 0.2", "E <= 0.1"},
    ),
    (
        {"holdings": {"A": 1, "*": 0}, "turnover": 0.2, "bounds": (0, 0.5)},
        {"turnover", "upper bounds"},
    ),
    ({"limits": {AVAR: 0.001}}, {"budget", repr(AVAR)}),
]


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(("rules", "names"), CONFLICTS)
def test_a_smallest_conflict_is_named(objective, rules, names):
    with pytest.raises(pr.InfeasibleError) as error:
        objective(pr.Constraints(**rules))
    assert set(error.value.rules) == names


def test_a_limit_out_of_reach_is_told_the_least_risk():
    least = pr.minimize_risk(R, AVAR).risk
    with pytest.raises(pr.InfeasibleError, match=f"{least:.6g}"):
        pr.maximize_return(R, limits={AVAR: 0.9999 * least})
    assert pr.maximize_return(R, limits={AVAR: least}).risk == pytest.approx(least)


def test_a_ratio_needs_a_portfolio_that_beats_the_rate():
    with pytest.raises(pr.InfeasibleError, match=f"risk-free.*{R.mean().max():.6g}"):
        pr.maximize_ratio(R, AVAR, risk_free=0.03)
    with pytest.raises(pr.InfeasibleError, match="risk-free"):
        pr.efficient_frontier(R, AVAR).best_ratio(risk_free=0.03)


@pytest.mark.parametrize("risk", [AVAR, pr.Semideviation()], ids=repr)
def test_a_ratio_needs_a_positive_risk(risk):
    with pytest.raises(pr.UnboundedError, match="not positive"):
        pr.maximize_ratio(R.assign(cash=0.0005), risk)
    with pytest.raises(pr.UnboundedError, match="not positive"):
        pr.efficient_frontier(R.assign(cash=0.0005), risk).best_ratio()


def test_cash_at_the_risk_free_rate_does_not_change_the_ratio():
    risk = pr.Semideviation()
    plain, mixed = (pr.maximize_ratio(r, risk, risk_free=5e-4) for r in (R, R.assign(cash=5e-4)))
    assert mixed.ratio == pytest.approx(plain.ratio)
    assert mixed.certificate.ok


def test_free_short_sales_have_a_best_ratio_but_no_greatest_return():
    free, wide = pr.Constraints(bounds=(None, None)), pr.Constraints(bounds=(-50, 50))
    found, expected = (pr.maximize_ratio(R, AVAR, constraints=rules) for rules in (free, wide))
    assert found.ratio == pytest.approx(expected.ratio)
    with pytest.raises(pr.UnboundedError) as error:
        pr.maximize_return(R, constraints=free)
    assert R.mean() @ error.value.direction > 0


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"groups": {"g": ["A", "Z"]}}, "no asset 'Z'"),
        ({"groups": GROUPS, "group_bounds": {"lefft": (0, 1)}}, "did you mean 'left'"),
        ({"groups": {"A": ["B"]}}, "name of an asset"),
        ({"turnover": 0.1}, "need holdings"),
        ({"holdings": {"A": 1}}, "no value for 'B'"),
        ({"holdings": np.ones(6), "costs": -1}, "below 0"),
        ({"limits": {pr.Relative(AVAR): 1}}, "needs a benchmark"),
        ({"limits": {pr.VaR(): 1}}, "not convex"),
        ({"limits": {AVAR: np.nan}}, "finite"),
        ({"rules": {"budget": "A <= 1"}}, "more than once"),
    ],
)
def test_a_bad_rule_is_never_ignored(rules, message):
    with pytest.raises(pr.InputError, match=message):
        pr.minimize_risk(R, AVAR, constraints=pr.Constraints(**rules))


@pytest.mark.parametrize("seed", range(8))
def test_a_ratio_that_no_size_changes_shows_its_trade(seed):
    returns, risk = market(900, 12, seed=seed), 0.5 * AVAR + 0.5 * pr.Semideviation()
    with pytest.raises(pr.UnboundedError) as error:
        pr.maximize_ratio(returns, risk, constraints=pr.Constraints(bounds=(None, None), budget=0))
    boxed = pr.maximize_ratio(returns, risk, constraints=pr.Constraints(bounds=(-1, 1), budget=0))
    z = returns @ error.value.direction
    assert z.mean() / risk(z) == pytest.approx(boxed.ratio)


def test_a_limit_that_no_trade_can_mend_is_infeasible():
    returns, equal = market(12, 30), np.full(30, 1 / 30)
    limits = {pr.AVaR(tail=1): -returns.mean() - 1e-5}
    rules = pr.Constraints(bounds=(-1, 1), holdings=equal, turnover=0, costs=0.001, limits=limits)
    with pytest.raises(pr.InfeasibleError, match="turnover"):
        pr.minimize_risk(returns, AVAR, constraints=rules)
