"""Each peer's statement of a cell. Imported only in the peers' own environment."""

from collections.abc import Callable
from functools import partial

import cvxpy as cp
import numpy as np
import pandas as pd
import pypfopt
import riskfolio as rp
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk, ObjectiveFunction

from benchmarks.cell import GROUP_BOUNDS, GROUPS, POINTS, TAIL, Cell

PACKAGES = ("skfolio", "Riskfolio-Lib", "PyPortfolioOpt")
SQUARES = ("second-order semideviation", "standard deviation")

# Each measure in skfolio, and in Riskfolio-Lib with the name of its limit.
NAMES = {
    "AVaR": (RiskMeasure.CVAR, "CVaR", "upperCVaR"),
    "semideviation": (RiskMeasure.FIRST_LOWER_PARTIAL_MOMENT, "FLPM", "upperflpm"),
    "worst case": (RiskMeasure.WORST_REALIZATION, "WR", "upperwr"),
    "CDaR": (RiskMeasure.CDAR, "CDaR", "upperCDaR"),
    "max drawdown": (RiskMeasure.MAX_DRAWDOWN, "MDD", "uppermdd"),
    "EVaR": (RiskMeasure.EVAR, "EVaR", "upperEVaR"),
    "second-order semideviation": (RiskMeasure.SEMI_DEVIATION, "MSV", "uppersdev"),
    "standard deviation": (RiskMeasure.STANDARD_DEVIATION, "MV", "upperdev"),
}


def _limit(cell: Cell, table: pd.DataFrame) -> float:
    """The peers divide a sum of squares by one less than the rows."""
    correction = np.sqrt(len(table) / (len(table) - 1)) if cell.risk in SQUARES else 1
    return float(correction * cell.limit(table.to_numpy()))


def _group_rows(cell: Cell) -> tuple[np.ndarray, np.ndarray]:
    low, high = GROUP_BOUNDS
    return np.vstack([cell.members, -cell.members]), np.repeat([high, -low], GROUPS)


def _norms(cell: Cell, w: cp.Variable) -> list[cp.Constraint]:
    """The rules that a peer has no argument for. Its own `turnover` is for each asset."""
    sizes = (cp.norm1(w - cell.equal), cell.turnover), (cp.norm(w), cell.norm)
    return [size <= cap for size, cap in sizes if cap]


def with_skfolio(cell: Cell, table: pd.DataFrame, solver: str) -> np.ndarray:
    measure = NAMES[cell.risk][0]
    settings = {f"{name}_beta": 1 - TAIL for name in ("cvar", "evar", "cdar")}
    settings |= {"min_weights": cell.bounds[0], "max_weights": cell.bounds[1]}
    if cell.gross:
        settings["max_short"] = (cell.gross - 1) / 2
    if cell.groups:
        settings["left_inequality"], settings["right_inequality"] = _group_rows(cell)
    if cell.costs:
        settings |= {"transaction_costs": cell.costs, "previous_weights": cell.equal}
    if cell.turnover or cell.norm:
        settings["add_constraints"] = lambda w: _norms(cell, w)
    if cell.goal == "target return":
        settings["min_return"] = cell.target(table.to_numpy())
    elif cell.goal == "limit":
        settings["objective_function"] = ObjectiveFunction.MAXIMIZE_RETURN
        settings[f"max_{measure.value}"] = _limit(cell, table)
    elif cell.goal == "ratio":
        settings["objective_function"] = ObjectiveFunction.MAXIMIZE_RATIO
    elif cell.goal == "frontier":
        settings["efficient_frontier_size"] = POINTS
    return MeanRisk(risk_measure=measure, solver=solver, **settings).fit(table).weights_


def with_riskfolio(cell: Cell, table: pd.DataFrame, solver: str) -> pd.DataFrame:
    (_, measure, limit), (low, high) = NAMES[cell.risk], cell.bounds
    portfolio = rp.Portfolio(returns=table, alpha=TAIL, upperlng=high)
    portfolio.solvers = [solver]
    portfolio.assets_stats(method_mu="hist", method_cov="hist")
    if measure == "FLPM":  # it is taken about a fixed rate: centring makes that the mean
        portfolio.returns = table - table.mean()
    if low < 0:
        portfolio.sht, portfolio.uppersht = True, -low
        portfolio.budgetsht = (cell.gross - 1) / 2 if cell.gross else cell.assets
    if cell.groups:
        rows, sides = _group_rows(cell)
        portfolio.ainequality, portfolio.binequality = rows, sides[:, None]
    if cell.norm:
        portfolio.nea = cell.norm**-2
    if cell.goal == "target return":
        portfolio.lowerret = cell.target(table.to_numpy())
    elif cell.goal == "limit":
        setattr(portfolio, limit, _limit(cell, table))
    elif cell.goal == "frontier":
        return portfolio.efficient_frontier(rm=measure, points=POINTS, solver=solver).T
    goal = {"limit": "MaxRet", "ratio": "Sharpe"}.get(cell.goal, "MinRisk")
    return portfolio.optimization(rm=measure, obj=goal, rf=0, hist=True)


def _pyportfolioopt(cell: Cell, table: pd.DataFrame, solver: str) -> tuple[object, Callable]:
    """The model, and its method for the least risk."""
    means, common = table.mean(), {"weight_bounds": tuple(cell.bounds), "solver": solver}
    if cell.risk == "AVaR":
        model = pypfopt.EfficientCVaR(means, table, 1 - TAIL, **common)
    elif cell.risk == "CDaR":
        model = pypfopt.EfficientCDaR(means, table, 1 - TAIL, **common)
    elif cell.risk == "standard deviation":  # in percent, or the solvers stop far too early
        model = pypfopt.EfficientFrontier(means, 1e4 * table.cov(), **common)
    else:
        model = pypfopt.EfficientSemivariance(means, 100 * (table - means), 1, **common)
    if cell.gross:
        model.add_constraint(lambda w: cp.norm1(w) <= cell.gross)
    if cell.groups:
        rows, sides = _group_rows(cell)
        model.add_constraint(lambda w: rows @ w <= sides)
    for k in range(bool(cell.turnover) + bool(cell.norm)):
        model.add_constraint(lambda w, k=k: _norms(cell, w)[k])
    if cell.costs and cell.risk == "AVaR":  # the same loss in every scenario adds to the risk
        model.add_objective(lambda w: cell.costs * cp.norm1(w - cell.equal))
    least = {"AVaR": "min_cvar", "CDaR": "min_cdar", "standard deviation": "min_volatility"}
    return model, getattr(model, least.get(cell.risk, "min_semivariance"))


def with_pyportfolioopt(cell: Cell, table: pd.DataFrame, solver: str) -> list:
    model, least = _pyportfolioopt(cell, table, solver)
    if cell.goal == "target return":
        return list(model.efficient_return(cell.target(table.to_numpy())).values())
    if cell.goal == "limit":
        scale = 100 if cell.risk in SQUARES else 1
        exact = cell.risk != "standard deviation"  # only its covariance divides by one less
        limit = cell.limit(table.to_numpy()) if exact else _limit(cell, table)
        return list(model.efficient_risk(scale * limit).values())
    if cell.goal == "ratio":
        return list(model.max_sharpe(0).values())
    first = list(least().values())
    if cell.goal != "frontier":
        return first
    sweep, top = _pyportfolioopt(cell, table, solver)[0], _pyportfolioopt(cell, table, solver)[0]
    targets = np.linspace(table.mean() @ first, top._max_return() - 1e-9, POINTS)[1:]
    return [first, *(list(sweep.efficient_return(float(t)).values()) for t in targets)]


def _able(cell: Cell) -> dict[str, Callable]:
    """The peers that can state the cell."""
    peers = {}
    goal = cell.goal != "ratio" or (cell.risk == "standard deviation" and not cell.gross)
    costs = not cell.costs or (cell.risk != "CDaR" and cell.goal == "least risk")
    if cell.risk in ("AVaR", "CDaR", *SQUARES) and goal and costs:
        peers["PyPortfolioOpt"] = with_pyportfolioopt
    if not (cell.turnover or cell.costs):
        peers["Riskfolio-Lib"] = with_riskfolio
    return peers | {"skfolio": with_skfolio}


def _solvers(cell: Cell, peer: str) -> tuple[str, ...]:
    """HiGHS takes linear and quadratic programs, and no cones."""
    quadratic = cell.risk in SQUARES and peer == "PyPortfolioOpt" and cell.goal != "limit"
    cones = cell.norm or (cell.risk in ("EVaR", *SQUARES) and not quadratic)
    return ("Clarabel",) if cones else ("Clarabel", "HiGHS")


def _solve(peer: Callable, cell: Cell, returns: np.ndarray, solver: str) -> list[np.ndarray]:
    if cell.relative:  # with a budget of 1, these are the returns less the benchmark's
        returns = returns - returns.mean(axis=1, keepdims=True)
    tables = (pd.DataFrame(window).add_prefix("A") for window in cell.windows(returns))
    return [np.ravel(peer(cell, table, solver.upper())) for table in tables]


def entrants(returns: np.ndarray, cell: Cell) -> dict[str, Callable[[], object]]:
    return {
        f"{name}, {solver}": partial(_solve, peer, cell, returns, solver)
        for name, peer in _able(cell).items()
        for solver in _solvers(cell, name)
    }
