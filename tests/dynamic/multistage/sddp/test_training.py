"""Training against the LP of the whole tree, on stores that can run dry and on a portfolio."""

import threading
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import polyrisk as pr
from polyrisk.data.synthetic import market
from polyrisk.dynamic.multistage.program import Layer
from polyrisk.dynamic.multistage.sddp import training
from polyrisk.dynamic.multistage.sddp.bounds import Lower, Upper
from polyrisk.dynamic.multistage.sddp.stage import Stage
from polyrisk.dynamic.multistage.sddp.training import train
from polyrisk.inputs import silent


def store(demands, price, most, room=3.0):
    """The variables are the stock and the order. Demand must be met, and nothing thrown away."""
    k, sides = len(demands), np.column_stack([-np.array(demands), np.zeros((len(demands), 2))])
    layer = Layer(
        nodes=np.arange(k),
        variables=pd.Index(["stock", "order"]),
        lower=np.zeros((k, 2)),
        upper=np.full((k, 2), np.inf),
        matrix=np.array([[1.0, -1], [1, 0], [0, 1]]),
        link=np.array([[-1.0], [0], [0]]),
        row_lower=sides,
        row_upper=sides + np.array([0, room, most]),
        reward=np.tile([-0.05, -price], (k, 1)),
        carried=np.zeros((k, 1)),
        payment=np.zeros(k),
    )
    return Stage(layer, 1, np.zeros(k, int), np.full((1, k), 1 / k), pr.Expectation())


def trained(demands, prices, limits, room=3.0):
    stages = [store(*one, room) for one in zip(demands, prices, limits, strict=True)]
    stages[-1] = replace(stages[-1], width=0)
    return train(stages, np.zeros(1), 1e-8, 30, silent)


def textbook(demands, prices, limits):
    paths = [path for t in range(len(demands)) for path in product(*demands[: t + 1])]
    balance, cost, bounds = np.zeros((len(paths), 2 * len(paths))), [], []
    for i, path in enumerate(paths):
        t = len(path) - 1
        balance[i, 2 * i : 2 * i + 2] = -1, 1
        if t:
            balance[i, 2 * paths.index(path[:-1])] = 1
        cost += list(np.array([0.05, prices[t]]) / np.prod([len(d) for d in demands[: t + 1]]))
        bounds += [(0, 3), (0, limits[t])]
    return linprog(cost, A_eq=balance, b_eq=[path[-1] for path in paths], bounds=bounds).fun


@pytest.mark.parametrize("seed", range(3))
def test_stages_that_can_be_infeasible_get_both_bounds(seed):
    rng = np.random.default_rng(seed)
    demands = [[0.0], *rng.uniform(0.2, 1.2, (4, 3)).tolist()]
    given = demands, rng.uniform(0.5, 2, 5), [3, *rng.uniform(0.5, 0.8, 4)]
    found = trained(*given).certificate
    assert [found.lower, found.upper] == pytest.approx([textbook(*given)] * 2, abs=1e-7)


def test_the_stage_that_cannot_be_met_is_named():
    with pytest.raises(pr.InfeasibleError, match="stage 2"):
        trained([[0.0], [0.5, 1], [1, 5], [0, 0.1]], [1] * 4, [1] * 4)


def test_the_stage_that_gains_without_end_is_named():
    with pytest.raises(pr.UnboundedError, match="stage 1"):
        trained([[0.0], [0.5, 1], [1, 2]], [1, -1, 1], [1, np.inf, 2], room=np.inf)


RETURNS, RISK = 3 * market(12, 3) + 0.005, pr.MeanAVaR(tail=0.25, weight=0.5)
GIVEN = {"cost": 0.005, "target": 1, "penalty": 4}


def policy(**options):
    return pr.plan_policy(RETURNS, RISK, stages=3, **GIVEN, **options)


def test_wide_passes_bracket_the_tree_and_two_threads_give_what_one_does(monkeypatch):
    least = pr.plan_portfolio(pr.tree_from_stages([RETURNS] * 3), RISK, **GIVEN).risk
    found = []
    for threaded in (0, np.inf):
        monkeypatch.setattr(training, "THREADED", threaded)
        found.append(policy(tolerance=1e-5).bounds[["lower", "upper"]])
    assert found[0].equals(found[1])
    assert (found[0]["lower"] <= least + 1e-9).all()
    assert (found[0]["upper"] >= least - 1e-9).all()
    assert found[0]["upper"].iloc[-1] - found[0]["lower"].iloc[-1] <= 1e-5


def test_a_pass_that_runs_out_of_time_leaves_no_trace(monkeypatch):
    first, clock, tighten = policy(time_limit=0), [0.0], Upper.tighten

    def slow(self, t, states):
        clock[0] += 100 * (t == 1 and bool(passes))
        return tighten(self, t, states)

    passes = []
    monkeypatch.setattr(training.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(Upper, "tighten", slow)
    cut = policy(time_limit=50, progress=lambda *told: passes.append(told))
    assert (clock[0], cut.stopped, cut.certificate) == (100, "time", first.certificate)
    assert cut.decide(1, [1, 0, 0]).equals(first.decide(1, [1, 0, 0]))


def test_ctrl_c_ends_the_second_thread_too(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(training, "THREADED", 0)
    monkeypatch.setattr(Lower, "tighten", interrupt)
    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        policy()
    assert threading.active_count() == before
