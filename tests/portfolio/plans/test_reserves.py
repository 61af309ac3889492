"""Long runs of withdrawals: a bound from the first pass, or the sum that is missing."""

import numpy as np
import pytest

import polyrisk as pr

RETURNS = [[0.4, -0.02], [0.1, 0.05], [-0.25, -0.02]]
TERMS = {"stages": 25, "flows": [0] + [-10] * 24 + [0], "time_limit": 0}
NEEDED = sum(10 / 0.98**t for t in range(1, 25))


@pytest.mark.parametrize("cost", [0, 0.002])
def test_a_pension_that_is_just_affordable_has_a_policy_after_one_pass(cost):
    policy = pr.plan_policy(RETURNS, pr.Expectation(), cash=1.01 * NEEDED, cost=cost, **TERMS)
    assert np.isfinite(policy.risk)
    outlook = policy.outlook(2, fresh=[RETURNS[2]])
    assert (outlook.fresh.summary.at["ruin", "policy"], outlook.fresh.unguided) == (0, 0)


def test_a_pension_that_is_just_unaffordable_is_told_what_it_needs():
    with pytest.raises(pr.InfeasibleError, match=f"-2.0% .* need {NEEDED:.7g} today"):
        pr.plan_policy(RETURNS, pr.Expectation(), cash=0.999 * NEEDED, **TERMS)


def test_thirty_good_years_in_a_row_do_not_break_the_search():
    returns = [[1.4, 0.02], [0.1, 0.02], [0, 0.02], [-0.4, 0.02]]
    terms = {"cost": 0.001, "flows": [0] + [0.1] * 30, "target": 4, "penalty": 3, "time_limit": 0}
    policy = pr.plan_policy(returns, pr.MeanAVaR(tail=0.25, weight=0.3), stages=30, **terms)
    assert np.isfinite([policy.certificate.lower, policy.risk]).all()
