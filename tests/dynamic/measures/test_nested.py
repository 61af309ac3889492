from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import polyrisk as pr
from polyrisk.dynamic.recursion.stopping import descendants, stopping_time
from polyrisk.lp.measures.terms import Tail

HALF = pr.AVaR(tail=0.5)
COHERENT = [
    pr.AVaR(tail=0.3),
    pr.WorstCase(),
    pr.Expectation(),
    pr.MeanAVaR(tail=0.4, weight=0.3),
    pr.MeanSemideviation(weight=1),
    0.25 * HALF + 0.75 * pr.MeanSemideviation(weight=0.6),
]
KINDS = [pr.Nested, pr.Recalculated, pr.Conditional]
NAMED = pr.ScenarioTree([-1, 0, 0, 1, 1], [1] + [0.5] * 4, names=["now", "u", "d", "uu", "ud"])


def regular(p, depth):
    size = sum(len(p) ** t for t in range(depth + 1))
    return pr.ScenarioTree((np.arange(size) - 1) // len(p), np.append(1, np.resize(p, size - 1)))


def irregular(seed, size=40):
    """Shuffled, with unequal depth, nodes of probability 0 and tied payments."""
    rng = np.random.default_rng(seed)
    parents = np.array([-1] + [rng.integers(k // 4, k // 2 + 1) for k in range(1, size)])
    weights = rng.integers(0, 4, size) * rng.random(size)
    weights[np.unique(parents, return_index=True)[1]] += 0.1
    p = weights / np.bincount(parents + 1, weights)[parents + 1]
    order = rng.permutation(size)
    moved = np.append(np.argsort(order), -1)[parents[order]]
    tree = pr.ScenarioTree(moved, p[order], names=[f"n{k}" for k in order])
    return tree, rng.normal(size=size).round(1)


def reference(kind, tree, x, measure_at, rate, node):
    def children(n):
        return np.flatnonzero(tree.parents == n)

    def paths(n):
        below = [
            (tree.probabilities[c] * p, x[n] + z / (1 + rate))
            for c in children(n)
            for p, z in paths(c)
        ]
        return below or [(1, x[n])]

    def past(n):
        return 0 if n == tree.root else (1 + rate) * (past(tree.parents[n]) + x[tree.parents[n]])

    before, below = past(node) if kind is pr.Conditional else 0, children(node)
    if not below.size:
        return -x[node] - before
    if kind is pr.Nested:
        z = [-reference(kind, tree, x, measure_at, rate, c) for c in below]
        return measure_at(node)(z, probabilities=tree.probabilities[below]) / (1 + rate) - x[node]
    p, z = np.transpose(paths(node))
    return measure_at(node)(z + before, probabilities=p)


def test_avar_from_the_root_contradicts_avar_tomorrow():
    tree = pr.ScenarioTree([-1, 0, 0, 1, 1, 1, 2, 2, 2], [1, 0.5, 0.5] + [1 / 3] * 6)
    x, risk = [-10, 12, 14, -20, 22, 22], pr.AVaR(tail=2 / 3)
    for kind, root in zip(KINDS, [-1, 1, 1], strict=True):
        assert kind(risk)(tree, x).tolist()[:3] == pytest.approx([root, -1, -1])


@pytest.mark.parametrize(
    ("risk", "x", "nested", "static"),
    [(HALF, [0, -4, -2, -3], 4, 3.5), (pr.VaR(tail=0.5), [1, 2, 3, 4], -4, -3)],
)
def test_fair_binary_trees(risk, x, nested, static):
    tree = regular([0.5, 0.5], 2)
    assert [kind(risk)(tree, x)[0] for kind in KINDS] == [nested, static, static]


@pytest.mark.parametrize(("a", "r"), [(0.5, 0), (0.7, 0.04), (0.9, 0.04), (0.95, 0)])
def test_artzners_games(a, r):
    tree, nested = regular([0.9, 0.1], 3), pr.Nested(pr.AVaR(confidence=a), rate=r)
    found = [nested(tree, x)[0] for x in ([1, 0] * 4, [1, 1, 1, 0, 1, 0, 0, 0])]
    gap = min(a - 0.9, 0) / (1 - a)
    expected = np.array([gap, gap**2 * (a + 1.8 - 3) / (1 - a)]) / (1 + r) ** 3
    assert found == pytest.approx(expected, abs=1e-12)
    if a == 0.5:
        assert found == pytest.approx([-0.8, -0.896])


def test_geometric_brownian_motion():
    # Each branch carries the mean growth of its slice, so a tail of whole slices is exact.
    growth = 20 * np.exp(0.05 + 0.02) * np.diff(norm.cdf(norm.ppf(np.linspace(0, 1, 21)) - 0.2))
    tree = regular([0.05] * 20, 3)
    x = tree.along_paths(np.append(1, np.resize(growth, len(tree) - 1)), np.multiply)
    risks = pr.Nested(pr.AVaR(tail=0.05), rate=0.03)(tree, x)
    assert risks[0] == pytest.approx(-2.4472523, abs=1e-7)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_against_plain_recursion(kind, seed):
    tree, x = irregular(seed)
    pool = [*COHERENT, pr.VaR(tail=0.37)]
    by_stage = [pool[-1 - t % 7] for t in range(tree.depth)]
    by_node = {tree.names[n]: pool[n % 7] for n in np.flatnonzero(~tree.is_leaf)}
    for risk, measure_at in [
        (pool[seed], lambda n: pool[seed]),
        (by_stage, lambda n: by_stage[tree.stages[n]]),
        (by_node, lambda n: pool[n % 7]),
    ]:
        expected = [reference(kind, tree, x, measure_at, 0.1, n) for n in range(len(tree))]
        found = kind(risk, rate=0.1)(tree, x)
        assert found.tolist() == pytest.approx(expected, abs=1e-12)
        later = kind(risk, rate=0.1)(tree, x, at=2)
        assert later.tolist() == pytest.approx(found[later.index].tolist(), abs=1e-12)


def test_depth_5000_where_the_worst_path_is_too_unlikely_for_a_double():
    parents = np.append(-1, np.repeat(2 * np.arange(5000), 2))
    tree, x = pr.ScenarioTree(parents, [1] + [0.5] * 10_000), np.zeros(10_001)
    x[-1] = -7
    assert tree.depth == 5000
    assert pr.Nested(HALF)(tree, x)[0] == pr.Recalculated(pr.WorstCase())(tree, x, at=0)[0] == 7
    assert pr.verify(pr.Nested(HALF), x, tree=tree).ok


@pytest.mark.parametrize("kind", KINDS)
def test_every_way_to_give_payments(kind):
    def valued(values):
        return pr.ScenarioTree(NAMED.parents, NAMED.probabilities, values, names=NAMED.names)

    risk, by_leaf = kind(HALF), {"ud": 3, "d": 1, "uu": 2}
    expected = risk(NAMED, [0, 0, 1, 2, 3])
    for x in [1, 2, 3], by_leaf, pd.Series(by_leaf), by_leaf | {"u": 0, "now": 0}:
        assert risk(NAMED, x).equals(expected)
    for values in [np.nan, np.nan, 1, 2, 3], [np.nan, 0, 1, 2, 3]:
        assert risk(valued(values)).equals(expected)
    with pytest.raises(pr.InputError, match="'u' is nan"):
        risk(valued([1, np.nan, 1, 2, 3]))
    assert risk(pr.ScenarioTree([-1], [1]), [2]).tolist() == [-2]


def test_a_sure_payment_has_no_deviation():
    assert pr.Recalculated(pr.Semideviation())(NAMED, [1, 2, 4], at=1).tolist() == [0.5, 0]


def test_stopping_times():
    risk = pr.Nested(HALF)
    assert risk(NAMED, [1, 2, 3], at=2).to_dict() == {"d": -1, "uu": -2, "ud": -3}
    assert list(risk(NAMED, [1, 2, 3], at=["d", "u"]).items()) == [("d", -1), ("u", -2)]
    tree = pr.ScenarioTree(NAMED.parents, [1, 0, 1, 0.25, 0.75])
    owners, p = descendants(tree, stopping_time(tree, 1))
    assert (owners.tolist(), p.tolist()) == ([-1, 1, 2, 1, 1], [0, 1, 1, 0.25, 0.75])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"at": ["u"]}, "path to 'd' meets none"),
        ({"at": []}, "meets none"),
        ({"at": ["u", "d", "ud"]}, "'ud' comes after 'u'"),
        ({"at": ["u", "u", "d"]}, "'u' appears more than once"),
        ({"at": ["noww"]}, "did you mean 'now'"),
        ({"at": "u"}, "list of nodes"),
        ({"at": 3}, "last stage is 2"),
        ({"payments": [1, 2]}, "5 nodes or for each of the 3 leaves"),
        ({"payments": {"d": 1, "uu": 2}}, "no value for 'ud'"),
        ({"payments": None}, "no values"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(pr.InputError, match=message):
        pr.Nested(HALF)(NAMED, **{"payments": [1, 2, 3]} | arguments)


@pytest.mark.parametrize("risk", [pr.MaxDrawdown(), [HALF, HALF + pr.CDaR()], {"*": pr.CDaR()}])
def test_drawdowns_are_refused(risk):
    with pytest.raises(pr.InputError, match="dates in order"):
        pr.Nested(risk)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_every_route_agrees(seed, unit):
    tree, x = irregular(seed)
    x = unit * np.where(tree.path_probabilities > 0, x, -1e12)
    for risk in COHERENT[seed], [COHERENT[(seed + t) % 6] for t in range(tree.depth)]:
        check = pr.verify(pr.Nested(risk, rate=0.05), x, tree=tree, cvxpy=True)
        assert check.ok
        assert check.scale < 20 * unit
        assert check.worst_case["path"][tree.is_leaf].sum() == pytest.approx(1)


@pytest.mark.parametrize("piece", [1, 7, 25])
def test_the_programs_solved_in_pieces(monkeypatch, piece):
    monkeypatch.setattr("polyrisk.dynamic.checks.primal_dual.FOREST_SIZE", piece)
    tree, x = irregular(piece)
    assert pr.verify(pr.Nested(COHERENT[-1], rate=0.05), x, tree=tree).ok


def test_envelopes():
    hull = pr.Envelope.from_vectors([[0.2, 0.3, 0.5], [0.6, 0.4, 0]])
    capped = pr.Envelope.from_inequalities(np.eye(3), [0.5] * 3)
    tree, x = regular([1 / 3] * 3, 3), np.random.default_rng(0).normal(size=40)
    for risk in hull, capped, 0.5 * hull + 0.5 * HALF:
        assert pr.verify(pr.Nested(risk), x, tree=tree, cvxpy=True).ok
    assert np.allclose(pr.Nested(capped)(tree, x), pr.Nested(pr.AVaR(tail=2 / 3))(tree, x))
    labelled = pr.Envelope.from_vectors([{"ud": 1, "uu": 0}])
    assert pr.Nested({"u": labelled, "*": HALF})(NAMED, [1, 2, 3])["u"] == -3
    with pytest.raises(pr.InputError, match="at node 'u'"):
        pr.Nested(hull)(NAMED, [1, 2, 3])


def test_verify_notices_a_wrong_formula_and_a_wrong_worst_case(monkeypatch):
    value, witness, nested = Tail.value, Tail.witness, pr.Nested(pr.AVaR(tail=0.75))
    with monkeypatch.context() as patch:
        patch.setattr(Tail, "value", lambda *args: value(*args) + 1e-6)
        routes = pr.verify(nested, [1, 2, 3], tree=NAMED).routes
        assert routes["ok"].tolist() == [True, False, False, False]
    monkeypatch.setattr(Tail, "witness", lambda t, z, p: witness(replace(t, tail=0.1), z, p))
    assert not pr.verify(nested, [1, 2, 3], tree=NAMED).in_envelope


@pytest.mark.parametrize(
    ("risk", "message"),
    [
        (pr.Nested(pr.VaR()), "not convex"),
        (pr.Nested(pr.Semideviation()), "cash-invariant"),
        (pr.Recalculated(HALF), "only Nested"),
        (HALF, "only Nested"),
    ],
)
def test_measures_without_a_multistage_lp(risk, message):
    with pytest.raises(pr.InputError, match=message):
        pr.verify(risk, [1, 2, 3], tree=NAMED)


def test_expression_in_a_model():
    tree, nested = regular([0.5, 0.5], 2), pr.Nested(pr.MeanAVaR(tail=0.5), rate=0.1)
    a, b, share = np.array([3, -1, 2, -2]), np.array([-1, 2, -1, 1]), cp.Variable(bounds=[0, 1])
    risk = nested.expression(tree, share * a + (1 - share) * b - cp.square(share))
    least = cp.Problem(cp.Minimize(risk + cp.square(share))).solve(cp.CLARABEL)
    grid = [nested(tree, s * a + (1 - s) * b - s**2)[0] + s**2 for s in np.linspace(0, 1, 1001)]
    assert min(grid) - 1e-3 <= least <= min(grid) + 1e-7
    assert risk.is_convex()
    assert not risk.is_concave()


def test_a_tree_of_one_node_verifies():
    check = pr.verify(pr.Nested(HALF), [2], tree=pr.ScenarioTree([-1], [1]), cvxpy=True)
    assert check.ok
    assert check.primal == -2
