import cvxpy as cp
import numpy as np
import pytest

import polyrisk as pr
from polyrisk.lp.highs.model import Model

BINARY = pr.ScenarioTree([-1, 0, 0, 1, 1, 2, 2], [1] + [0.5] * 6)


def random_case(seed):
    rng = np.random.default_rng(seed)
    parents, p, stage = [-1], [1.0], [0]
    for _ in range(1 + seed % 4):
        start = len(parents)
        for node in stage:
            weights = rng.random(rng.integers(1, 4))
            weights[1:] *= rng.random(weights.size - 1) > 0.15
            parents += [node] * weights.size
            p += list(weights / weights.sum())
        stage = range(start, len(parents))
    sst = pr.SwissSolvency(
        tail=rng.choice([0.01, 0.3, 0.75, 1]), spread=rng.choice([0, 0.06, 0.5, 0.9, 1])
    )
    return sst, pr.ScenarioTree(parents, p), rng.normal(size=len(p)).round(1)


def by_definition(sst, tree, capital, *, hull):
    """Γ(D) with each AVaR as a minimum over its threshold, and D over the whole tree."""
    d, total = cp.Variable(len(tree)), 0
    for t in range(1, tree.depth + 1):
        nodes, eta = np.flatnonzero(tree.stages == t), cp.Variable()
        z = d[nodes] - (t > 1) * d[tree.parents[nodes]]
        avar = -eta + tree.path_probabilities[nodes] @ cp.pos(eta - z) / sst.tail
        total += avar * (sst.spread if t > 1 else 1)
    possible = tree.path_probabilities > 0
    rule = d[possible] <= capital[possible] if hull else d == capital
    return cp.Problem(cp.Minimize(total), [rule]).solve(cp.CLARABEL)


@pytest.mark.parametrize("seed", range(40))
def test_measure_and_hull_equal_their_definitions(seed):
    sst, tree, capital = random_case(seed)
    found = sst.summary(tree, capital)
    assert found.risk == pytest.approx(by_definition(sst, tree, capital, hull=False), abs=1e-6)
    hull = by_definition(sst, tree, capital, hull=True)
    assert found.monotone_hull == pytest.approx(hull, abs=1e-6)
    assert found.lower_bound - 1e-9 <= found.monotone_hull <= found.risk + 1e-9
    assert (found.hull_capital <= capital).all()
    assert sst(tree, found.hull_capital) == pytest.approx(found.monotone_hull)
    assert found.target_capital == pytest.approx(capital[0] + sst(tree, capital))
    assert sst.monotone_hull(tree, 1e9 * capital) == pytest.approx(1e9 * found.monotone_hull, abs=1)


@pytest.mark.parametrize("seed", [1, 2, 3, 6, 7, 11, 15])
def test_a_stopping_time_sees_each_subtree(seed):
    sst, tree, capital = random_case(seed)
    tree = tree.with_values(capital)
    stops = [*np.flatnonzero(tree.parents == 1), *np.flatnonzero(tree.parents == 0)[1:]]
    for method in (sst, sst.monotone_hull, sst.lower_bound):
        for node, value in method(tree, at=stops).items():
            alone = -capital[node] if tree.is_leaf[node] else method(tree.subtree(node))
            assert value == pytest.approx(alone)


def test_simulated_paths():
    paths = 10 + np.c_[np.zeros(400), np.random.default_rng(0).normal(size=(400, 5)).cumsum(axis=1)]
    found = pr.SwissSolvency().summary(paths)
    losses = -np.sort(np.diff(paths), axis=0)[:4].mean(axis=0)
    assert found.one_year_capital == pytest.approx(losses[0])
    assert found.risk_margin == pytest.approx(0.06 * losses[1:].sum())
    assert found.nested_avar == pytest.approx(-np.sort(paths[:, -1])[:4].mean())
    assert "static AVaR" in repr(found)
    assert not pr.SwissSolvency().summary(BINARY, np.arange(7)).notes


def test_a_wrong_solution_is_an_error(monkeypatch):
    solve = Model.solve
    monkeypatch.setattr(Model, "solve", lambda m: solve(m)._replace(duals=0 * solve(m).duals))
    with pytest.raises(pr.SolverError, match="failed its check"):
        pr.SwissSolvency(tail=0.75, spread=0.5).monotone_hull(BINARY, [0, 0, 2, 2, 2, 0, 0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: pr.SwissSolvency(spread=6), "spread"),
        (lambda sst: sst(BINARY, [1, 2, 3, 4]), "expected 7 values"),
        (lambda sst: sst(BINARY.with_values([np.nan] * 3 + [1] * 4)), "at '1' is nan"),
        (lambda sst: sst.summary(BINARY.with_values([np.nan] + [1] * 6)), "at '0' is nan"),
        (lambda sst: sst(pr.ScenarioTree([-1, 0, 0, 1], [1, 0.5, 0.5, 1]), [0] * 4), "'2' ends"),
        (lambda sst: sst([[1, 2], [3, 4]]), "begins with today's capital"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pr.InputError, match=message):
        call(pr.SwissSolvency())
