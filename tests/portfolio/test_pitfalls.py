"""The faults that users of similar tools run into."""

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr

R = pd.DataFrame(np.random.default_rng(1).normal(0.001, 0.02, (600, 5)), columns=list("ABCDE"))
AVAR = pr.AVaR(tail=0.05)
MEASURES = [AVAR, pr.WorstCase(), pr.MeanSemideviation(), pr.MeanAVaR() + pr.Semideviation()]
each = pytest.mark.parametrize("risk", MEASURES, ids=repr)


def solve(returns=R, risk=AVAR, bounds=(0, None), budget=1, **options):
    rules = pr.Constraints(bounds=bounds, budget=budget)
    best = pr.minimize_risk(returns, risk, constraints=rules, **options)
    assert best.certificate.ok
    return best


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"returns": R.replace(R.loc[7, "C"], np.nan)}, "row '7', column 'C'"),
        ({"probabilities": np.append(np.full(599, 1 / 599), np.nan)}, "'599' is nan"),
        ({"expected_returns": [0, 0, np.inf, 0, 0]}, "'C' is inf"),
        ({"bounds": (0, R.mean().mask(R.columns == "C"))}, "'C' is nan"),
        ({"bounds": (np.nan, 1)}, "nan"),
        ({"bounds": (1, 0)}, "must not exceed the upper"),
        ({"bounds": dict.fromkeys("ABCDEF", (0, 1))}, "unknown label 'F'"),
        ({"budget": np.nan}, "budget"),
        ({"min_return": np.nan}, "min_return"),
        ({"returns": R[:3], "probabilities": [1, 1, 1]}, "sum to 3"),
        ({"returns": R[:3], "probabilities": [1, 1, -1]}, "below 0"),
        ({"probabilities": [0.5, 0.5]}, "expected 600 values"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(pr.InputError, match=message):
        solve(**options)


def test_label_order_changes_nothing():
    means, caps = R.mean(), pd.Series([0.1, 0.2, 0.3, 0.4, 0.5], R.columns)
    target = solve(bounds=(0, caps)).expected_return + 1e-5
    first, second = (
        solve(bounds=(0, caps[::step]), expected_returns=means[::step], min_return=target)
        for step in (1, -1)
    )
    pd.testing.assert_series_equal(first.weights, second.weights)
    assert pr.evaluate(R, AVAR, first.weights[::-1]).risk == pytest.approx(first.risk)


def test_a_yearly_target_is_told_the_reachable_range():
    with pytest.raises(pr.InfeasibleError, match="per period") as error:
        solve(min_return=0.08)
    assert f"{R.mean().min():.6g} to {R.mean().max():.6g}" in str(error.value)


@each
def test_an_impossible_scenario_changes_nothing(risk):
    p = np.append(np.full(600, (1 + 1e-9) / 600), 0)
    best = solve(np.vstack([R, [-0.99, 1e12, 0, 0, 0]]), risk, probabilities=p)
    assert best.risk == pytest.approx(solve(R, risk).risk, abs=1e-11)
    assert best.worst_case.iloc[-1] == 0


@each
def test_a_tiny_probability_counts_only_in_the_worst_case(risk):
    p = np.append(np.full(600, 1 / 600), 1e-14)
    best = solve(np.vstack([R, np.full(5, -0.9)]), risk, probabilities=p)
    least = 0.9 if risk == pr.WorstCase() else solve(R, risk).risk
    assert best.risk == pytest.approx(least, abs=1e-11)


def test_the_worst_outcome_fills_the_tail():
    best = solve(R["A"][:50], pr.AVaR(tail=0.01))
    assert (best.risk, best.tail_scenarios) == (pytest.approx(-R["A"][:50].min()), 1)


def test_a_tail_splits_a_scenario():
    assert solve(-np.arange(5)[:, None] / 10, pr.AVaR(tail=0.25)).risk == pytest.approx(0.38)


def test_a_perfect_hedge_has_no_deviation():
    best = solve(np.column_stack([R["A"], -R["A"]]), pr.Semideviation())
    assert [best.risk, *best.weights] == pytest.approx([0, 0.5, 0.5], abs=1e-12)


@pytest.mark.parametrize(("bounds", "side"), [((0, 0.1), "upper"), ((0.22, 1), "lower")])
def test_conflicting_rules_are_named(bounds, side):
    with pytest.raises(pr.InfeasibleError) as error:
        solve(bounds=bounds)
    assert set(error.value.rules) == {"budget", f"{side} bounds"}


@each
def test_an_arbitrage_is_shown(risk):
    returns = R.assign(F=R["A"] + 0.001)
    with pytest.raises(pr.UnboundedError, match="of 'F'") as error:
        solve(returns, risk, bounds=(None, None))
    assert error.value.direction.sum() == pytest.approx(0, abs=1e-9)
    assert risk(returns @ error.value.direction) < 0


def test_negative_means_and_targets_that_need_short_sales_are_solved():
    assert solve(R - 0.05).risk == pytest.approx(solve().risk + 0.05)
    best = solve(R - 0.005, bounds=(None, None), min_return=0.001)
    assert best.expected_return == pytest.approx(0.001)
    assert best.weights.min() < 0


@each
def test_a_target_at_the_end_of_the_frontier_is_solved_within_bounds(risk):
    weights = solve(R, risk, min_return=R.mean().max()).weights
    assert weights[R.mean().idxmax()] == pytest.approx(1)
    assert not np.signbit(weights).any()


@each
def test_degenerate_tables_are_solved(risk):
    level = R - R.mean() + 0.001
    assert solve(level, risk, min_return=0.001).risk == pytest.approx(solve(level, risk).risk)
    assert solve(R.assign(F=R["A"]), risk).risk == pytest.approx(solve(R, risk).risk)
    assert solve(R.assign(cash=0.001), risk).risk == pytest.approx(-0.001)
    assert solve(R[["A"]], risk).risk == pytest.approx(risk(R["A"]))
    assert solve(R[:1], risk).risk == pytest.approx(-R.iloc[0].max())
    assert solve(0 * R, risk).risk == 0


def test_answers_do_not_depend_on_earlier_calls_and_inputs_are_not_written_to():
    returns, p = R.to_numpy(copy=True), np.full(600, (1 + 1e-9) / 600)
    returns.flags.writeable = p.flags.writeable = False
    first, second = (
        {risk: solve(returns, risk, probabilities=p).weights.tolist() for risk in MEASURES[::step]}
        for step in (1, -1)
    )
    assert first == second


@each
@pytest.mark.filterwarnings("ignore::polyrisk.DataWarning")
@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_units_do_not_change_the_weights(risk, scale):
    target = R.mean().nlargest(2).mean()
    weights = pytest.approx(solve(R, risk, min_return=target).weights.tolist(), abs=1e-8)
    assert solve(scale * R, risk, min_return=scale * target).weights.tolist() == weights
    assert (
        solve(R, risk, budget=scale, min_return=scale * target).weights / scale
    ).tolist() == weights
