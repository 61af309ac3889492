import itertools

import numpy as np
import pytest
import scipy

import polyrisk as pr

C = np.array([1, 1, 0.95, 0.95**2, 0.93**2])
INCOME = pr.IncomeRisk(discounts=C, shortfall_costs=1.2 * C[1:-1])
DICE = np.array([[0.2, 0.3, 0.5], [0.6, 0.4, 0]])
SWITCH = np.array([[0.9, 0.1], [0.3, 0.7]])
# Bäuerle and Mundt's Table 1, to six places: game 1, then game 2 known and Bayesian.
TABLE = {
    "start": (-0.432450, -0.441850, -0.444983),
    "H": (-0.576600, -0.793867, -0.745817),
    "T": (-0.288300, -0.096100, -0.144150),
    "HH": (-0.682816, -0.95, -0.95),
    "HT": (-0.455211, -0.455211, -0.455211),
    "TH": (-0.455211, -0.455211, -0.455211),
    "TT": (-0.227605, 0, 0),
}


@pytest.mark.parametrize("seen", TABLE)
def test_the_table_of_artzners_games(seen):
    coin, (first, known, bayes) = pr.BetaBinomial(), TABLE[seen]
    state = (0, 0) if seen == "start" else (len(seen), seen.count("H"))
    for game, expected in (
        (lambda t, a, b: (t == 3) * (b - a), [first, first]),
        (lambda t, a, b: (t == 3) * (b >= 2), [bayes, known]),
    ):
        on_tree = pr.compare_plug_in(INCOME, coin.tree(3, game)).loc[seen]
        on_lattice = pr.compare_plug_in(INCOME, coin.lattice(3), game).loc[state]
        for row in (on_tree, on_lattice):
            assert row[["bayes", "plug_in"]].tolist() == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize("seed", range(10))
def test_learning_lowers_the_risk_in_the_binomial_model(seed):
    """Bäuerle and Mundt's Corollary 6.5."""
    rng = np.random.default_rng(seed)
    beta = pr.BetaBinomial(*rng.uniform(0.3, 5, 2))
    model = beta if seed % 2 else pr.FinitePrior(rng.random(3), rng.dirichlet(np.ones(3)))
    factors = rng.uniform(1.01, 1.3), rng.uniform(0.7, 0.99)
    lattice = model.lattice(12, outcomes=factors, compound=True)
    c = np.cumprod(rng.uniform(0.9, 1, 14))
    risk = pr.IncomeRisk(discounts=c, confidence=rng.uniform(0.05, 0.95, 12))
    difference = pr.compare_plug_in(risk, lattice, lambda t, a, b: b - a)["difference"]
    assert difference.max() <= 1e-12
    assert difference[0, 0] < -1e-6


def test_beta_binomial_predicts_its_distribution():
    lattice = pr.BetaBinomial(2, 0.5).lattice(6)
    reach = np.bincount(
        lattice.tree_states().codes[1][-64:], lattice.tree().path_probabilities[-64:]
    )
    assert reach == pytest.approx(scipy.stats.betabinom(6, 2, 0.5).pmf(range(7)))


@pytest.mark.parametrize("switch", [None, SWITCH])
def test_paths_have_the_probability_summed_over_hidden_regimes(switch):
    prior, moves = [0.25, 0.75], np.eye(2) if switch is None else switch
    model = pr.FinitePrior(DICE, prior)
    if switch is not None:
        model = pr.HiddenMarkov(DICE, prior, transitions=switch)
    tree = model.tree(3, outcomes=[1, 2, 3])
    for seen in itertools.product(range(3), repeat=3):
        expected = sum(
            prior[x[0]] * moves[x[0], x[1]] * moves[x[1], x[2]] * DICE[x, seen].prod()
            for x in itertools.product(range(2), repeat=3)
        )
        node = tree.names.get_loc("".join(map(str, seen)))
        assert tree.path_probabilities[node] == pytest.approx(expected, abs=1e-15)


@pytest.mark.parametrize("measure", [INCOME, pr.Nested(pr.AVaR(tail=0.6), rate=0.1)])
def test_plug_in_is_the_risk_with_a_nodes_chances_at_every_node(measure):
    tree = pr.HiddenMarkov(DICE, transitions=SWITCH).tree(3, outcomes=[1, 2, 3])
    payments = np.random.default_rng(0).normal(size=len(tree))
    found = pr.compare_plug_in(measure, tree, payments)
    np.testing.assert_allclose(found["bayes"], measure(tree, payments), atol=1e-12)
    for node in range(13):
        p = np.append(1, np.tile(tree.probabilities[tree.parents == node], 13))
        known = measure(pr.ScenarioTree(tree.parents, p), payments)
        assert found["plug_in"].iloc[node] == pytest.approx(known[node])
    model, walk = pr.FinitePrior(DICE), {"outcomes": [1, -2, 3]}
    on_lattice = pr.compare_plug_in(measure, model.lattice(3, **walk)).loc[2, "1 0 1"]
    on_tree = pr.compare_plug_in(measure, model.tree(3, **walk)).loc["20"]
    assert on_lattice.tolist() == pytest.approx(on_tree.tolist())


def test_long_and_impossible_histories():
    risks = pr.Nested(pr.Expectation())(pr.FinitePrior([0, 1e-9, 1], [0.5, 0, 0.5]).lattice(60))
    assert np.isfinite(risks).all()
    assert risks[0, 0] == pytest.approx(-60 * 61 / 4)
    assert pr.FinitePrior([0.1, 0.9]).predict(np.array([[5000, 5000]]))[0] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pr.BetaBinomial(1, 0), "improper: tails must be above 0"),
        (lambda: pr.FinitePrior([0.2, 0.8], [1, 1]), "prior's probabilities sum to 2"),
        (lambda: pr.FinitePrior([0.2, 1.8]), "chance of heads under '1'"),
        (lambda: pr.FinitePrior([[0.2, 0.7]]), "chances: the row of '0' sums to 0.9"),
        (lambda: pr.FinitePrior(DICE).tree(2), "outcomes: expected 3"),
        (lambda: pr.HiddenMarkov(DICE, transitions=SWITCH.T), "transitions: the row of '0'"),
        (lambda: pr.HiddenMarkov([0, 1], transitions=SWITCH).lattice(2), "does not recombine"),
        (lambda: pr.BetaBinomial().tree(250), "limit"),
        (lambda: pr.compare_plug_in(pr.AVaR(), pr.BetaBinomial().tree(3)), "IncomeRisk or"),
        (lambda: pr.compare_plug_in(INCOME, pr.tree_from_stages([[1], [1, 2], [1]])), "same outc"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(pr.InputError, match=message):
        call()
