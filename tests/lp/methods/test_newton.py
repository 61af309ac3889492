"""The band from Newton's start, against a textbook LP that shares no code with it."""

import numpy as np
import pytest
from scipy import optimize, sparse

import polyrisk as pr
from polyrisk.data.synthetic import market
from polyrisk.lp.methods.band.newton import newton_start
from polyrisk.portfolio.problem import Problem

TAIL = 0.05
RISK = pr.AVaR(tail=TAIL)


def greatest_return(returns, limited, bounds):
    """`limited` pairs a table with the cap on its AVaR. Each pair adds a threshold and losses."""
    (k, n), m = returns.shape, len(limited)
    losses = sparse.hstack([-np.ones((k, 1)), -sparse.eye(k)])
    own = sparse.vstack([losses, np.r_[1, np.full(k, 1 / (TAIL * k))]])
    weights = np.vstack([np.vstack([-100 * table, np.zeros(n)]) for table, _ in limited])
    found = optimize.linprog(
        np.r_[-1e4 * returns.mean(axis=0), np.zeros(m * (k + 1))],
        A_ub=sparse.hstack([weights, sparse.block_diag([own] * m)]),
        b_ub=np.concatenate([np.r_[np.zeros(k), 100 * cap] for _, cap in limited]),
        A_eq=np.r_[np.ones(n), np.zeros(m * (k + 1))][None],
        b_eq=[1],
        bounds=[bounds] * n + ([(None, None)] + [(0, None)] * k) * m,
    )
    return -found.fun / 1e4


@pytest.mark.parametrize("bounds", [(0, None), (-0.3, 0.6), (None, None)])
@pytest.mark.parametrize("relative", [None, 0.2])
def test_the_greatest_return_under_limits(bounds, relative):
    returns = market(1_100, 6, seed=3)
    index = returns.mean(axis=1)
    limits, limited = {RISK: RISK(index)}, [(returns, RISK(index))]
    if relative:
        limits[pr.Relative(RISK)] = relative * limits[RISK]
        limited.append((returns - index[:, None], relative * limits[RISK]))
    rules = pr.Constraints(bounds=bounds, benchmark_returns=index)
    found = pr.maximize_return(returns, limits=limits, constraints=rules)
    assert found.expected_return == pytest.approx(greatest_return(returns, limited, bounds), 1e-7)


@pytest.mark.parametrize("risk", [RISK, pr.MeanSemideviation(weight=0.5)])
def test_the_start_is_near_the_optimum(risk):
    returns = market(10_000, 10, seed=1)
    limits = {risk: risk(returns.mean(axis=1))}
    problem = Problem.of(returns, None, None, None).limited(limits)
    start = newton_start(problem.program(cost=-problem.means / problem.mean_scale))
    assert np.abs(start - pr.maximize_return(returns, limits=limits).weights).max() < 0.05


def test_a_limit_out_of_reach_is_still_explained():
    returns = market(1_100, 6, seed=3)
    least = pr.minimize_risk(returns, RISK).risk
    with pytest.raises(pr.InfeasibleError, match="AVaR"):
        pr.maximize_return(returns, limits={RISK: 0.999 * least})


def test_a_recycled_solver_remembers_nothing():
    small, tall = market(250, 8, seed=1), market(1_100, 6, seed=2)
    first = [pr.minimize_risk(table, RISK).weights.tolist() for table in (small, tall)]
    pr.maximize_return(tall, limits={RISK: RISK(tall.mean(axis=1))})
    again = [pr.minimize_risk(table, RISK).weights.tolist() for table in (tall, small)]
    assert again[::-1] == first
