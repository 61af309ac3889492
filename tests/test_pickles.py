"""Every measure and result can be pickled, so that it can be stored or sent to a worker."""

import pickle
from pathlib import Path

import pytest

import polyrisk as pr
from polyrisk.lp.measures.registry import MEASURES

R = pr.sample_returns().iloc[:40, :3]
TREE = pr.read_tree(next(Path(__file__).parent.rglob("tree-two-periods.csv")))
PAID, RISK = TREE.values["stock"].fillna(0), pr.MeanAVaR(tail=0.5)
LOSSES = pr.Loss.exponential(), pr.Loss.quadratic(), pr.Loss.kinked(slope=3)


def again(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.parametrize(
    "measure",
    [kind() for kind in MEASURES.values() if not kind().comparative]
    + [pr.RobustShortfall(loss) for loss in LOSSES],
    ids=repr,
)
def test_a_measure(measure):
    assert again(measure) == measure
    assert again(measure)(R.iloc[:, 0]) == measure(R.iloc[:, 0])


def _used(policy):
    policy.decide(1, [1, 0, 0])
    return policy


def _ball(w):
    import cvxpy as cp

    return cp.norm(w) <= 0.6


RESULTS = {
    "convex rules": lambda: pr.minimize_risk(R, RISK, constraints=pr.Constraints(convex=_ball)),
    "few holdings": lambda: pr.minimize_risk(R, RISK, constraints=pr.Constraints(max_assets=1)),
    "entropic": lambda: pr.minimize_risk(R, pr.Entropic()),
    "evaluation": lambda: pr.evaluate(R, pr.RobustShortfall(LOSSES[2]), 1 / 3),
    "verification": lambda: pr.verify(pr.RobustShortfall(LOSSES[1]), R.iloc[:, 0]),
    "axioms": lambda: pr.check_axioms(pr.VaR(), trials=5),
    "frontier": lambda: pr.efficient_frontier(R, RISK),
    "policy in use": lambda: _used(pr.plan_policy(R.iloc[:4], RISK, stages=2)),
    "simulation": lambda: pr.plan_policy(R.iloc[:4], RISK, stages=2).simulate(3),
    "consistency": lambda: pr.check_consistency(pr.Recalculated(RISK), TREE, trials=4),
    "repaired family": lambda: pr.make_consistent(pr.Recalculated(RISK)),
    "nested verification": lambda: pr.verify(pr.Nested(RISK), PAID, tree=TREE),
    "cash balance": lambda: pr.IncomeRisk(discounts=[1, 0.9, 0.8, 0.7], tail=0.5).solve(TREE, PAID),
    "solvency": lambda: pr.SwissSolvency(tail=0.5).summary(TREE, PAID),
    "lattice": lambda: pr.binomial_lattice(3, up=1.1, down=0.9, probability=0.5),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result(name):
    result = RESULTS[name]()
    assert repr(again(result)) == repr(result)


def test_an_error_keeps_its_details():
    assert again(pr.InfeasibleError("no", ("budget",))).rules == ("budget",)
    assert again(pr.UnboundedError("no", [1, -1])).direction == [1, -1]
