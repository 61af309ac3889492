"""Times one peer library on one problem. Runs in the peers' own environment.

Usage: peers.py PEER RETURNS.npy JOB, where JOB is JSON. Prints "ready" once the imports
are done, then one JSON line for each run, so that the caller can stop it at any point.
"""

import json
import sys
import time
import warnings

import numpy as np
import pandas as pd

TAIL = 0.05
POINTS = 20


def skfolio(job):
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    measure = {"avar": RiskMeasure.CVAR, "semideviation": RiskMeasure.FIRST_LOWER_PARTIAL_MOMENT}

    def run(returns):
        model = MeanRisk(
            risk_measure=measure[job["risk"]],
            cvar_beta=1 - TAIL,
            min_weights=job["bounds"][0],
            max_weights=job["bounds"][1],
            efficient_frontier_size=POINTS if job["task"] == "frontier" else None,
            solver=job["solver"],
        )
        return model.fit(returns).weights_

    return run


def riskfolio(job):
    import riskfolio as rp

    measure = {"avar": "CVaR", "semideviation": "FLPM"}[job["risk"]]

    def run(returns):
        # Its lower partial moment is taken about a fixed rate: centring makes that the mean.
        portfolio = rp.Portfolio(returns=returns - returns.mean() if measure == "FLPM" else returns)
        portfolio.alpha = TAIL
        portfolio.solvers = [job["solver"]]
        if job["bounds"][0] < 0:
            n = returns.shape[1]
            portfolio.sht, portfolio.budgetsht = True, n
            portfolio.uppersht, portfolio.upperlng = -job["bounds"][0], job["bounds"][1]
        portfolio.assets_stats(method_mu="hist", method_cov="hist")
        if job["task"] == "frontier":
            return portfolio.efficient_frontier(rm=measure, points=POINTS, rf=0, hist=True).T
        return portfolio.optimization(rm=measure, obj="MinRisk", rf=0, hist=True).to_numpy().ravel()

    return run


def pyportfolioopt(job):
    from pypfopt import EfficientCVaR

    def model(returns):
        bounds = tuple(job["bounds"])
        return EfficientCVaR(returns.mean(), returns, 1 - TAIL, bounds, solver=job["solver"])

    def run(returns):
        least = np.array(list(model(returns).min_cvar().values()))
        if job["task"] != "frontier":
            return least
        means, sweep = returns.mean(), model(returns)
        targets = np.linspace(means @ least, means.max() - 1e-9, POINTS)[1:]
        return [least, *(list(sweep.efficient_return(float(t)).values()) for t in targets)]

    return run


def fortitudo(job):
    import fortitudo.tech as ft

    def run(returns):
        n = returns.shape[1]
        rows = np.vstack([-np.eye(n), np.eye(n)])
        sides = np.repeat([-job["bounds"][0], job["bounds"][1]], n).astype(float)
        if job["bounds"][0] == 0:  # the caps are implied by the budget
            rows, sides = rows[:n], sides[:n]
        model = ft.MeanCVaR(
            returns.to_numpy(), rows, sides, alpha=1 - TAIL, options={"demean": False}
        )
        if job["task"] == "frontier":
            return model.efficient_frontier(POINTS).T
        return model.efficient_portfolio().ravel()

    return run


def main():
    warnings.simplefilter("ignore")
    peer, path, job = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
    run = {f.__name__: f for f in (skfolio, riskfolio, pyportfolioopt, fortitudo)}[peer](job)
    returns = pd.DataFrame(np.load(path)).add_prefix("A")
    print("ready", flush=True)
    for _ in range(job["runs"]):
        start = time.perf_counter()
        weights = run(returns)
        seconds = time.perf_counter() - start
        print(json.dumps({"seconds": seconds, "weights": np.asarray(weights).tolist()}), flush=True)


if __name__ == "__main__":
    main()
