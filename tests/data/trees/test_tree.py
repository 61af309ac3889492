import copy
import pickle
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr

NAMES = list("abcd")


def random_nodes(seed, size=40):
    """Parents and probabilities of a tree of unequal depth, with its rows shuffled."""
    rng = np.random.default_rng(seed)
    parents = np.array([-1] + [rng.integers(k) for k in range(1, size)])
    weights = rng.uniform(0.1, 1, size)
    p = np.array([weights[k] / weights[parents == parents[k]].sum() for k in range(size)])
    order = rng.permutation(size)
    return np.where(parents < 0, -1, order.argsort()[parents])[order], p[order]


def path_to(node, parents):
    return [] if node < 0 else [*path_to(parents[node], parents), node]


@pytest.mark.parametrize("seed", range(5))
def test_shuffled_rows_agree_with_a_walk_to_the_root(seed):
    parents, p = random_nodes(seed)
    tree, paths = pr.ScenarioTree(parents, p), [path_to(k, parents) for k in range(40)]
    assert tree.root == paths[0][0]
    assert tree.stages.tolist() == [len(path) - 1 for path in paths]
    assert tree.is_leaf.tolist() == [k not in parents for k in range(40)]
    assert tree.path_probabilities == pytest.approx([p[path].prod() for path in paths])
    edges = [(n, c) for f in tree.families for n, cs in zip(*f[1:], strict=True) for c in cs]
    assert sorted(edges) == sorted((n, c) for c, n in enumerate(parents) if n >= 0)


@pytest.mark.parametrize("seed", range(3))
def test_a_subtree_holds_the_descendants(seed):
    parents, p = random_nodes(seed)
    tree = pr.ScenarioTree(parents, p, np.arange(40))
    for top in range(40):
        below, part = [k for k in range(40) if top in path_to(k, parents)], tree.subtree(top)
        assert part.names.tolist() == part.values[0].tolist() == below
        reach = tree.path_probabilities
        assert part.path_probabilities == pytest.approx(reach[below] / reach[top])
    with pytest.raises(pr.InputError, match="no node 'x'"):
        tree.subtree("x")


@pytest.mark.parametrize(
    "names",
    [["NA", "1", "é"], [2, 0, 1], [(), (0,), (0, 1)], [1, "1", 2.5], [(0, 0), (1, 0), (1, 1)]],
)
def test_any_names(names):
    tree = pr.ScenarioTree([-1, 0, 1], [1, 1, 1], [7, 8, 9], names=names)
    for same in (tree, pr.tree_from_table(tree.to_table()), pickle.loads(pickle.dumps(tree))):
        assert (same.names.tolist(), same.parents.tolist()) == (names, [-1, 0, 1])
        assert same.subtree(names[1]).values[0].tolist() == [8, 9]


def test_depth_is_no_limit():
    tree = pr.ScenarioTree(np.arange(-1, 100_000), np.ones(100_001))
    assert (tree.depth, tree.path_probabilities[-1]) == (100_000, 1)


def test_a_single_node():
    tree = pr.tree_from_table(pr.ScenarioTree([-1], [1]).to_table())
    assert (tree.depth, tree.families, tree.is_leaf.tolist(), tree.values) == (0, (), [True], None)


@pytest.mark.parametrize(
    "p", [[1, None], [1, np.nan], {"a": None, "b": 1}, pd.Series({"a": np.nan, "b": 1})]
)
def test_the_probability_of_the_root_may_be_blank(p):
    assert pr.ScenarioTree([1, -1], p, names=["b", "a"]).probabilities.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("parents", "p", "message"),
    [
        ([-1, 0, 0, 9], [1, 0.5, 0.5, 1], "'d' has the parent 9"),
        ([-1, 0, 3, 2], [1, 1, 1, 1], "'c', 'd' form a cycle"),
        ([-1, 0, 1, 3], [1, 1, 1, 1], "'d' form a cycle"),
        ([1, 0, 0, 0], [1, 1, 1, 1], "'a', 'b' form a cycle that never reaches a root"),
        ([-1, 0, -1, 2], [1, 1, 1, 1], "'a', 'c' have no parent"),
        ([-1, 0, 1, 1], [1, 1, 0.5, 0.4], "children of 'b' sum to 0.9"),
        ([-1, 0, 1, 1], [1, 1, 1.5, -0.5], "'d' has probability -0.5"),
        ([-1, 0, 1, 1], [0.5, 1, 0.5, 0.5], "root 'a' has probability 0.5"),
        ([-1, 0, 1, 1], [1, None, 0.5, 0.5], "'b' is nan"),
    ],
)
def test_a_fault_names_the_node(parents, p, message):
    with pytest.raises(pr.InputError, match=message):
        pr.ScenarioTree(parents, p, names=NAMES)


def test_inputs_are_neither_changed_nor_shared():
    given = np.array([-1, 0]), np.array([np.nan, 1 + 1e-7]), np.ones((2, 1)), np.array([5, 6])
    before = copy.deepcopy(given)
    tree = pr.ScenarioTree(*given[:3], names=given[3])
    table = tree.to_table().copy()
    np.testing.assert_equal(given, before)
    for array in given:
        array[:] = 3
    pd.testing.assert_frame_equal(tree.to_table(), table)


@pytest.mark.parametrize(
    "clone", [lambda t: t, copy.deepcopy, lambda t: pickle.loads(pickle.dumps(t))]
)
def test_a_tree_and_its_copies_are_immutable(clone):
    tree = clone(pr.ScenarioTree([-1, 0], [1, 1], [1, 2], notes=["a note"]))
    for name in ("parents", "probabilities", "stages", "is_leaf", "path_probabilities"):
        with pytest.raises(ValueError, match="read-only"):
            getattr(tree, name)[0] = 0
    with pytest.raises(AttributeError):
        tree.values = None
    for frame in (tree.values, tree.to_table()):
        with suppress(ValueError):
            frame.iloc[0, -1] = 9
        with suppress(ValueError):
            frame.to_numpy()[1, -1] = 9
        frame["new"] = 0
    assert (tree.values.to_dict("list"), tree.notes) == ({0: [1, 2]}, ("a note",))


def test_new_values_are_matched_by_name():
    tree = pr.ScenarioTree([-1, 0], [1, 1], names=["a", "b"])
    assert tree.with_values(pd.Series({"b": 2, "a": 1}, name="x")).values["x"].tolist() == [1, 2]
    assert tree.values is None


def test_the_columns_of_a_plain_table_make_a_named_tree():
    table = pd.DataFrame({"node": list("abc"), "p": [None, 0.25, 0.75], "x": [0, 1, 2]})
    tree = pr.ScenarioTree([-1, 0, 0], table["p"], table[["x"]], names=table["node"])
    assert (tree.probabilities.tolist(), tree.values.loc["c", "x"]) == ([1, 0.25, 0.75], 2)
    for p, values in (table["p"], None), ([1, 0.25, 0.75], table[["x"]]):
        with pytest.raises(pr.InputError, match="another order"):
            pr.ScenarioTree([-1, 0, 0], p, values, names=[0, 2, 1])
