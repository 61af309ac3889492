import io
import itertools
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.data.read import read_any
from polyrisk.data.synthetic import market, market_tree

FILE = Path(__file__).parents[1] / "tree-two-periods.csv"
HEADER = "node,parent,probability,x\n"
HISTORY = pd.DataFrame(10 * market(60, 3), columns=list("abc"))


def paths_of(tree):
    """The probability of each path of values below the root."""
    found, values = {}, tree.values.to_numpy()
    for leaf in np.flatnonzero(tree.is_leaf):
        node, path, p = leaf, (), 1
        while tree.parents[node] >= 0:
            path, p, node = (*values[node], *path), p * tree.probabilities[node], tree.parents[node]
        found[path] = p
    return found


def test_a_table_writes_back_the_same():
    table = pd.read_csv(FILE)
    for tree in (
        pr.read_tree(FILE),
        pr.tree_from_table(table),
        pr.tree_from_table(table.set_index("node")),
    ):
        pd.testing.assert_frame_equal(tree.to_table(), table, check_dtype=False)
    assert paths_of(pr.tree_from_table(table[::-1])) == paths_of(tree)


def test_a_generated_tree_survives_a_file():
    tree = market_tree((3, 2), 2)
    back = pr.read_tree(io.StringIO(tree.to_table().to_csv(index=False)))
    assert paths_of(back) == paths_of(tree)


def test_names_stay_text_and_assumptions_are_noted():
    text = "Node;Parent;Probability;x\n1;NULL;;\nNA;1;1;0,5\n007;NA;1;2\n7;007;1;3"
    tree = pr.read_tree(io.StringIO(text))
    assert tree.names.tolist() == ["1", "NA", "007", "7"]
    assert (tree.parents.tolist(), tree.values["x"].tolist()[1:]) == ([-1, 0, 1, 2], [0.5, 2, 3])
    assert "decimal marks" in tree.notes[0]
    assert "'NULL' on line 2" in tree.notes[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "now,,1,\nup,nov,1,0", "'up' has the parent 'nov'.*did you mean 'now'"),
        (HEADER + "a,,1,\na,a,1,0", "'a' appears more than once"),
        (HEADER + "a,,1,\n,a,1,0", "line 3 has no node"),
        (HEADER + "a,,1,\nb,a,1,much", "line 3, column 'x'"),
        (HEADER, "no rows"),
        ("node,parent,chance\na,,1", "no column 'probability'"),
    ],
)
def test_faults_in_a_file(text, message):
    with pytest.raises(pr.InputError, match=message):
        read_any(io.StringIO(text))


def test_the_header_tells_a_tree_from_returns():
    assert len(read_any(io.BytesIO(FILE.read_bytes())).families) == 2
    assert read_any(io.StringIO("node,b\n0.1,-0.1\n-0.2,0.1")).shape == (2, 2)
    with pytest.raises(pr.InputError, match="is a scenario tree"):
        pr.read_returns(FILE)


@pytest.mark.parametrize("seed", range(4))
def test_paths_share_their_prefixes(seed):
    rng = np.random.default_rng(seed)
    paths, p = rng.integers(2, size=(50, 3, 2)), rng.dirichlet(np.ones(50))
    p = np.where(paths[:, 0].any(axis=1), p, 0)
    p, expected = p / p.sum(), {}
    for path, mass in zip(map(tuple, paths.reshape(50, -1)), p, strict=True):
        expected[path] = expected.get(path, 0) + mass
    pairs = pd.MultiIndex.from_product([[9, 5, 7], ["y", "x"]])
    for given in (paths, pd.DataFrame(paths.reshape(50, -1), columns=pairs)):
        tree = pr.tree_from_paths(given, p)
        assert paths_of(tree) == pytest.approx(expected)
        assert len(tree) == len({path[:t] for path in expected for t in (0, 2, 4, 6)})
    assert tree.values.columns.tolist() == ["y", "x"]


def test_paths_may_begin_at_the_root():
    assert pr.tree_from_paths([[5, 6], [5, 4]], includes_root=True).values[0].tolist() == [5, 6, 4]


def test_independent_stages_match_columns_by_name():
    stages = [pd.DataFrame({"a": [1, 2], "b": [3, 4]}), pd.DataFrame({"b": [7, 8], "a": [5, 6]})]
    expected = {(1, 3, 5, 7): 0.1, (1, 3, 6, 8): 0.1, (2, 4, 5, 7): 0.4, (2, 4, 6, 8): 0.4}
    assert paths_of(pr.tree_from_stages(stages, [[0.2, 0.8], None])) == pytest.approx(expected)


def test_a_markov_chain_gives_every_possible_path():
    chain, names = np.array([[0.5, 0.5, 0], [0.2, 0.3, 0.5], [0, 0, 1]]), list("xyz")
    transitions, values = pd.DataFrame(chain, names, names), pd.Series({"z": 2, "x": 0, "y": 1})
    tree, states = pr.tree_from_markov_chain(transitions[names[::-1]], values, start="y", stages=4)
    every = {s: chain[(1, *s[:-1]), s].prod() for s in itertools.product(range(3), repeat=4)}
    assert paths_of(tree) == pytest.approx({s: p for s, p in every.items() if p})
    assert states.tolist() == values.index[[(1, 2, 0)[int(v)] for v in tree.values[0]]].tolist()


@pytest.mark.parametrize("method", ["sample", "cluster"])
@pytest.mark.parametrize("period", [1, 4])
def test_each_node_has_the_mean_of_the_history(method, period):
    tree, same, other = (
        pr.tree_from_history(HISTORY, (7, 3, 1), period=period, method=method, seed=seed)
        for seed in (0, 0, 1)
    )
    mean = (1 + HISTORY).rolling(period).apply(np.prod).mean() - 1
    means = tree.values.mul(tree.probabilities, axis=0).groupby(tree.parents).sum().iloc[1:]
    np.testing.assert_allclose(means, np.tile(mean, (1 + 7 + 21, 1)), atol=1e-14)
    assert tree.values.equals(same.values)
    assert not tree.values.equals(other.values)


def test_many_samples_have_the_covariance_of_the_history():
    children = pr.tree_from_history(HISTORY, [100_000]).values.iloc[1:]
    np.testing.assert_allclose(children.cov(), HISTORY.cov(ddof=0), atol=0.02 * HISTORY.var().max())


def test_clusters_are_found_with_their_shares():
    tree = pr.tree_from_history([[-0.25], [0.499], [0.5], [0.501]], [2], method="cluster")
    assert {round(r, 9): p for (r,), p in paths_of(tree).items()} == {-0.25: 0.25, 0.5: 0.75}


def test_the_benchmark_tree():
    tree = market_tree((2, 3), 4, seed=1)
    assert tree.parents.tolist() == [-1, 0, 0, 1, 1, 1, 2, 2, 2]
    np.testing.assert_array_equal(tree.values, 3 * market(9, 4, seed=1) + 0.005)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: market_tree([1000] * 200, 2), "limit is 20,000,000"),
        (lambda: market_tree([1000, 1000], 500), "values, and the limit"),
        (lambda: pr.tree_from_history(HISTORY, [100] * 4), "101,010,101 nodes"),
        (lambda: pr.tree_from_stages([[1, 2]] * 40), "limit"),
        (lambda: pr.tree_from_markov_chain([[0.5, 0.5]] * 2, [0, 1], start=0, stages=99), "limit"),
        (lambda: pr.tree_from_markov_chain([[1]], [0], start=0, stages=10**12), "limit"),
        (lambda: pr.tree_from_markov_chain([[0.9]], [0], start=0, stages=1), "from '0' sum to 0.9"),
        (lambda: pr.tree_from_markov_chain([[1]], [0], start=3, stages=1), "no state 3"),
        (lambda: pr.tree_from_history(HISTORY, [2, 0]), "stage 2"),
        (lambda: pr.tree_from_history(HISTORY, [2], period=60), "61 rows"),
        (lambda: pr.tree_from_history(HISTORY, [61], method="cluster"), "61 clusters"),
        (lambda: pr.tree_from_paths([[1, 2], [1, None]]), "path '1'.*step 2"),
        (lambda: pr.tree_from_paths([[1, 2], [3, 2]], includes_root=True), "begin apart"),
        (lambda: pr.tree_from_stages([[1, 2], [[1, 2]]]), "stage 2"),
    ],
)
def test_refusals_allocate_nothing_large(build, message):
    tracemalloc.start()
    try:
        with pytest.raises(pr.InputError, match=message):
            build()
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()
