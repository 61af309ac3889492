"""Each peer's way from a table to weights. Imported only in the peers' own environment."""

from collections.abc import Callable
from functools import partial

import fortitudo.tech as ft
import numpy as np
import pandas as pd
import riskfolio as rp
from pypfopt import EfficientCVaR
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk, RiskBudgeting

PACKAGES = ("skfolio", "Riskfolio-Lib", "PyPortfolioOpt", "fortitudo.tech")


# Each curved measure in skfolio, and in Riskfolio-Lib.
CURVED = {
    "gini": (RiskMeasure.GINI_MEAN_DIFFERENCE, "GMD"),
    "evar": (RiskMeasure.EVAR, "EVaR"),
    "semideviation-2": (RiskMeasure.SEMI_DEVIATION, "MSV"),
    "parity": (RiskMeasure.CVAR, "CVaR"),
}


def curved_skfolio(returns, *, risk, tail, solver):
    kind = RiskBudgeting if risk == "parity" else MeanRisk
    levels = {"cvar_beta": 1 - tail, "evar_beta": 1 - tail}
    return kind(risk_measure=CURVED[risk][0], solver=solver, **levels).fit(returns).weights_


def curved_riskfolio(returns, *, risk, tail, solver):
    portfolio = rp.Portfolio(returns=returns)
    portfolio.alpha, portfolio.solvers = tail, [solver]
    portfolio.assets_stats(method_mu="hist", method_cov="hist")
    if risk == "parity":
        return portfolio.rp_optimization(rm=CURVED[risk][1], rf=0, hist=True)
    return portfolio.optimization(rm=CURVED[risk][1], obj="MinRisk", rf=0, hist=True)


def with_skfolio(returns, *, risk, tail, low, high, points, solver):
    measure = {"avar": RiskMeasure.CVAR, "semideviation": RiskMeasure.FIRST_LOWER_PARTIAL_MOMENT}
    model = MeanRisk(
        risk_measure=measure[risk],
        cvar_beta=1 - tail,
        min_weights=low,
        max_weights=high,
        efficient_frontier_size=points,
        solver=solver,
    )
    return model.fit(returns).weights_


def with_riskfolio(returns, *, risk, tail, low, high, points, solver):
    measure = {"avar": "CVaR", "semideviation": "FLPM"}[risk]
    # Its lower partial moment is taken about a fixed rate: centring makes that the mean.
    portfolio = rp.Portfolio(returns=returns - returns.mean() if measure == "FLPM" else returns)
    portfolio.alpha, portfolio.solvers = tail, [solver]
    if low < 0:
        portfolio.sht, portfolio.budgetsht = True, returns.shape[1]
        portfolio.uppersht, portfolio.upperlng = -low, high
    portfolio.assets_stats(method_mu="hist", method_cov="hist")
    if points:
        return portfolio.efficient_frontier(rm=measure, points=points, rf=0, hist=True).T
    return portfolio.optimization(rm=measure, obj="MinRisk", rf=0, hist=True)


def with_pyportfolioopt(returns, *, risk, tail, low, high, points, solver):
    means = returns.mean()
    model = partial(EfficientCVaR, means, returns, 1 - tail, (low, high), solver=solver)
    least = list(model().min_cvar().values())
    if not points:
        return least
    sweep, targets = model(), np.linspace(means @ least, means.max() - 1e-9, points)[1:]
    return [least, *(list(sweep.efficient_return(float(t)).values()) for t in targets)]


def with_fortitudo(returns, *, risk, tail, low, high, points):
    n = returns.shape[1]
    rows, sides = np.vstack([-np.eye(n), np.eye(n)]), np.repeat([-low, high], n).astype(float)
    if low == 0:  # the caps are implied by the budget
        rows, sides = rows[:n], sides[:n]
    model = ft.MeanCVaR(returns.to_numpy(), rows, sides, alpha=1 - tail, options={"demean": False})
    return model.efficient_frontier(points).T if points else model.efficient_portfolio()


def entrants(returns: pd.DataFrame, problem: dict) -> dict[str, Callable[[], object]]:
    """Every peer that has the measure, with each solver that it can be given."""
    if problem["risk"] in CURVED:  # cones, which HiGHS does not take
        job = {"risk": problem["risk"], "tail": problem["tail"], "solver": "CLARABEL"}
        peers = {"Riskfolio-Lib": curved_riskfolio, "skfolio": curved_skfolio}
        return {f"{name}, Clarabel": partial(call, returns, **job) for name, call in peers.items()}
    low, high = problem["bounds"]
    job = {key: problem[key] for key in ("risk", "tail", "points")}
    job |= {"low": low, "high": 1 if high is None else high}
    avar = problem["risk"] == "avar"
    peers = {"PyPortfolioOpt": with_pyportfolioopt} if avar else {}
    peers |= {"Riskfolio-Lib": with_riskfolio, "skfolio": with_skfolio}
    calls = {
        f"{name}, {solver}": partial(call, returns, **job, solver=solver.upper())
        for solver in ("HiGHS", "Clarabel")
        for name, call in peers.items()
    }
    return calls | ({"fortitudo.tech": partial(with_fortitudo, returns, **job)} if avar else {})
