"""The interior point method, the pools and the segments, each against the textbook LP."""

import numpy as np
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market
from polyrisk.lp.checks.certificate import prove
from polyrisk.lp.methods import chooser
from polyrisk.lp.methods.band.band import open_band
from polyrisk.lp.methods.interior import gram
from polyrisk.lp.methods.interior.interior import Interior
from polyrisk.lp.methods.pooled import Pooled
from polyrisk.lp.methods.segments import Segments
from polyrisk.lp.methods.textbook import Textbook
from polyrisk.portfolio.problem import Problem

HINGES = [
    pr.AVaR(tail=0.05),
    pr.Semideviation(),
    pr.WorstCase(),
    pr.MeanAVaR(tail=0.3, weight=0.5) + pr.Downside(target=0.001),
    pr.Relative(pr.AVaR(tail=0.1)),
]
DRAWDOWNS = [pr.CDaR(tail=0.1), pr.MaxDrawdown(), pr.AverageDrawdown() + pr.AVaR()]


def drawn(seed, rows, columns, measures=HINGES):
    """A program with rules, probabilities and awkward columns chosen at random."""
    rng = np.random.default_rng(seed)
    returns, even = market(rows, columns, seed=seed), np.full(columns, 1 / columns)
    if seed % 4 == 1:
        returns[:, 1], returns[:, 2] = returns[:, 0], (returns[:, 3] + returns[:, 4]) / 2
    p = rng.random(rows) ** 4 * (rng.random(rows) > 0.1) if seed % 3 == 2 else np.ones(rows)
    held = rng.dirichlet(even * columns) * (rng.random(columns) > 0.3)
    rules = {"bounds": [(0, None), (-0.5, 0.5), (-0.1, 4 / columns)][rng.integers(3)]}
    options = [
        {"gross": 1.4},
        {"holdings": held / held.sum(), "turnover": 1.2},
        {"holdings": held / held.sum(), "costs": 0.001, "sell_costs": 0.002 * (held > even)},
        {"groups": {"first": [0, 1, 2]}, "group_bounds": {"first": (0.6 / columns, 0.3)}},
        {"limits": {pr.AVaR(tail=0.2): 1.02 * pr.AVaR(tail=0.2)(returns @ even) + 0.004}},
    ]
    for option in options:
        rules |= option if rng.random() < 0.4 else {}
    problem = Problem.of(returns, p / p.sum(), None, pr.Constraints(benchmark=even, **rules))
    cost = -rng.choice([0, 1, 30]) * problem.means / problem.mean_scale
    return problem.program(problem.risk(measures[seed % len(measures)]), cost)


def optimum(program, method):
    found = prove(program, method.solve(program.cost)).certificate
    assert found.ok, found
    return found.upper


def assert_as_textbook(program, method):
    try:
        wanted = optimum(program, Textbook(program))
    except pr.InfeasibleError:
        with pytest.raises(pr.InfeasibleError):
            method().solve(program.cost)
    else:
        assert optimum(program, method()) == pytest.approx(wanted, abs=1e-9, rel=1e-10)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("shape", [(150, 12), (30, 90)], ids=["tall", "wide"])
def test_the_interior_point_method(shape, seed, monkeypatch):
    monkeypatch.setattr(gram, "_WORTHWHILE", 0)  # so that single precision is tried too
    program = drawn(seed, *shape, HINGES + DRAWDOWNS)
    assert_as_textbook(program, lambda: Interior(program))


@pytest.mark.parametrize("seed", range(5))
def test_pools_from_a_poor_start(seed):
    program, sizes = drawn(seed, 1500, 6), []

    def solve(smaller):
        sizes.append(smaller.outcomes.p.size)
        return Textbook(smaller).solve(smaller.cost)

    assert_as_textbook(program, lambda: Pooled(program, solve, program.middle()))
    assert min(sizes) < 750


@pytest.mark.parametrize("seed", [s for s in range(12) if drawn(s, 120, 12).region.distances])
def test_segments(seed):
    program = drawn(seed, 120, 12)
    assert_as_textbook(program, lambda: Segments(program, lambda p, _: open_band(p), None))


def test_a_second_cost_starts_from_the_last_optimum():
    program = drawn(0, 150, 12)
    method, textbook = Interior(program), Textbook(program)
    for slope in (0, 0.01, 5, 5.001):
        cost = -slope * program.outcomes.mean
        found, wanted = (one.solve(cost).point[:12] for one in (method, textbook))
        assert found == pytest.approx(wanted, abs=1e-9)


@pytest.fixture
def without_the_band(monkeypatch):
    """The interior point method must reach its verdicts alone, as the band would be slow."""
    band = chooser._band

    def only_rules(program, *arguments, **options):
        assert not program.risks or arguments[1:] or options, "the band was left to finish"
        return band(program, *arguments, **options)

    monkeypatch.setattr(chooser, "_band", only_rules)


@pytest.mark.usefixtures("without_the_band")
def test_dense_problems_have_their_prices_and_their_errors():
    returns, avar = market(200, 70), pr.AVaR()
    short = pr.Constraints(bounds=(-1, 1))
    best, higher = (
        pr.minimize_risk(returns, avar, min_return=mean, constraints=short)
        for mean in (0.005, 0.005 + 1e-8)
    )
    price = best.rules.loc["expected return", "price"]
    assert price == pytest.approx((higher.risk - best.risk) / 1e-8, rel=1e-5)
    with pytest.raises(pr.InfeasibleError, match="expected return"):
        pr.minimize_risk(returns, avar, min_return=5, constraints=short)
    with pytest.raises(pr.InfeasibleError, match="AVaR"):
        pr.maximize_return(returns, limits={avar: -0.5}, constraints=short)
    with pytest.raises(pr.UnboundedError, match="gains in every scenario"):
        pr.minimize_risk(returns[:40], avar, constraints=pr.Constraints(bounds=(None, None)))


@pytest.mark.usefixtures("without_the_band")
def test_the_band_hands_over_when_most_weights_turn_out_to_be_free():
    returns = np.random.default_rng(0).normal(0, 0.01, (200, 90))
    problem = Problem.of(returns, None, None, None)
    program = problem.program(problem.risk(pr.AVaR()))
    assert program.likely_freedom == 1
    found = chooser.Solver(program).minimize()
    assert program.freedom(found.solution.point).size > 55
    assert found.certificate.upper == pytest.approx(optimum(program, Textbook(program)), abs=1e-9)


@pytest.mark.parametrize("seed", [0, 3])
def test_the_first_steps_sort_the_scenarios_into_pools(seed):
    program, sizes = drawn(seed, 700, 20, HINGES[:1]), []

    def solve(smaller):
        sizes.append(smaller.outcomes.p.size)
        return Interior(smaller).solve(smaller.cost)

    def sketch(whole):
        return Interior(whole).sketch(whole.cost)

    assert_as_textbook(program, lambda: Pooled(program, solve, None, sketch))
    assert max(sizes) < 300
