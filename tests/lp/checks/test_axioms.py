import numpy as np
import pytest

import polyrisk as pr

FEW = {"trials": 200}  # the hardest case of each kind shows that the default is enough


@pytest.mark.parametrize(
    "measure",
    [pr.Expectation(), pr.WorstCase(), pr.AVaR(), pr.MeanAVaR(), pr.MeanSemideviation(weight=1)],
    ids=repr,
)
def test_a_coherent_measure_passes(measure):
    assert pr.check_axioms(measure, trials=200).ok


@pytest.mark.parametrize(("tail", "given"), [(0.001, {}), (0.01, FEW), (0.05, FEW), (0.5, FEW)])
def test_var_is_caught_with_a_true_counterexample(tail, given):
    var = pr.VaR(tail=tail)
    check = pr.check_axioms(var, **given)
    assert check.violated == ("convexity",)
    case = check.counterexamples["convexity"]
    assert var(case.x + case.y) > var(case.x) + var(case.y)


@pytest.mark.parametrize(("weight", "seed"), [(2, 0), (1.05, 0), (1.05, 1), (1.05, 2), (1.01, 0)])
def test_mean_semideviation_above_weight_1_is_caught(weight, seed):
    def formula(z):
        return -z.mean() + weight * np.maximum(z.mean() - z, 0).mean()

    given = {} if weight == 1.01 else FEW
    check = pr.check_axioms(pr.MeanSemideviation(weight=weight), seed=seed, **given)
    assert check.violated == ("monotonicity",)
    case = check.counterexamples["monotonicity"]
    assert (case.y >= case.x).all()
    assert formula(case.y) > formula(case.x)


@pytest.mark.parametrize(
    ("function", "axiom"),
    [
        (lambda z: np.logaddexp.reduce(-z) - np.log(z.size), "homogeneity"),
        (lambda z: -2 * z.mean(), "cash invariance"),
        (lambda z: -z.max(), "convexity"),
        (lambda z: z.std() - z.mean(), "monotonicity"),
    ],
)
def test_each_axiom_is_told_apart(function, axiom):
    check = pr.check_axioms(function, trials=200)
    assert check.violated == (axiom,)
    assert f"{axiom}: risk(" in str(check)


def test_the_seed_decides_the_search():
    first, again, other = (str(pr.check_axioms(np.std, trials=50, seed=s)) for s in (1, 1, 2))
    assert first == again != other


def test_size_suits_an_envelope():
    envelope = pr.Envelope.from_vectors([[0.5, 0.5], [0.75, 0.25]])
    assert pr.check_axioms(envelope, size=2, trials=50).ok


def test_a_function_may_sort_in_place():
    def worst(z):
        z.sort()
        return -z[0]

    assert pr.check_axioms(worst, trials=100).ok


def test_trials_that_tell_nothing_are_counted():
    check = pr.check_axioms(lambda z: np.nan if z.size == 2 else -z.min(), trials=100)
    assert check.skipped == 4 * 10


@pytest.mark.parametrize(
    ("function", "cause"),
    [(pr.AVaR, "expected a function"), (np.abs, "one number"), (lambda z: np.nan, "every trial")],
)
def test_an_unusable_function_is_refused(function, cause):
    with pytest.raises(pr.InputError, match=cause):
        pr.check_axioms(function, trials=10)
