import pytest

import polyrisk as pr
from polyrisk.portfolio.plans.timeline import scheduled, whole_stages


@pytest.mark.parametrize(
    ("text", "per_year", "flows"),
    [
        ("12,000/year for 2 years, then -5000 a year", 1, [12000, 12000, -5000, -5000, 0]),
        ("100 per month for 6 months then 0/year", 4, [300, 300, 0, 0, 0]),
        ("120/year for 18 months; −12/year for 1 year", 1, [120, 54, -6, 0, 0]),
        ("100/year rising 10%/year for 3 years, 7 after 4 years", 1, [100, 110, 121, 0, 7]),
        ("10/year for 5 years, then -1/year rising 50%/year for 10 years", 0.2, None),
    ],
)
def test_payments_fall_at_the_start_of_their_stage(text, per_year, flows):
    wanted = flows or [50, -(1 + 1.5 + 1.5**2 + 1.5**3 + 1.5**4), -(1.5**10 - 1.5**5) / 0.5, 0, 0]
    assert scheduled(text, 4, per_year).tolist() == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("100/year for 5 years", "past the end of the plan, which lasts 4 years"),
        ("100/year, then -50/year", "past the end"),
        ("5 after 5 years", "past the end"),
        ("5 after 18 months", "1.5 stages of 1 year"),
        ("100/year for 2", "a unit of time"),
        ("100 for 2 years", "is no payment"),
        ("12,00/year", "is no payment"),
        ("", "is no payment"),
        ("100/year rising 2", "such as"),
    ],
)
def test_a_bad_schedule_is_named(text, message):
    with pytest.raises(pr.InputError, match=message):
        scheduled(text, 4, 1)


def test_years_need_the_length_of_a_stage():
    tree = pr.tree_from_stages([[[0.1], [0.0]]] * 2)
    plan = pr.plan_portfolio(tree, pr.Expectation(), flows="100/month", per_year=4)
    assert plan.expected_wealth == pytest.approx(300 * 1.05**2 + 300 * 1.05)
    assert plan.outlook().horizon == "6 months"
    with pytest.raises(pr.InputError, match="how long a stage lasts"):
        pr.plan_portfolio(tree, pr.Expectation(), flows="100/month")
    with pytest.raises(pr.InputError, match="how long a stage lasts"):
        whole_stages("3 years", "stages", None)
