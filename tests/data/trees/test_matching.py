import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import polyrisk as pr
from polyrisk.data.outcomes import stage_outcomes
from polyrisk.data.synthetic import market
from polyrisk.data.trees.matching import fit

HISTORY = pr.sample_returns().iloc[:160, :4]
FAT = pd.DataFrame(market(120, 8), columns=list("abcdefgh"))


@pytest.fixture(autouse=True)
def _short_descent(monkeypatch):
    """What is promised holds after any number of steps."""
    monkeypatch.setattr(fit, "_STEPS", 35)


def stage(returns, k, **how):
    tree = pr.tree_from_history(returns, [k], method="match", **how)
    return tree.values.to_numpy()[1:], tree.probabilities[1:]


def covariance(rows, p=None):
    return np.cov(rows, rowvar=False, aweights=p, ddof=0)


def assert_matches(found, history, weights=None):
    rows, p = found
    np.testing.assert_allclose(p @ rows, np.average(history, 0, weights), atol=1e-13)
    np.testing.assert_allclose(covariance(rows, p), covariance(history, weights), atol=1e-13)


def has_arbitrage(rows):
    """The textbook LP: the most that a costless trade gains if it may never lose."""
    k, n = np.shape(rows)
    rows = np.asarray(rows)
    best = linprog(-rows.sum(0), -rows, np.zeros(k), np.ones((1, n)), [0], bounds=(-1, 1))
    return -best.fun > 1e-8


def test_every_node_has_the_moments_of_the_compounded_runs():
    runs = (1 + HISTORY).rolling(4).apply(np.prod).dropna() - 1
    tree = pr.tree_from_history(HISTORY, (9, 5), period=4, method="match")
    for node in np.flatnonzero(~tree.is_leaf):
        children = tree.parents == node
        assert_matches((tree.values.to_numpy()[children], tree.probabilities[children]), runs)


def test_cash_and_collinear_columns_stay_so_and_need_no_branches():
    a, b = FAT["a"], FAT["b"]
    history = pd.DataFrame({"a": a, "cash": 0.001, "b": b, "twin": a, "mix": (a + 3 * b) / 4})
    rows, _ = found = stage(history, 3)
    assert_matches(found, history)
    assert np.ptp(rows[:, 1]) == 0
    np.testing.assert_allclose(rows[:, 3:], rows[:, [0, 2]] @ [[1, 0.25], [0, 0.75]], atol=1e-14)
    assert not has_arbitrage(rows)


def test_rows_count_by_their_probabilities():
    weights = np.arange(len(HISTORY)) ** 2.0
    table = pr.Scenarios(HISTORY, probabilities=weights / weights.sum())
    assert_matches(stage(table, 6), HISTORY, weights)
    with pytest.raises(pr.InputError, match="equally likely"):
        stage(table, 6, period=2)


def test_each_state_of_a_weighted_table_keeps_its_moments():
    weights, states = np.arange(1.0, 161), np.array(["up", "down"] * 80)
    table = HISTORY.iloc[:, :2].assign(probability=weights / weights.sum())
    found = stage_outcomes(table, 8, states.tolist(), method="match")
    for state in ("up", "down"):
        own = np.array(found.states) == state
        rows = found.returns.to_numpy()[own], 2 * found.probabilities[own]
        assert_matches(rows, HISTORY.iloc[states == state, :2], weights[states == state])


@pytest.mark.parametrize("k", [6, 15])
def test_a_short_history_is_kept_whole(k):
    rows, _ = found = stage(FAT[:6], k)
    assert_matches(found, FAT[:6])
    assert np.abs(rows[:, None] - FAT[:6].to_numpy()).max(axis=2).min(axis=1).max() < 1e-14


def test_cash_alone():
    assert stage(pd.DataFrame({"cash": [0.01] * 9}), 3)[0] == pytest.approx(0.01)


@pytest.mark.parametrize(("k", "cash"), [(2, False), (5, True)])
def test_few_branches_keep_the_means_add_no_arbitrage_and_say_what_is_lost(k, cash):
    history = FAT.assign(cash=0.0) if cash else FAT
    with pytest.warns(pr.DataWarning, match="not its covariances, as that takes 9"):
        rows, p = stage(history, k)
    np.testing.assert_allclose(p @ rows, history.mean(), atol=1e-14)
    assert not has_arbitrage(history)
    assert not has_arbitrage(rows)


@pytest.mark.parametrize("k", [4, 6])
def test_a_rare_loss_against_cash_is_not_dropped(k):
    history = pd.DataFrame(market(200, 3))
    history = (history - history.mean() + [1.6, 0, 0] * history.std()).assign(cash=0.0)
    rows, _ = found = stage(history, k)
    assert not has_arbitrage(history)
    assert not has_arbitrage(rows)
    assert_matches(found, history)


def test_one_branch_is_the_mean():
    with pytest.warns(pr.DataWarning, match="1 branch"):
        np.testing.assert_allclose(stage(HISTORY, 1)[0][0], HISTORY.mean())


@pytest.mark.filterwarnings("ignore::polyrisk.errors.DataWarning")
@pytest.mark.parametrize("k", [3, 10, 90])
def test_nothing_is_wiped_out(k):
    growth = np.random.default_rng(k).lognormal(-1, 1.5, (80, 2))
    growth[:5, 0] = 0
    rows, p = stage(growth - 1, k)
    assert rows.min() > -1
    np.testing.assert_allclose(1 + p @ rows, growth.mean(axis=0), rtol=1e-12)


@pytest.mark.filterwarnings("ignore::polyrisk.errors.DataWarning")
def test_an_asset_that_is_always_wiped_out_is_named():
    with pytest.raises(pr.InputError, match="'z' loses everything"):
        stage(HISTORY.assign(z=-1.0), 8)


def test_the_tail_and_the_best_portfolio_are_nearer_the_historys_than_with_clusters(monkeypatch):
    monkeypatch.undo()
    risk, errors = pr.AVaR(tail=0.08), {}
    mixes = np.random.default_rng(0).dirichlet(np.ones(8), 30)
    for method in ("match", "cluster"):
        tree = pr.tree_from_history(FAT, [16], method=method)
        rows, p = tree.values[1:], tree.probabilities[1:]
        ratios = [risk(rows.to_numpy() @ w, probabilities=p) / risk(FAT @ w) for w in mixes]
        chosen = pr.plan_portfolio(tree, risk).weights.iloc[0]
        errors[method] = np.abs(np.subtract(ratios, 1)).mean(), risk(FAT @ chosen)
    assert errors["match"][0] < 0.1
    assert np.less(errors["match"], errors["cluster"]).all()


def test_the_last_digits_of_the_history_do_not_matter(monkeypatch):
    monkeypatch.setattr(fit, "_STEPS", 130)
    np.testing.assert_allclose(stage(HISTORY + 3e-16, 8)[0], stage(HISTORY, 8)[0], atol=1e-12)


def test_the_seed_fixes_the_outcomes():
    first, same, other = (stage(HISTORY, 5, seed=seed)[0] for seed in (0, 0, 1))
    assert np.array_equal(first, same)
    assert not np.allclose(first, other)
