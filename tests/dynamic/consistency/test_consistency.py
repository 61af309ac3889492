"""Verdicts against theorems and by direct rechecking; penalties against their definition."""

import itertools
import json

import cvxpy as cp
import numpy as np
import pytest
from rich.console import Console

import polyrisk as pr
from polyrisk.report.consistency import consistency_fields, consistency_page

BINARY = pr.ScenarioTree([-1, 0, 0, 1, 1, 2, 2], [1] + [0.5] * 6)
TERNARY = pr.ScenarioTree([-1, 0, 0, 1, 1, 1, 2, 2, 2], [1, 0.5, 0.5] + [1 / 3] * 6)
# Rows out of order, paths of one to three steps, and a branch (node 11) of probability 0.
AWKWARD = pr.ScenarioTree(
    [2, 2, -1, 2, 0, 0, 1, 1, 1, 4, 4, 2, 11, 11],
    [0.4, 0.5, 1, 0.1, 0.7, 0.3, 0.2, 0.3, 0.5, 0.4, 0.6, 0, 0.5, 0.5],
    names=list("abRcdefghijzkl"),
)
AVAR, ARTZNER = pr.AVaR(tail=2 / 3), [-10, 12, 14, -20, 22, 22]
ALL = {"strong", "acceptance", "rejection", "weak acceptance", "weak rejection"}
ACCEPTING, REJECTING = {"acceptance", "weak acceptance"}, {"rejection", "weak rejection"}


def entropic(*aversions):
    return [pr.Entropic(aversion=aversion) for aversion in aversions]


def opaque(family):
    return lambda tree, payments: family(tree, payments)


def path(tree, node):
    return [node, *path(tree, tree.parents[node])] if node >= 0 else []


def at_the_end(tree, payments, rate):
    final = np.zeros(len(tree))
    for leaf in np.flatnonzero(tree.is_leaf):
        final[leaf] = sum(payments[n] * (1 + rate) ** k for k, n in enumerate(path(tree, leaf)))
    return final


def recheck(family, tree, case, rate=0):
    """The definition of each notion, with nothing of the checker's."""
    node, x = tree.names.get_loc(case.node), case.payments.to_numpy()
    risks, children = np.asarray(family(tree, x)), tree.parents == node
    assert tree.path_probabilities[node] > 0
    assert risks[node] == pytest.approx(case.left)
    if case.other is not None:
        assert np.asarray(family(tree, case.other.to_numpy()))[node] == pytest.approx(case.right)
    settled = np.asarray(family(tree, at_the_end(tree, -risks * children, rate)))[node]
    deferred = np.asarray(family(tree, at_the_end(tree, x, rate)))[node]
    assert {
        "strong": abs(risks[node] - settled) > 1e-8,
        "acceptance": risks[node] > settled + 1e-8,
        "rejection": risks[node] < settled - 1e-8,
        "weak acceptance": risks[children].max() <= 1e-11 and risks[node] > 1e-8,
        "weak rejection": risks[children].min() >= -1e-11 and risks[node] < -1e-8,
        "relevance": x.max() <= 0 and x @ tree.path_probabilities < 0 and risks[node] <= 0,
        "deferral": abs(risks[node] - deferred) > 1e-8,
    }[case.notion]


@pytest.mark.parametrize(
    ("family", "holding"),
    [
        (pr.Nested(AVAR, rate=0.1), ALL),
        (pr.Nested(pr.VaR(tail=0.35)), ALL),
        (pr.Nested(entropic(2, 0.5, 1), rate=0.1), ALL),
        (pr.make_consistent(pr.Recalculated(entropic(2, 0.5, 1), rate=0.1)), ALL),
        (pr.Recalculated(AVAR), {"weak rejection"}),
        (pr.Conditional(pr.MeanAVaR(tail=0.5), rate=0.1), {"weak rejection"}),
        (pr.Recalculated(pr.VaR(tail=0.35)), {"weak acceptance", "weak rejection"}),
        (pr.Recalculated(pr.Expectation(), rate=-0.1), ALL),
        (pr.Conditional(pr.WorstCase()), ALL),
        (pr.Recalculated(entropic(1, 1, 1)), ALL),
        (pr.Recalculated(entropic(2, 1, 0.5)), REJECTING),
        (pr.Recalculated(entropic(0.5, 1, 2)), ACCEPTING),
        (pr.Recalculated(entropic(1, 2, 1)), set()),
        (pr.Recalculated(entropic(1, 1, 1), rate=0.25), ACCEPTING),
        (pr.Recalculated(entropic(1, 0.8, 0.64), rate=0.25), ALL),
        (pr.Recalculated({"z": pr.Entropic(aversion=9), "*": pr.Entropic(aversion=1)}), ALL),
    ],
)
def test_the_search_alone_agrees_with_the_proofs(family, holding):
    check = pr.check_consistency(family, AWKWARD, trials=40)
    searched = pr.check_consistency(opaque(family), AWKWARD, trials=40, rate=family.rate)
    assert {n for n in ALL if check.verdicts[n] == "proved"} == holding
    assert set(check.violated) & ALL == ALL - holding
    assert check.verdicts["deferral"] == "proved"
    expected = {n: v.replace("proved", "none found") for n, v in check.verdicts.items()}
    assert searched.verdicts == expected
    for case in check.counterexamples.values():
        recheck(family, AWKWARD, case, family.rate)


@pytest.mark.parametrize("seed", range(5))
def test_counterexamples_are_small_whole_numbers(seed):
    check = pr.check_consistency(pr.Recalculated(AVAR), TERNARY, seed=seed)
    assert set(check.violated) == ALL - {"weak rejection"}
    for case in check.counterexamples.values():
        recheck(pr.Recalculated(AVAR), TERNARY, case)
        assert (case.payments == case.payments.round()).all()
        assert case.payments.abs().max() <= 12
    assert str(check) == str(pr.check_consistency(pr.Recalculated(AVAR), TERNARY, seed=seed))


def test_a_counterexample_on_a_wide_tree_has_few_payments():
    tree = pr.ScenarioTree((np.arange(111) - 1) // 10, [1] + [0.1] * 110)
    check = pr.check_consistency(pr.Recalculated(pr.AVaR(tail=0.05)), tree, trials=20)
    assert np.count_nonzero(check.counterexamples["strong"].payments) <= 3


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_a_given_payment(unit):
    check = pr.check_consistency(pr.Recalculated(AVAR), TERNARY, unit * np.array(ARTZNER))
    assert check.violated == ("strong", "acceptance", "weak acceptance")
    assert check.verdicts["rejection"] == "holds for this payment"
    case = check.counterexamples["strong"]
    assert (case.node, case.left / unit, case.right / unit) == pytest.approx((0, 1, -1))


def test_a_child_of_probability_0_excuses_nothing_and_is_not_judged():
    tree = pr.ScenarioTree([*TERNARY.parents, 0], [*TERNARY.probabilities, 0])
    check = pr.check_consistency(pr.Recalculated(AVAR), tree, [*ARTZNER, -99])
    recheck(pr.Recalculated(AVAR), tree, check.counterexamples["weak acceptance"])
    hidden = pr.ScenarioTree(
        [-1, 0, *(TERNARY.parents[1:] + 1), 0], [1, 0, *[0.5] * 2, *[1 / 3] * 6, 1]
    )
    assert pr.check_consistency(pr.Recalculated(AVAR), hidden, [*ARTZNER, 0]).ok


def test_relevance_by_exhaustion_needs_every_leaf():
    seeing = pr.Nested(pr.Envelope.from_vectors([[0.9, 0.1], [0.2, 0.8]]))
    assert (
        "every possible leaf" in pr.check_consistency(seeing, BINARY).findings["relevance"].reason
    )
    assert pr.check_consistency(seeing, BINARY, trials=3).verdicts["relevance"] == "none found"
    blind = pr.Nested(pr.Envelope.from_vectors([[1, 0]]))
    check = pr.check_consistency(blind, BINARY)
    assert check.violated == ("relevance",)
    recheck(blind, BINARY, check.counterexamples["relevance"])


def test_no_theorem_is_claimed_beyond_its_conditions():
    class Doubled(pr.Nested):
        def value(self, tree, payments, nodes=None):
            return 2 * super().value(tree, payments, nodes)

    for family in (Doubled(AVAR), pr.Nested(2 * AVAR), pr.Nested(pr.Semideviation())):
        check = pr.check_consistency(family, AWKWARD, trials=30)
        assert "proved" not in check.verdicts.values()
        recheck(family, AWKWARD, check.counterexamples["strong"])
    check = pr.check_consistency(pr.Nested(pr.MeanSemideviation(weight=5)), AWKWARD)
    assert (check.verdicts["strong"], check.verdicts["weak acceptance"]) == ("proved", "fails")


def test_shortfall_risk_is_strongly_consistent_only_if_nested():
    measure = pr.RobustShortfall(pr.Loss.kinked(slope=3))
    assert pr.check_consistency(pr.Nested(measure), BINARY, trials=4).verdicts["strong"] == "proved"
    assert pr.check_consistency(opaque(pr.Nested(measure)), BINARY, trials=4).ok
    check = pr.check_consistency(pr.Recalculated(measure), BINARY, [0, -4, -2, -3], trials=4)
    assert check.verdicts["strong"] == "fails"


def test_deferral_fails_at_the_wrong_rate():
    family = opaque(pr.Nested(AVAR, rate=0.1))
    recheck(family, AWKWARD, pr.check_consistency(family, AWKWARD).counterexamples["deferral"])
    assert "deferral" in pr.check_consistency(family, BINARY, [0, 1, 1, 0, 0, 0, 0]).violated


def test_trials_that_overflow_are_counted():
    def family(tree, x):
        return pr.Nested(AVAR)(tree, x).to_numpy() + (np.inf if x.max() > 500 else 0)

    check = pr.check_consistency(family, BINARY, trials=40)
    assert check.ok
    assert check.skipped > 0


def test_a_tree_of_one_node():
    assert pr.check_consistency(opaque(pr.Nested(AVAR)), pr.ScenarioTree([-1], [1])).ok


def random_q(tree, rng, pull=1.0):
    q = tree.probabilities * np.exp(pull * rng.normal(size=len(tree)))
    return q / np.bincount(tree.parents + 1, q)[tree.parents + 1]


def supremum(family, tree, q):
    """The root's penalty by its definition, over final payments of size up to 40."""
    x, d = cp.Variable(len(tree), bounds=[-40, 40]), family.discount
    leaves = np.flatnonzero(tree.is_leaf)

    def static(z, p):
        z, p, measure = z[np.flatnonzero(p)], p[p > 0], family.risk
        if isinstance(measure, pr.Entropic):
            return cp.log_sum_exp(np.log(p) - measure.aversion * z) / measure.aversion
        eta = cp.Variable()
        return -eta + p @ cp.pos(eta - z) / measure.tail

    def nested(node):
        if not (children := np.flatnonzero(tree.parents == node)).size:
            return -x[node]
        return d * static(-cp.hstack([nested(c) for c in children]), tree.probabilities[children])

    today = cp.multiply(d ** tree.stages[leaves], x[leaves])
    weights = np.array([q[path(tree, leaf)].prod() for leaf in leaves])
    is_nested = isinstance(family, pr.Nested)
    risk = nested(tree.root) if is_nested else static(today, tree.path_probabilities[leaves])
    return cp.Problem(cp.Maximize(-weights @ today - risk)).solve(cp.CLARABEL)


@pytest.mark.parametrize("kind", [pr.Nested, pr.Recalculated])
def test_the_penalty_is_a_supremum_over_payments(kind):
    rng, family = np.random.default_rng(1), kind(pr.Entropic(aversion=0.7), rate=0.1)
    q = random_q(AWKWARD, rng)
    penalty = pr.minimal_penalty(family, AWKWARD, q)
    for name in "Rabz":
        below = AWKWARD.subtree(name)
        steps = np.where(below.parents < 0, 1, q[AWKWARD.names.get_indexer(below.names)])
        assert penalty[name] == pytest.approx(supremum(family, below, steps), abs=1e-6)
    family, inside = kind(AVAR, rate=0.1), []
    for pull in (0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 2):
        q = random_q(AWKWARD, rng, pull)
        inside.append(pr.minimal_penalty(family, AWKWARD, q)["R"] == 0)
        assert inside[-1] == (supremum(family, AWKWARD, q) < 1e-5)
    assert set(inside) == {True, False}


def test_q_on_a_null_branch_has_an_infinite_penalty():
    q = dict.fromkeys(AWKWARD.names[AWKWARD.is_leaf], 0) | {"k": 0.5, "l": 0.5}
    for kind in (pr.Nested, pr.Recalculated):
        check = pr.check_penalty(kind(pr.Entropic(aversion=1)), AWKWARD, q)
        assert check.nodes["penalty"][["R", "z"]].tolist() == [np.inf, 0]
        assert check.cocycle
        assert not check.martingale


@pytest.mark.parametrize(
    "family",
    [
        pr.Nested(entropic(2, 0.5, 1), rate=0.1),
        pr.Recalculated(entropic(1, 0.8, 0.64), rate=0.25),
        pr.Conditional(entropic(1, 0.8, 0.64), rate=0.25),
        pr.make_consistent(pr.Conditional(entropic(2, 0.5, 1), rate=0.1)),
    ],
)
def test_cocycle_supermartingale_and_doob(family):
    tree, rng = AWKWARD, np.random.default_rng(2)
    q, x = random_q(tree, rng), rng.normal(size=len(tree))
    check = pr.check_penalty(family, tree, q, x)
    assert (check.cocycle, check.supermartingale, check.martingale) == (True, True, False)
    today, nodes = (1 + family.rate) ** -tree.stages.astype(float), check.nodes
    m, a = nodes["doob_martingale"].to_numpy(), nodes["doob_compensator"].to_numpy()
    assert m - a == pytest.approx(today * nodes["penalty"].to_numpy())
    for node in range(len(tree)):
        steps = today * nodes["one_step"].to_numpy()
        assert a[node] == pytest.approx(steps[path(tree, node)[1:]].sum())
        if (children := tree.parents == node).any():
            assert q[children] @ m[children] == pytest.approx(m[node])


@pytest.mark.parametrize("measure", [AVAR, pr.Entropic(aversion=0.7), pr.MeanSemideviation()])
def test_the_worst_case_gives_a_martingale(measure):
    family, x = pr.Nested(measure, rate=0.1), np.random.default_rng(3).normal(size=len(AWKWARD))
    q = family.worst_case(AWKWARD, x)["transition"]
    assert pr.check_penalty(family, AWKWARD, q, x).martingale


def test_inconsistent_families_break_the_cocycle():
    check = pr.check_penalty(pr.Recalculated(AVAR), TERNARY, AVAR.worst_case(ARTZNER), ARTZNER)
    assert (check.cocycle, check.supermartingale) == (False, False)
    q = random_q(BINARY, np.random.default_rng(4))
    assert not pr.check_penalty(pr.Recalculated(entropic(2, 1)), BINARY, q).cocycle


def test_an_envelope_over_the_leaves_is_merged_for_one_step():
    top = pr.Envelope.from_vectors([[0.4, 0.4, 0.1, 0.1], [0.1, 0.3, 0.3, 0.3]])
    family = pr.Recalculated({0: top, "*": pr.WorstCase()})
    for up, expected in ((0.6, 0), (0.9, np.inf)):
        nodes = pr.check_penalty(family, BINARY, [up, 0, 0, 1 - up]).nodes
        assert nodes.loc[0, ["penalty", "one_step"]].tolist() == [np.inf, expected]


@pytest.mark.parametrize("at", [1, [1, 6, 7, 8]])
def test_only_the_nested_envelope_is_stable_under_pasting(at):
    payments = np.random.default_rng(5).normal(size=(8, 6))
    worst = {
        pr.Nested: [pr.Nested(AVAR).worst_case(TERNARY, x)["transition"] for x in payments],
        pr.Recalculated: [AVAR.worst_case(x) for x in payments],
    }
    for kind, members in worst.items():
        assert all(pr.minimal_penalty(kind(AVAR), TERNARY, q)[0] == 0 for q in members)
        pasted = [pr.paste(TERNARY, a, b, at=at) for a, b in itertools.permutations(members, 2)]
        stable = all(pr.minimal_penalty(kind(AVAR), TERNARY, q)[0] == 0 for q in pasted)
        assert stable == (kind is pr.Nested)


def test_pasting_at_a_stopping_time():
    first, second = [1, 0.1, 0.9, 0.2, 0.8, 0.3, 0.7], [1, 0.4, 0.6, 1, 0, 0, 1]
    pasted = pr.paste(BINARY, first, second, at=[1, 5, 6])
    assert pasted.tolist() == pytest.approx([1, 0.1, 0.9, 1, 0, 0.3, 0.7])


@pytest.mark.parametrize("kind", [pr.Recalculated, pr.Conditional, pr.Nested])
def test_the_repair_is_nested_and_the_least_sustainable_process(kind):
    family, x = kind(AVAR, rate=0.1), np.random.default_rng(6).normal(size=len(AWKWARD))
    least = pr.make_consistent(opaque(family), rate=0.1)(AWKWARD, x)
    assert least.to_numpy() == pytest.approx(pr.Nested(AVAR, rate=0.1)(AWKWARD, x).to_numpy())
    check = pr.check_sustainable(family, AWKWARD, least, x)
    assert check.ok
    assert check.risks.to_numpy() == pytest.approx(0, abs=1e-12)
    for name, p in zip(AWKWARD.names, AWKWARD.path_probabilities, strict=True):
        less = least - 1e-6 * (AWKWARD.names == name)
        assert pr.check_sustainable(family, AWKWARD, less, x).failures == ((name,) if p else ())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pr.check_consistency(AVAR, BINARY), "measure for one date"),
        (lambda: pr.check_consistency(pr.Nested, BINARY), "expected a family"),
        (lambda: pr.check_consistency(pr.Nested(AVAR), None), "ScenarioTree"),
        (lambda: pr.check_consistency(pr.Nested([AVAR]), BINARY), "each of the 2 stages"),
        (lambda: pr.check_consistency(pr.Nested(AVAR), BINARY, rate=0.1), "its own"),
        (lambda: pr.check_consistency(pr.Nested(AVAR), BINARY, trials=0), "trials"),
        (lambda: pr.check_consistency(lambda tree, x: 1.0, BINARY), "each of the 7 nodes"),
        (lambda: pr.check_consistency(lambda tree, x: x * np.nan, BINARY), "is nan"),
        (lambda: pr.minimal_penalty(pr.Nested(AVAR), BINARY, [0.5] * 4), "sum to 2"),
        (lambda: pr.minimal_penalty(pr.Nested(AVAR), BINARY, [1] * 7), "^q: "),
        (lambda: pr.minimal_penalty(pr.Nested(pr.VaR()), BINARY, [0.25] * 4), "not convex"),
        (lambda: pr.minimal_penalty(pr.Nested(2 * AVAR), BINARY, [0.25] * 4), "cash-invariant"),
        (lambda: pr.minimal_penalty(opaque(AVAR), BINARY, [0.25] * 4), "supremum"),
        (lambda: pr.paste(BINARY, [0.25] * 4, [1] * 3, at=1), "^second: "),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pr.InputError, match=message):
        call()


def test_the_page_and_the_fields():
    tree = pr.ScenarioTree(TERNARY.parents, TERNARY.probabilities, names=["[b]now", *"abcdefgh"])
    check, console = pr.check_consistency(pr.Recalculated(AVAR), tree, ARTZNER), Console(width=200)
    with console.capture() as captured:
        console.print(consistency_page(check))
    assert "Strong: fails. The risk at '[b]now' is 1, but -1 if" in captured.get()
    assert "Rejection: holds for this payment." in captured.get()
    notions = json.loads(json.dumps(consistency_fields(check)))["notions"]
    case = notions["strong"]["counterexample"]
    assert pr.Recalculated(AVAR)(tree, case["other"])[case["node"]] == pytest.approx(case["right"])
    assert notions["relevance"]["counterexample"] is None
