import numpy as np
import pandas as pd
import pytest
import scipy

import polyrisk as pr

INCOME = pr.IncomeRisk(discounts=[1, 0.95, 0.9, 0.7, 0.6, 0.3], confidence=[0.3, 0.9, 0.5, 0.6])
NESTED = pr.Nested(
    [pr.AVaR(tail=0.4), pr.MeanSemideviation(), pr.VaR(tail=0.3), pr.WorstCase()], rate=0.1
)
COIN = pr.binomial_lattice(4, up=2, down=0.5, probability=0.4)


def chain(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.random((5, 5)) * (rng.random((5, 5)) < 0.5) + 0.1 * np.eye(5)[::-1]
    return matrix / matrix.sum(axis=1, keepdims=True), rng.normal(size=5)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("form", [np.array, scipy.sparse.coo_array])
def test_states_agree_with_paths(seed, form):
    matrix, values = chain(seed)
    lattice = pr.lattice_from_markov_chain(form(matrix), values, start=1, stages=4)
    tree, states = pr.tree_from_markov_chain(matrix, values, start=1, stages=4)
    where = lattice.tree_states()
    assert list(where) == list(zip(tree.stages, states, strict=True))
    pd.testing.assert_frame_equal(lattice.tree().to_table(), tree.to_table())

    def rule(stage, before, after):
        return stage * after - before**2

    z = values[states]
    moves = np.where(tree.parents < 0, 0, rule(tree.stages, z[tree.parents], z))
    np.testing.assert_allclose(lattice.tree(rule).values[0], moves)
    for measure, own in ((INCOME, 0), (NESTED, moves)):
        np.testing.assert_allclose(measure(lattice)[where], measure(tree), atol=1e-12)
        expected = measure(tree, moves) + own
        np.testing.assert_allclose(measure(lattice, rule)[where], expected, atol=1e-12)


def test_labels_are_matched():
    first = pd.DataFrame([[0.25, 0.75]], ["now"], ["dry", "wet"])
    second = pd.DataFrame([[1, 0], [0.5, 0.5]], ["wet", "dry"], ["good", "bad"])
    lattice, mean = pr.Lattice([first, second]), pr.Nested(pr.Expectation())
    risks = mean(lattice, {"bad": 0, "good": 8})
    assert risks[0, "now"] == -7
    assert risks[1].to_dict() == {"dry": -4, "wet": -8}
    assert mean(lattice, risks[::-1], at=1).tolist() == [8, 16]
    assert mean(lattice, [8, 0]).equals(risks)
    assert len(lattice.tree()) == 6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pr.Lattice([[[1]], [[0.5, 0.4]]]), "stage 1: the row of '0' sums to 0.9"),
        (lambda: pr.Lattice([[[1.5, -0.5]]]), "from '0' to '1' is -0.5"),
        (lambda: pr.Lattice([[[np.nan, 1]]]), "is nan"),
        (lambda: pr.Lattice([[[0.5, 0.5]], [[1]]]), r"stage 1 must have the shape \(2, 1\)"),
        (lambda: pr.Lattice([np.eye(2)]), "starts from one state"),
        (lambda: pr.Lattice([[[1]]], [[0]]), "values needs a list for each stage"),
        (lambda: pr.binomial_lattice(250, up=2, down=1, probability=0.5).tree(), "limit"),
        (lambda: pr.binomial_lattice(10**6, up=2, down=1, probability=0.5), "limit"),
        (lambda: INCOME(COIN, [1, 2]), "each of the 15 states"),
        (lambda: INCOME(COIN, lambda t, a, b: b * np.inf), "stage 1 gave inf"),
        (lambda: INCOME(COIN, at=5), "no stage 5"),
        (lambda: INCOME.solve(COIN), r"lattice.tree\(\)"),
        (lambda: NESTED(COIN.tree(), lambda t, a, b: b), "Give the rule to tree"),
        (lambda: pr.Nested({"*": pr.AVaR()})(COIN), "by node"),
        (lambda: pr.IncomeRisk(discounts=[1] * 6, tail=0.1, kopycka=True)(COIN), "state before"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(pr.InputError, match=message):
        call()
